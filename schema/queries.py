"""Questions to a library: the user's own SQL, and its totals."""

from collections.abc import Sequence
from typing import Any

import duckdb
from duckdb import DuckDBPyConnection

from speclib.errors import LibraryError
from speclib.rows import Rows
from speclib.schema import bulk
from speclib.schema.connections import first_line
from speclib.schema.views import VIEWS

_TOTALS = {
    "spectra": "count(*) FROM spectra",
    "files": "count(DISTINCT source) FROM spectra",
    "labelled": "count(label) FROM spectra",
    "poor": "count(poor) FROM stored_spectra",
    "calibrated": "count(*) FROM spectra WHERE calibrated",
    "clustered": "count(cluster_id) FROM spectra",
    "peaks": "coalesce(sum(peaks), 0) FROM spectra",
    "noise_peaks": "count(noise) FROM peaks",
    "clusters": "count(*) FROM clusters",
    "noise_clusters": "count(*) FROM clusters WHERE is_noise",
    "identified_clusters": "count(accession) FROM clusters",
    "identified_spectra": "coalesce(sum(size), 0) FROM clusters WHERE accession IS NOT NULL",
    "identified_proteins": "count(DISTINCT accession) FROM clusters",
    "annotated_clusters": "count(DISTINCT cluster_id) FROM fragments",
    "database_proteins": "count(*) FROM proteins",
    "gels": "count(*) FROM gels",
    "spots": "coalesce(sum(spots), 0) FROM gels",
    "assigned_spots": "coalesce(sum(assigned), 0) FROM gels",
    "inferred_spots": "coalesce(sum(inferred), 0) FROM gels",
}


def totals(db: DuckDBPyConnection) -> dict[str, int]:
    return {name: bulk.scalar(db, f"SELECT {query}") for name, query in _TOTALS.items()}


def run_sql(db: DuckDBPyConnection, statement: str, parameters: Sequence[Any] = ()) -> Rows:
    try:
        if not db.extract_statements(statement):
            raise LibraryError("the SQL statement is empty.")
        result = db.execute(statement, parameters)
        return Rows([column[0] for column in result.description], result.fetchall())
    except duckdb.Error as error:
        raise explained(error) from None


def explained(error: duckdb.Error) -> LibraryError:
    """Return DuckDB's error as a short message for the user who wrote the statement."""
    cause = first_line(error)
    if "read-only mode" in cause:
        return LibraryError("SQL can only read a library. Change it with `build`.")
    if "Table with name" in cause:
        return LibraryError(f"{cause}\nThe views are {', '.join(VIEWS)}.")
    return LibraryError("\n".join(filter(None, str(error).splitlines()[:2])))
