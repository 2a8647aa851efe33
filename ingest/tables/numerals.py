"""Numbers as people write them: with either decimal mark, and with grouped thousands."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

MISSING = ("", "-", "na", "n/a", "#n/a", "nan", "null", "none", "nd", "n.d.")
SPREADSHEET_ERROR = r"#(DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!)"
_GAPS = " '\u2019"


def _pattern(mark: str, group: str) -> str:
    whole = rf"([0-9]+|[1-9][0-9]{{0,2}}([{group}{_GAPS}][0-9]{{3}})+)"
    return rf"^[+-]?({whole}([{mark}][0-9]*)?|[{mark}][0-9]+)([eE][+-]?[0-9]+)?$"


_WITH_POINT = _pattern(".", ",")
_WITH_COMMA = _pattern(",", ".")
_NUMBER = re.compile(f"{_WITH_POINT}|{_WITH_COMMA}")


class Numbers(NamedTuple):
    values: np.ndarray  # NaN where the cell is missing or bad
    bad: np.ndarray  # the cell holds something, but not one clear number


def is_number(cell: str) -> bool:
    return bool(_NUMBER.match(cell))


def why_bad(cell: str) -> str:
    if is_number(cell) and re.fullmatch(r"[+-]?\d+[.,]\d{3}", cell):
        return "may have decimals or thousands; write decimal points, and no thousands separators"
    return "is not a number"


def parse_numbers(columns: Sequence[pa.ChunkedArray], usual_mark: str = "") -> list[Numbers]:
    """Read columns of cells together, since one may show what "1,234" means in another."""
    try:
        return _plain_numbers(columns)
    except ValueError:
        pass
    columns = [pc.replace_substring(cells, "\u2212", "-") for cells in columns]
    fits = [(_matches(cells, _WITH_POINT), _matches(cells, _WITH_COMMA)) for cells in columns]
    shown = [
        "." * bool((point & ~comma).any()) + "," * bool((comma & ~point).any())
        for point, comma in fits
    ]
    table_marks = "".join(set("".join(shown)))
    return [
        _parse(cells, point, comma, marks or table_marks or _assumed_mark(cells, usual_mark))
        for cells, (point, comma), marks in zip(columns, fits, shown, strict=True)
    ]


def _plain_numbers(columns: Sequence[pa.ChunkedArray]) -> list[Numbers]:
    """The fast road, for full columns with one decimal mark. Raises ValueError for others."""
    first = [cell for cells in columns for cell in cells[:20].to_pylist()]
    commas = any(is_number(cell) and not re.match(_WITH_POINT, cell) for cell in first)
    numbers = []
    for cells in columns:
        values = np.empty(len(cells))
        start = 0
        for chunk in cells.chunks:
            if commas:  # a point must now fail
                chunk = pc.replace_substring(pc.replace_substring(chunk, ".", "?"), ",", ".")
            values[start : start + len(chunk)] = pc.cast(chunk, pa.float64()).to_numpy()
            start += len(chunk)
        if not np.isfinite(values).all():
            raise ValueError("not finite")
        numbers.append(Numbers(values, np.zeros(len(values), bool)))
    return numbers


def _assumed_mark(cells: pa.ChunkedArray, usual_mark: str) -> str:
    return usual_mark if _matches(cells, ",").any() else "."


def _parse(cells: pa.ChunkedArray, point: np.ndarray, comma: np.ndarray, marks: str) -> Numbers:
    """`point` and `comma` say which cells are numbers with that decimal mark."""
    if marks == ".":
        comma = comma & ~point
    elif marks == ",":
        point = point & ~comma
    else:
        unclear = point & comma & _matches(cells, "[.,]")
        point, comma = point & ~unclear, comma & ~point
    values = np.full(len(cells), np.nan)
    for rows, group in ((point, ","), (comma, ".")):
        digits = pc.replace_substring_regex(cells.filter(rows), f"[{group}{_GAPS}]", "")
        values[rows] = pc.cast(pc.replace_substring(digits, ",", "."), pa.float64()).to_numpy()
    bad = ~np.isfinite(values)
    values[bad] = np.nan
    bad[bad] = ~pc.is_in(pc.utf8_lower(cells.filter(bad)), pa.array(MISSING)).to_numpy()
    return Numbers(values, bad)


def _matches(cells: pa.ChunkedArray, pattern: str) -> np.ndarray:
    return pc.match_substring_regex(cells, pattern).to_numpy()
