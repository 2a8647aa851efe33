"""The stored rows of further analyses. `results.py` describes their tables."""

from duckdb import DuckDBPyConnection

from speclib.rows import Rows
from speclib.schema import bulk


def save_result_rows(db: DuckDBPyConnection, kind: str, analysis: str, rows: Rows) -> None:
    """Store rows of a kind in `RESULTS`, in place of any under the same name of an analysis."""
    db.execute(f"DELETE FROM stored_{kind} WHERE analysis = ?", [analysis])
    named = ((analysis, *row.values()) for row in rows)
    bulk.insert_rows(db, kind, ["analysis", *rows.columns], named)
