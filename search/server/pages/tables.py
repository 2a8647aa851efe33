"""What the tables of all pages share: their links, and their downloads."""

import io
import re
from typing import Any, NoReturn

from flask import abort, request, send_file, url_for

from speclib.rows import Rows
from speclib.search.plates.page import MEDIA_TYPES, table_file
from speclib.search.server.service import served

MOST_DOWNLOADED = 200_000  # rows

# For each column whose values lead to a page: that page, and the name of its argument.
_LINKS = {
    "cluster_id": ("cluster", "cluster_id"),
    "entry_a": ("cluster", "cluster_id"),
    "entry_b": ("cluster", "cluster_id"),
    "spectrum_id": ("spectrum", "spectrum_id"),
    "accession": ("protein", "accession"),
}


def link(column: str, value: Any) -> str | None:
    """Return the address of the page that a table's cell leads to, if there is one."""
    if column in ("label", "best_label") and isinstance(value, str):
        column, value = "cluster_id", served().contents().labels.get(value)
    if column not in _LINKS or not value:
        return None
    if column != "accession" and type(value) is not int:  # Users' SQL can put anything there.
        return None
    page, argument = _LINKS[column]
    return url_for(f"pages.{page}", **{argument: value})


def filled_columns(rows: Rows) -> list[str]:
    """Return the columns that have a value in some row, or all if there is no row."""
    filled = [name for name in rows.columns if any(row[name] not in (None, "") for row in rows)]
    return filled or rows.columns


def is_numeric(rows: Rows, column: str) -> bool:
    first = next((row[column] for row in rows if row[column] is not None), None)
    return isinstance(first, int | float) and not isinstance(first, bool)


def file_name(title: str, format: str) -> str:
    return f"{re.sub('[^a-z0-9]+', '-', title.lower()).strip('-') or 'table'}.{format}"


def offer(rows: Rows, title: str) -> str:
    """End the request with these rows as a file, if its address asks for the table of this title.

    A template calls this for each of its tables, so no page needs a route for its downloads.
    """
    if request.args.get("download") == title:
        format = request.args.get("as", "csv")
        if format not in MEDIA_TYPES:
            abort(400, f"A table is downloaded as {' or '.join(MEDIA_TYPES)}.")
        if len(rows) > MOST_DOWNLOADED:
            abort(413, f"A download may have {MOST_DOWNLOADED:,} rows. Use `speclib sql` for more.")
        with served().turn():
            content = table_file(rows, format)
        as_download(content, file_name(title, format), MEDIA_TYPES[format])
    return ""


def as_download(content: bytes, name: str, media_type: str) -> NoReturn:
    abort(send_file(io.BytesIO(content), media_type, as_attachment=True, download_name=name))
