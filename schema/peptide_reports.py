"""The queries behind the reports on peptides. Most return an array for each column."""

from collections import defaultdict

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.proteins.learning import Seen
from speclib.proteins.protein import Protein
from speclib.schema import bulk

Columns = dict[str, np.ndarray]

# The kinds of tryptic peptide, each with a pattern that its sequence matches.
TERMINI = {"R": "R$", "K, with R or H": "[RH].*K$", "K alone": "^[^RH]*K$"}

# Each peptide counts once, however many clusters, proteins and modified forms it has.
# A stratum holds the peptides of like mass that have the same number of missed cleavages.
_DISTINCT = """(
    SELECT sequence, any_value(missed_cleavages) AS missed, bool_or(matched) AS matched,
        min(rank) AS rank, min(hydrophobicity) AS value, min(hydrophobicity_gradient) AS gradient,
        (round(8 * ln(min(peptide_mz))) * 8 + any_value(missed_cleavages))::INT AS stratum
    FROM peptides GROUP BY sequence)"""


def any_matched(db: DuckDBPyConnection) -> bool:
    return bulk.scalar(db, "SELECT count(*) FROM peptides WHERE matched") > 0


def missed_sites(db: DuckDBPyConnection) -> Columns:
    """Return each uncut site with its neighbours, and its pattern or 0 if it fits none."""
    return _columns(
        db,
        f"""SELECT matched, stratum, before, after, coalesce(pattern, 0) AS pattern
            FROM {_DISTINCT} JOIN (
                SELECT sequence, position, min(residue_before) AS before,
                    min(residue_after) AS after, min(pattern) AS pattern
                FROM missed_sites GROUP BY ALL) USING (sequence)""",
    )


def termini(db: DuckDBPyConnection) -> Columns:
    """Return each peptide with a true or false column for each kind in `TERMINI`."""
    kinds = ", ".join(
        f"regexp_matches(sequence, '{pattern}') AS \"{kind}\"" for kind, pattern in TERMINI.items()
    )
    return _columns(db, f"SELECT matched, rank, stratum, {kinds} FROM {_DISTINCT}")


def lone_lysine_counts(db: DuckDBPyConnection, max_rank: int) -> Columns:
    """Count each cluster's peptides up to a rank, and those of them that are `K alone`."""
    return _columns(
        db,
        f"""SELECT count(*) AS peptides,
                count_if(regexp_matches(sequence, '{TERMINI["K alone"]}'))::INT AS lone_lysines
            FROM peptides WHERE rank <= {max_rank} GROUP BY cluster_id""",
    )


def hydrophobicities(db: DuckDBPyConnection) -> Columns:
    return _columns(db, f"SELECT matched, rank, stratum, value, gradient FROM {_DISTINCT}")


def tails(db: DuckDBPyConnection, length: int) -> Columns:
    """Return the `length` residues before the last one, of each peptide that is long enough."""
    return _columns(
        db,
        f"""SELECT matched, stratum, sequence[-{length + 1}:-2] AS tail
            FROM {_DISTINCT} WHERE len(sequence) > {length}""",
    )


def seen_peptides(db: DuckDBPyConnection) -> dict[Protein, Seen]:
    """Return the place and the modifications of each matched peptide, by its protein."""
    query = """SELECT accession, proteins.sequence, first_residue, last_residue, modifications
               FROM peptides JOIN proteins USING (accession)
               WHERE matched AND proteins.sequence[first_residue:last_residue] = peptides.sequence
               ORDER BY ALL"""
    seen: dict[Protein, Seen] = defaultdict(set)
    for accession, sequence, first, last, modifications in db.execute(query).fetchall():
        seen[Protein(accession, "", sequence)].add((first, last, modifications))
    return seen


def mz_range(db: DuckDBPyConnection) -> tuple[float, float]:
    query = "SELECT min(peptide_mz), max(peptide_mz) FROM peptides"
    ((low, high),) = db.execute(query).fetchall()
    return low, high


def _columns(db: DuckDBPyConnection, query: str) -> Columns:
    table = bulk.select(db, f"{query} ORDER BY ALL")
    return {name: bulk.array(table[name]) for name in table.column_names}
