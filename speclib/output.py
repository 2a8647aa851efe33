"""Rows written as an aligned table, TSV, CSV or JSON."""

import csv
import json
import math
import re
import sys
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path
from typing import Any, TextIO

from speclib.rows import Rows

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
# Text that a spreadsheet would run as a formula. A signed number, or a sign alone, is harmless.
_FORMULA = re.compile(r"\s*(?:[=@]|[+-](?![\d.]*$))|[\t\r]")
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
}


def printable(text: str) -> str:
    """Escape control characters, so that the text cannot move a terminal's cursor."""
    return _CONTROL.sub(lambda found: repr(found[0])[1:-1], text)


def _table(rows: Rows, file: TextIO) -> None:
    columns = []
    for name in rows.columns:
        values = [row[name] for row in rows]
        cells = [printable(name), *(shown(value, name) for value in values)]
        width = max(map(len, cells))
        numbers = all(type(value) in (int, float) for value in values if value is not None)
        cells.insert(1, "-" * width)
        columns.append([cell.rjust(width) if numbers else cell.ljust(width) for cell in cells])
    file.writelines("  ".join(line).rstrip() + "\n" for line in zip(*columns, strict=True))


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
        return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else _text(value)

    def write(rows: Rows, file: TextIO) -> None:
        writer = csv.writer(file, delimiter=delimiter, lineterminator="\n")
        writer.writerow(map(cell, rows.columns))
        writer.writerows(map(cell, row.values()) for row in rows)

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


_TREE_FORMATS = dict.fromkeys(("newick", "nwk", "tre", "tree"), _newick)
FORMATS = {"table": _table, "tsv": _delimited("\t"), "csv": _delimited(","), "json": _json}


def print_rows(rows: Rows, format: str | None, output: Path | None) -> None:
    """Write to `output`, or else to standard output. The file's ending is the default format."""
    ending = output.suffix[1:].lower() if output else ""
    writers = FORMATS | (_TREE_FORMATS if hasattr(rows, "newick") else {})
    write = writers[format or (ending if ending in writers else "table")]
    if output is None:
        if hasattr(sys.stdout, "reconfigure"):  # A legacy code page lacks most letters.
            sys.stdout.reconfigure(errors="backslashreplace")
        write(rows, sys.stdout)
    else:
        with output.open("w", encoding="utf-8", newline="") as file:
            write(rows, file)
