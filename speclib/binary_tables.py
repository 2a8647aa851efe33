"""Rows as an xlsx workbook or a Parquet file. Their libraries are slow to load, so import late."""

import io
import math
import re
from contextlib import suppress
from datetime import date
from decimal import Decimal
from typing import Any

from speclib.errors import SpeclibError
from speclib.formulas import escaped
from speclib.rows import Rows

# Excel's limits. The header takes one of its rows.
MAX_ROWS = 1_048_575
MAX_COLUMNS = 16_384
MAX_CHARACTERS = 32_767
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def as_workbook(rows: Rows) -> bytes:
    """Return a workbook of one sheet, in which text is never a formula, a number or a date."""
    from openpyxl import Workbook

    _check_fit(rows)
    book = Workbook(write_only=True)
    sheet = book.create_sheet("Sheet1")
    sheet.freeze_panes = "A2"
    content = io.BytesIO()
    try:
        sheet.append([_text_cell(sheet, name) for name in rows.columns])
        for row in rows:
            sheet.append([_cell(sheet, value) for value in row.values()])
        book.save(content)
    except Exception as error:  # openpyxl passes on what its XML writer raises for a full disk
        with suppress(Exception):  # Left open, it would print the same error when Python ends.
            sheet._writer.close()
        raise SpeclibError(f"no workbook could be made in the temporary folder: {error}") from None
    return content.getvalue()


def _check_fit(rows: Rows) -> None:
    texts = (value for row in rows for value in row.values() if not isinstance(value, int | float))
    for count, limit, what in (
        (len(rows), MAX_ROWS, "rows"),
        (len(rows.columns), MAX_COLUMNS, "columns"),
        (max(map(len, map(str, texts)), default=0), MAX_CHARACTERS, "characters in a cell"),
    ):
        if count > limit:
            raise SpeclibError(
                f"a workbook holds {limit:,} {what}, and this has {count:,}. Use .csv or .parquet."
            )


def _cell(sheet: Any, value: Any) -> Any:
    from openpyxl.cell import WriteOnlyCell

    if isinstance(value, float | Decimal) and not math.isinf(value):
        if math.isnan(value):
            return None
        cell = WriteOnlyCell(sheet, repr(float(value)))  # openpyxl would drop the last digit
        cell.data_type = "n"
        return cell
    is_exact = isinstance(value, int) and abs(value) < 10**15
    is_date = isinstance(value, date) and getattr(value, "tzinfo", None) is None
    return value if value is None or is_exact or is_date else _text_cell(sheet, str(value))


def _text_cell(sheet: Any, text: str) -> Any:
    from openpyxl.cell import WriteOnlyCell

    cell = WriteOnlyCell(sheet, _NOT_XML.sub(lambda found: ascii(found[0])[1:-1], text))
    cell.data_type = "s"
    if escaped(text) != text:
        cell.quotePrefix = True  # It stays text even when somebody edits it.
    return cell


def as_parquet(rows: Rows) -> bytes:
    """Return a Parquet file. A column whose values have no one type becomes text."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    def column(values: list[Any]) -> pa.Array:
        kinds = {type(value) for value in values if value is not None}
        try:
            if dict not in kinds and (bool not in kinds or len(kinds) == 1):
                return pa.array(values)
        except (pa.ArrowException, OverflowError, UnicodeError):
            pass
        texts = (None if v is None else str(v).encode(errors="backslashreplace") for v in values)
        return pa.array(texts, pa.string())

    table = pa.table({name: column([row[name] for row in rows]) for name in rows.columns})
    content = io.BytesIO()
    pq.write_table(table, content, compression="zstd")
    return content.getvalue()
