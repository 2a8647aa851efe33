"""The labels of a library, and the samples of each."""

from duckdb import DuckDBPyConnection

from speclib.rows import Rows
from speclib.schema.queries import run_sql


def label_list(db: DuckDBPyConnection) -> Rows:
    return run_sql(db, "FROM labels ORDER BY lineage, label")


def lineages_by_label(db: DuckDBPyConnection) -> dict[str, str | None]:
    query = "SELECT label, array_to_string(lineage, ';') FROM stored_lineages"
    return dict(db.execute(query).fetchall())


def samples_of_cluster(db: DuckDBPyConnection, cluster_id: int) -> Rows:
    """Return a row for each sample of an entry. A spectrum without a sample counts as one."""
    query = """SELECT coalesce(sample, name) AS sample, count(*) AS spectra,
                   round(median(peaks))::INTEGER AS peaks, min(spectrum_id) AS spectrum_id
               FROM spectra WHERE cluster_id = ?
               GROUP BY 1, CASE WHEN sample IS NULL THEN spectrum_id END ORDER BY ALL"""
    return run_sql(db, query, [cluster_id])
