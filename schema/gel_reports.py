"""The queries behind gel maps and the comparison of gel sets."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from duckdb import DuckDBPyConnection

from speclib.rows import Rows
from speclib.schema.queries import run_sql

NameColumn = Literal["gel_set", "gel"]


class ProteinOnGel(NamedTuple):
    """The spots of one protein on one gel, taken together."""

    protein: str  # a key that is the same on every gel
    gel_set: str
    gel: str
    label: str | None
    description: str | None
    cluster_id: int | None  # the lowest among the spots
    volume: float | None
    inferred_spots: int | None


def gels(db: DuckDBPyConnection) -> Rows:
    return run_sql(db, "FROM gels ORDER BY ALL")


def names(db: DuckDBPyConnection, column: NameColumn) -> list[str]:
    """Return the names of all gel sets, or of all gels, in order."""
    rows = db.execute(f"SELECT DISTINCT {column} FROM spots ORDER BY 1").fetchall()
    return [name for (name,) in rows]


def has_spectra(db: DuckDBPyConnection, gel_set: str) -> bool:
    query = "SELECT count(spectrum_id) FROM spots WHERE gel_set = ?"
    ((count,),) = db.execute(query, [gel_set]).fetchall()
    return count > 0


def proteins_on_gels(
    db: DuckDBPyConnection, gel_sets: Sequence[str], by_spectra: bool
) -> list[ProteinOnGel]:
    """Sum each protein's spots on each gel of two sets.

    With `by_spectra`, a spot's cluster tells its protein, and clusters of one name count together.
    Without it, spots of one name are one protein. A spot counts once, however many spectra it has.
    """
    if by_spectra:
        label = "coalesce(label, accession)"
        protein = f"coalesce('named ' || {label}, cluster_id::TEXT)"
    else:
        label = protein = "spot"
    query = f"""
        SELECT {protein} AS protein, gel_set, gel, any_value({label}), any_value(description),
            min(cluster_id), sum(volume ORDER BY spot), count_if(inferred)::INT
        FROM (SELECT DISTINCT gel_set, gel, spot, volume, cluster_id, inferred FROM spots)
        LEFT JOIN clusters USING (cluster_id)
        WHERE gel_set IN (?, ?) AND protein IS NOT NULL AND coalesce(volume, 1) > 0
        GROUP BY ALL ORDER BY ALL"""
    return [ProteinOnGel(*row) for row in db.execute(query, gel_sets).fetchall()]


def mapped_spots(db: DuckDBPyConnection, chosen: Mapping[NameColumn, str]) -> Rows:
    """Return each spot with its cluster and region. `chosen` may name a gel set, a gel or both."""
    condition = " AND ".join(f"{column} = ?" for column in chosen) or "true"
    query = f"""
        SELECT gel_set, gel, spot, x, y, volume, count(spectrum_id) AS spectra, cluster_id,
            coalesce(label, accession) AS label, inferred_from, region_x, region_y
        FROM spots LEFT JOIN clusters USING (cluster_id)
        WHERE {condition}
        GROUP BY ALL ORDER BY gel_set, gel, y, x, spot"""
    return run_sql(db, query, list(chosen.values()))
