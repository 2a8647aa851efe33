"""The state of a whole library: its cluster sizes, mass errors, noise and jobs."""

from typing import NamedTuple

from duckdb import DuckDBPyConnection

from speclib.rows import Rows
from speclib.schema import bulk
from speclib.schema.cookbook import COOKBOOK
from speclib.schema.gel_reports import names
from speclib.schema.queries import run_sql
from speclib.schema.result_rows import count_result_rows


def cluster_sizes(db: DuckDBPyConnection) -> list[int]:
    return [row["size"] for row in run_sql(db, "SELECT size FROM clusters")]


def mass_errors(db: DuckDBPyConnection) -> Rows:
    """Count the spectra (`n`) by their error at m/z 2000 before calibration, in steps of 10 ppm."""
    query = """SELECT round(1e6 * (1 - mz_slope - mz_offset / 2000), -1) AS ppm, count(*) AS n
               FROM spectra WHERE calibrated GROUP BY ppm"""
    return run_sql(db, query)


def noise_by_reason(db: DuckDBPyConnection) -> Rows:
    return run_sql(db, COOKBOOK["What was removed as noise?"])


def noise_masses(db: DuckDBPyConnection) -> Rows:
    """Return the masses that were found to be this library's own noise, the commonest first."""
    query = """SELECT mz, share, 'background' AS reason FROM background
               UNION ALL SELECT mz, share * occurrence, 'contaminant' FROM contaminants
               UNION ALL SELECT mz, share, 'gel' FROM gel_noise ORDER BY share DESC, mz"""
    return run_sql(db, query)


def latest_jobs(db: DuckDBPyConnection) -> Rows:
    query = "SELECT job, started, seconds, counts FROM jobs ORDER BY job_id DESC LIMIT 50"
    return run_sql(db, query)


class Contents(NamedTuple):
    """How much a library has of each thing that has a page."""

    spectra: int
    clusters: int
    proteins: int
    identifications: int
    gel_sets: int
    results: int
    labels: dict[str, int]  # the cluster of each


def contents(db: DuckDBPyConnection) -> Contents:
    tables = ("spectra", "clusters", "proteins", "identifications")
    counts = {name: bulk.scalar(db, f"SELECT count(*) FROM stored_{name}") for name in tables}
    query = "SELECT label, min(cluster_id) FROM stored_clusters WHERE label IS NOT NULL GROUP BY 1"
    return Contents(
        gel_sets=len(names(db, "gel_set")),
        results=len(count_result_rows(db)),
        labels=dict(db.execute(query).fetchall()),
        **counts,
    )
