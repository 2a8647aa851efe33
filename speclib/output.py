"""Rows written as an aligned table, TSV, CSV, JSON, a workbook or Parquet."""

import codecs
import csv
import json
import math
import os
import re
import shutil
import sys
from collections.abc import Callable, Sequence
from decimal import Decimal
from itertools import chain
from pathlib import Path
from typing import IO, Any, TextIO

from speclib.binary_tables import as_parquet, as_workbook
from speclib.drafts import plain_name
from speclib.errors import SettingError
from speclib.formulas import escaped
from speclib.rows import Rows
from speclib.text_table import Column, table_lines

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
# A narrow table keeps these columns together, since a reader goes by them.
_KEYS = {"rank", "label", "accession", "taxon", "verdict", "identified", "q_value", "log10_ratio"}
# These columns are shown to three significant digits, since more would mean nothing.
_STATISTICS = {
    "score",
    "expect",
    "q_value",
    "confidence",
    "named_for_strangers",
    "misnamed_if_absent",
    "coverage",
    "error_ppm",
    "drift_ppm",
    "share",
    "chance",
    "mean",
    "enrichment",
    "difference",
    "background",
    "bits",
    "weight",
    "standard_error",
    "log10_ratio",
    "p_value",
    "site_p_value",
    "r_squared",
    "quality",
    "r_hat",
    "accuracy",
    "pc1",
    "pc2",
    "mz_shift",
    "rate",
    "ratio",
    "amount",
    "low",
    "high",
    "value",
    "fragment_score",
    "purity_percent",
    "residual_percent",
    "recovery_percent",
    "cv_percent",
    "ratio_sd",
    "blank_sd",
    "slope",
    "intercept",
    "lod",
    "loq",
    "combined_score",
    "log_odds",
}


def printable(text: str) -> str:
    """Escape control characters, so that the text cannot move a terminal's cursor."""
    return _CONTROL.sub(lambda found: repr(found[0])[1:-1], text)


def _table(rows: Rows, file: TextIO, width: int | None = None) -> None:
    columns = []
    for name in rows.columns:
        values = [row[name] for row in rows]
        is_empty = bool(rows.minor and rows) and all(value is None for value in values)
        if name not in rows.minor and not is_empty:
            numbers = all(type(value) in (int, float) for value in values if value is not None)
            cells = [shown(value, name) for value in values]
            columns.append(Column(printable(name), cells, numbers, is_key=name in _KEYS))
    file.writelines(line + "\n" for line in table_lines(columns, width))


def _terminal_width() -> int | None:
    """Return the width that a table must fit, or None if it goes to a file or a program."""
    if sys.stdout.isatty() or os.environ.get("COLUMNS", "").isdecimal():
        return max(shutil.get_terminal_size().columns, 20)
    return None


def shown(value: Any, column: str) -> str:
    """Return a value as people read it, with as many digits as its column deserves."""
    if isinstance(value, float):
        if column.endswith(("mz", "mz_as_read")) or column in ("shift", "mass_shift"):
            return f"{value:.4f}"
        if re.sub("_(low|high)$", "", column) in _STATISTICS and abs(value) < 1000:
            return f"{value:.3g}".replace("1e+03", "1000")
        if re.fullmatch(r"(\w+_)?rt|retention_time|(standard_)?area(_low|_high)?", column):
            return f"{value:.5g}" if abs(value) < 1e5 else f"{value:.0f}"
        return f"{value:.8g}"
    return printable(_text(value))


def _text(value: Any) -> str:
    if value is None:
        return ""
    return str(value).lower() if isinstance(value, bool) else str(value)


def _delimited(delimiter: str) -> Callable[[Rows, TextIO], None]:
    def cell(value: Any) -> str:
        return escaped(value) if isinstance(value, str) else _text(value)

    def write(rows: Rows, file: TextIO) -> None:
        usual = csv.writer(file, delimiter=delimiter, lineterminator="\n")
        quoting = csv.writer(file, delimiter=delimiter, lineterminator="\n", quoting=csv.QUOTE_ALL)
        for values in chain([rows.columns], (row.values() for row in rows)):
            cells = list(map(cell, values))
            looks_like_comment = bool(cells) and cells[0].lstrip().startswith(("#", "```"))
            (quoting if looks_like_comment else usual).writerow(cells)

    return write


def _json(rows: Rows, file: TextIO) -> None:
    lines = (json.dumps(plain(row), default=str) for row in rows)
    file.write("[" + ",\n ".join(lines) + "]\n")


def plain(value: Any) -> Any:
    """Return a value that JSON can hold: keys become text, and NaN and infinity become None."""
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(plain, value))
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    return value


def _newick(rows: Any, file: TextIO) -> None:
    file.write(rows.newick())


TEXT_FORMATS: dict[str, Callable[[Rows, TextIO], None]] = {
    "table": _table,
    "tsv": _delimited("\t"),
    "csv": _delimited(","),
    "json": _json,
    "newick": _newick,
}
_BINARY_FORMATS = {"xlsx": as_workbook, "parquet": as_parquet}
FORMATS = ("table", "tsv", "csv", "json", *_BINARY_FORMATS)  # that any rows can take
_OTHER_ENDINGS = {"tab": "tsv", "pq": "parquet", "nwk": "newick", "tre": "newick", "tree": "newick"}
# Programs expect a format of their own under these endings, and could not open a table of text.
_FOREIGN_ENDINGS = re.compile(
    r"xls[mb]?|ods|numbers|docx?|pdf|html?|xml|png|svg|jpe?g|tiff?|zip|tar|tgz|7z|zstd?|lz4|jsonl"
    r"|ndjson|ya?ml|feather|arrow|h(df)?5|rds|rda(ta)?|mat|np[yz]|pkl|pickle|sqlite3?|db|duckdb"
    r"|mgf|msp|mzx?ml|mztab|mzid|graphml|newick"
)


def format_of(output: Path | None, formats: Sequence[str]) -> str:
    """Return the one of `formats` that the file's ending names. Most other endings get a table."""
    ending = Path(plain_name(output)).suffix[1:] if output else ""
    format = _OTHER_ENDINGS.get(ending, ending)
    if format in formats:
        return format
    if _FOREIGN_ENDINGS.fullmatch(format):
        endings = ", ".join(f".{name}" for name in formats).replace(".table", ".txt")
        raise SettingError(
            f"{output}: these rows cannot be written as .{ending}. "
            f"End the name with one of {endings}, or give --format."
        )
    return "table"


def write_rows(rows: Rows, format: str, file: IO[bytes]) -> None:
    """Write the rows in a format. Text is written as UTF-8."""
    if format in _BINARY_FORMATS:
        file.write(_BINARY_FORMATS[format](rows))
    else:
        text: Any = codecs.getwriter("utf-8")(file, "backslashreplace")
        TEXT_FORMATS[format](rows, text)


def print_rows(rows: Rows, format: str) -> None:
    """Write to standard output. What is meant for a program is UTF-8, whatever the code page."""
    if format in _BINARY_FORMATS:
        write_rows(rows, format, sys.stdout.buffer)
    elif format == "table":
        _table(rows, sys.stdout, _terminal_width())
    else:
        if not sys.stdout.isatty() and hasattr(sys.stdout, "reconfigure"):
            sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
        TEXT_FORMATS[format](rows, sys.stdout)
    sys.stdout.flush()  # A full disk must fail here, where it gets a message.


def is_binary(format: str) -> bool:
    return format in _BINARY_FORMATS
