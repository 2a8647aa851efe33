"""The job that keeps an analysis's rows in a library."""

from pathlib import Path

from speclib.errors import SettingError
from speclib.rows import Rows
from speclib.schema import bulk, history, store
from speclib.schema.results import RESULTS, columns_of


def keep(library: Path, rows: Rows, name: str | None) -> str:
    """Rows of the same kind and name are replaced. Gives the view, and the name."""
    kind = next((kind for kind in RESULTS if columns_of(kind) == rows.columns), None)
    if kind is None:
        raise SettingError(f"these rows cannot be stored. A library keeps {', '.join(RESULTS)}.")
    with store.writing(library) as db:
        name = name or f"job {history.next_job_id(db)}"
        with history.recorded(db, kind, [name], rows.parameters) as counts:
            db.execute(f"DELETE FROM stored_{kind} WHERE analysis = ?", [name])
            bulk.insert_rows(
                db, kind, ["analysis", *rows.columns], ((name, *r.values()) for r in rows)
            )
            counts["rows"] = len(rows)
    return f"{kind}, as {name!r}"
