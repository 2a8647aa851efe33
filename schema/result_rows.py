"""The stored rows of further analyses. `results.py` describes their tables."""

from duckdb import DuckDBPyConnection

from speclib.rows import Rows
from speclib.schema import bulk
from speclib.schema.queries import run_sql
from speclib.schema.results import RESULTS


def save_result_rows(db: DuckDBPyConnection, kind: str, analysis: str, rows: Rows) -> None:
    """Store rows of a kind in `RESULTS`, in place of any under the same name of an analysis."""
    db.execute(f"DELETE FROM stored_{kind} WHERE analysis = ?", [analysis])
    named = ((analysis, *row.values()) for row in rows)
    bulk.insert_rows(db, kind, ["analysis", *rows.columns], named)


def load_result_rows(db: DuckDBPyConnection, kind: str, analysis: str) -> Rows:
    """Return the rows of a kind in `RESULTS` that were stored under this name of an analysis."""
    return run_sql(db, f"SELECT * EXCLUDE analysis FROM {kind} WHERE analysis = ?", [analysis])


def count_result_rows(db: DuckDBPyConnection) -> Rows:
    """Return the kind, the name and the number of rows of each stored analysis."""
    counts = (
        f"SELECT '{kind}' AS kind, analysis, count(*) AS rows FROM {kind} GROUP BY 2"
        for kind in RESULTS
    )
    return run_sql(db, " UNION ALL ".join(counts) + " ORDER BY 1, 2")
