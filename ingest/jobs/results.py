"""The jobs that store an analysis's rows. Each is named as the view that shows them."""

from pathlib import Path

from speclib.errors import SettingError
from speclib.rows import Rows
from speclib.schema import history, store
from speclib.schema.result_rows import save_result_rows
from speclib.schema.results import RESULTS, columns_of


def store_results(library: Path, rows: Rows, name: str | None) -> str:
    """Store the rows in place of any of the same kind and name. Return their view and name."""
    kind = next((kind for kind in RESULTS if columns_of(kind) == rows.columns), None)
    if kind is None:
        raise SettingError(f"these rows cannot be stored. A library keeps {', '.join(RESULTS)}.")
    with store.writing(library) as db:
        name = name or f"job {history.next_job_id(db)}"
        with history.recorded(db, kind, [name], rows.parameters) as counts:
            save_result_rows(db, kind, name, rows)
            counts["rows"] = len(rows)
    return f"{kind}, as {name!r}"
