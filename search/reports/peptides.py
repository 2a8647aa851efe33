"""Reports on which peptides a library shows (Monigatti 2005, sections 4.5 and 5.6)."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from duckdb import DuckDBPyConnection
from scipy.special import binom, xlogy

from speclib.chemistry.residues import AMINO_ACIDS
from speclib.errors import LibraryError, SettingError
from speclib.figures import draw
from speclib.ingest.jobs import schedule
from speclib.proteins.enrichment import Enrichment, enrichment
from speclib.proteins.learning import Learned, Seen, learn_rules
from speclib.proteins.observability import PAPER_RULES
from speclib.proteins.protein import Protein
from speclib.rows import Rows
from speclib.schema import bulk, history, queries, store
from speclib.significance import q_values

_PATTERNS = {1: "beside W, Y or F", 2: "beside D or E", 3: "before R, K or H", 4: "before P"}
_RANKS = _POSITIONS = 10
_SIGNIFICANT = 0.01

# Each peptide once, however many clusters, proteins and modified forms it has.
_DISTINCT = """(
    SELECT sequence, any_value(missed_cleavages) AS missed, bool_or(matched) AS matched,
        min(rank) AS rank, min(hydrophobicity) AS value, min(hydrophobicity_gradient) AS gradient,
        (round(8 * ln(min(peptide_mz))) * 8 + any_value(missed_cleavages))::INT AS stratum
    FROM peptides GROUP BY sequence)"""

Columns = dict[str, np.ndarray]
Test = tuple[str, str, Enrichment]  # a group of peptides, a feature, and how they go together


def report(library: Path, name: str) -> Rows:
    name = name.strip().lower().replace("_", "-")
    if name not in REPORTS:
        raise SettingError(f"there is no report {name!r}: choose from {', '.join(REPORTS)}")
    with store.reading(library) as db:
        _require_peptides(db, library)
        enzyme = history.load_settings(db).enzyme
        if name in ("missed-cleavages", "termini") and not enzyme.startswith("trypsin"):
            raise LibraryError(f"{library}: {name} is about trypsin, but its enzyme is {enzyme}.")
        rows = REPORTS[name](db)
    return rows.drawn_by(partial(draw, f"figures.peptides.{name.replace('-', '_')}", rows))


def learned_from(library: Path) -> Learned:
    with store.reading(library) as db:
        _require_peptides(db, library)
        return _learn(db)


def _require_peptides(db: DuckDBPyConnection, library: Path) -> None:
    schedule.require_built(db, library)
    if not bulk.scalar(db, "SELECT count(*) FROM peptides WHERE matched"):
        raise LibraryError(f"{library}: has no identified proteins. Build it with `--fasta`.")


def _columns(db: DuckDBPyConnection, query: str) -> Columns:
    table = bulk.select(db, f"{query} ORDER BY ALL")
    return {name: bulk.array(table[name]) for name in table.column_names}


def _tested(tests: Iterable[Test], ratio: bool = True) -> Rows:
    """With the false discovery rate of the whole report. `ratio` is for shares, not for means."""
    tests = [test for test in tests if test[2].chosen]
    rates = q_values(np.array([found.p_value for _, _, found in tests])).tolist()
    rows = []
    for (group, feature, (count, mean, chance, _)), q in zip(tests, rates, strict=True):
        effect = (mean / chance if chance else None) if ratio else mean - chance
        rows.append(
            (group, feature, count, mean, chance, effect, q if q >= 0 else None, q <= _SIGNIFICANT)
        )
    observed, effect_name = ("share", "enrichment") if ratio else ("mean", "difference")
    return Rows(
        ("group", "feature", "count", observed, "chance", effect_name, "q_value", "significant"),
        rows,
    )


def _missed_cleavages(db: DuckDBPyConnection) -> Rows:
    sites = _columns(
        db,
        f"""SELECT matched, stratum, before, after, coalesce(pattern, 0) AS pattern
            FROM {_DISTINCT} JOIN (
                SELECT sequence, position, min(residue_before) AS before,
                    min(residue_after) AS after, min(pattern) AS pattern
                FROM missed_sites GROUP BY ALL) USING (sequence)""",
    )
    features = {("pattern", "any of the four"): sites["pattern"] > 0}
    features |= {
        ("pattern", f"{n}: {text}"): sites["pattern"] == n for n, text in _PATTERNS.items()
    }
    features |= {(s, x): sites[s] == x for s in ("before", "after") for x in AMINO_ACIDS}
    return _tested(
        (*key, enrichment(values, sites["matched"], sites["stratum"]))
        for key, values in features.items()
    )


def _ranks(peptides: Columns) -> Iterator[tuple[str, np.ndarray]]:
    yield "matched", peptides["matched"]
    for rank in range(1, _RANKS + 1):
        yield f"rank {rank}", peptides["rank"] == rank


def _termini(db: DuckDBPyConnection) -> Rows:
    kinds = {"R": "R$", "K, with R or H": "[RH].*K$", "K alone": "^[^RH]*K$"}
    tests = ", ".join(f"regexp_matches(sequence, '{x}') AS \"{kind}\"" for kind, x in kinds.items())
    peptides = _columns(db, f"SELECT matched, rank, stratum, {tests} FROM {_DISTINCT}")
    by_rank = (
        (group, kind, enrichment(peptides[kind], chosen, peptides["stratum"]))
        for group, chosen in _ranks(peptides)
        for kind in kinds
    )
    counts = _columns(
        db,
        f"""SELECT count(*) AS n, count_if(regexp_matches(sequence, '{kinds["K alone"]}'))::INT AS k
            FROM peptides WHERE rank <= {_RANKS} GROUP BY cluster_id""",
    )
    return _tested([*by_rank, *_binomial(counts["k"], counts["n"])])


def _binomial(k: np.ndarray, n: np.ndarray) -> Iterator[Test]:
    """How many clusters have k lone-lysine peptides in their first ranks, and the binomial fit."""
    p = k.sum() / max(n.sum(), 1)
    for value in range(k.max(initial=-1) + 1):
        fitted = binom(n, value) * p**value * (1 - p) ** np.maximum(n - value, 0)
        found = Enrichment(len(k), float(np.mean(k == value)), float(fitted.mean()), np.nan)
        yield f"binomial, p = {p:.3f}", f"{value} K alone", found


def _hydrophobicity(db: DuckDBPyConnection) -> Rows:
    peptides = _columns(db, f"SELECT matched, rank, stratum, value, gradient FROM {_DISTINCT}")
    groups = [("unmatched", ~peptides["matched"]), *_ranks(peptides)]
    tests = (
        (group, feature, enrichment(peptides[feature], chosen, peptides["stratum"]))
        for feature in ("value", "gradient")
        for group, chosen in groups
    )
    return _tested(tests, ratio=False)


def _entropy(db: DuckDBPyConnection) -> Rows:
    """p log2(p / q) for each residue, against its share q of all these peptides' residues."""
    long = f"FROM {_DISTINCT} WHERE len(sequence) > {_POSITIONS}"
    peptides = _columns(
        db, f"SELECT matched, stratum, sequence[-{_POSITIONS + 1}:-2] AS tail {long}"
    )
    letters = np.array(list("".join(peptides["tail"]))).reshape(-1, _POSITIONS)[:, ::-1]
    keys, found = [], []
    for group, chosen in (("matched", peptides["matched"]), ("unmatched", ~peptides["matched"])):
        for position, residue in np.ndindex(_POSITIONS * chosen.any(), len(AMINO_ACIDS)):
            is_it = letters == AMINO_ACIDS[residue]
            test = enrichment(is_it[:, position], chosen, peptides["stratum"])
            share, background = test.mean, float(is_it.mean())
            bits = float(xlogy(share, share / background) / np.log(2)) if background else 0.0
            keys.append(
                (group, position + 1, AMINO_ACIDS[residue], test.chosen, share, background, bits)
            )
            found.append(test)
    rates = q_values(np.array([test.p_value for test in found])).tolist()
    return Rows(
        ("group", "position", "residue", "count", "share", "background", "bits", "chance",
         "q_value", "significant"),
        ((*k, t.chance, q, q <= _SIGNIFICANT) for k, t, q in zip(keys, found, rates, strict=True)),
    )  # fmt: skip


def _coverage(db: DuckDBPyConnection) -> Rows:
    return queries.run_sql(db, "FROM coverage ORDER BY coverage DESC, cluster_id, accession")


def _learn(db: DuckDBPyConnection) -> Learned:
    seen: dict[Protein, Seen] = defaultdict(set)
    query = """SELECT accession, '', proteins.sequence, first_residue, last_residue, modifications
               FROM peptides JOIN proteins USING (accession)
               WHERE matched AND proteins.sequence[first_residue:last_residue] = peptides.sequence
               ORDER BY ALL"""
    for row in db.execute(query).fetchall():
        seen[Protein(*row[:3])].add(row[3:])
    low, high = db.execute("SELECT min(peptide_mz), max(peptide_mz) FROM peptides").fetchall()[0]
    return learn_rules(seen, low, high, history.load_settings(db))


def _rules(db: DuckDBPyConnection) -> Rows:
    rules, errors = _learn(db)
    rows: Iterable[Any] = ((t, w, errors[t], PAPER_RULES.get(t, 0.0)) for t, w in rules.items())
    return Rows(("trait", "weight", "standard_error", "default_weight"), rows)


REPORTS: dict[str, Callable[[DuckDBPyConnection], Rows]] = {
    "missed-cleavages": _missed_cleavages,
    "termini": _termini,
    "hydrophobicity": _hydrophobicity,
    "entropy": _entropy,
    "coverage": _coverage,
    "rules": _rules,
}
