"""Numbers as people write them: with either decimal mark, and with grouped thousands."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

MISSING = ("", "-", "na", "n/a", "#n/a", "nan", "null", "none", "nd", "n.d.")
SPREADSHEET_ERROR = r"#(DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!)"
_GAPS = " '\u2019"  # these group thousands, whatever the decimal mark


def _pattern(mark: str, group: str) -> str:
    """Return the pattern of a number with this decimal mark and this thousands separator."""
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
    """Say what is wrong with a bad cell, in words that follow the cell in a message."""
    if is_number(cell) and re.fullmatch(r"[+-]?\d+[.,]\d{3}", cell):
        return "may have decimals or thousands; write decimal points, and no thousands separators"
    return "is not a number"


class _Fits(NamedTuple):
    """Which cells are numbers with each decimal mark. "12" and "1,234" fit both."""

    point: np.ndarray
    comma: np.ndarray

    @property
    def marks(self) -> set[str]:
        """The decimal marks that some cell shows beyond doubt."""
        marks = set()
        if (self.point & ~self.comma).any():
            marks.add(".")
        if (self.comma & ~self.point).any():
            marks.add(",")
        return marks


def parse_numbers(columns: Sequence[pa.ChunkedArray], usual_mark: str = "") -> list[Numbers]:
    """Read columns of cells together, since one may show what "1,234" means in another.

    `usual_mark` is the decimal mark to assume where no column shows it.
    """
    try:
        return _plain_numbers(columns)
    except ValueError:
        pass
    columns = [pc.replace_substring(cells, "\u2212", "-") for cells in columns]
    fits = [_Fits(_matches(cells, _WITH_POINT), _matches(cells, _WITH_COMMA)) for cells in columns]
    table_marks = {mark for fit in fits for mark in fit.marks}
    return [
        _parse(cells, fit, fit.marks or table_marks or {_assumed_mark(cells, usual_mark)})
        for cells, fit in zip(columns, fits, strict=True)
    ]


def _plain_numbers(columns: Sequence[pa.ChunkedArray]) -> list[Numbers]:
    """Quickly read full columns with one decimal mark. Raises ValueError for any others."""
    first = [cell for cells in columns for cell in cells[:20].to_pylist()]
    commas = any(is_number(cell) and not re.match(_WITH_POINT, cell) for cell in first)
    numbers = []
    for cells in columns:
        values = np.empty(len(cells))
        start = 0
        for chunk in cells.chunks:
            if commas:  # a cell with a point must then fail to parse
                chunk = pc.replace_substring(pc.replace_substring(chunk, ".", "?"), ",", ".")
            values[start : start + len(chunk)] = pc.cast(chunk, pa.float64()).to_numpy()
            start += len(chunk)
        if not np.isfinite(values).all():
            raise ValueError("not finite")
        numbers.append(Numbers(values, np.zeros(len(values), bool)))
    return numbers


def _assumed_mark(cells: pa.ChunkedArray, usual_mark: str) -> str:
    return usual_mark if _matches(cells, ",").any() else "."


def _parse(cells: pa.ChunkedArray, fits: _Fits, marks: set[str]) -> Numbers:
    """Read one column. A cell such as "1,234" is bad unless `marks` holds just one mark."""
    point, comma = fits
    if marks == {"."}:
        comma = comma & ~point
    elif marks == {","}:
        point = point & ~comma
    else:
        unclear = point & comma & _matches(cells, "[.,]")
        comma = comma & ~point
        point = point & ~unclear
    values = np.full(len(cells), np.nan)
    for rows, group in ((point, ","), (comma, ".")):
        digits = pc.replace_substring_regex(cells.filter(rows), f"[{group}{_GAPS}]", "")
        values[rows] = pc.cast(pc.replace_substring(digits, ",", "."), pa.float64()).to_numpy()
    bad = ~np.isfinite(values)
    values[bad] = np.nan
    # A cell that says "no value" is missing, not bad.
    bad[bad] = ~pc.is_in(pc.utf8_lower(cells.filter(bad)), pa.array(MISSING)).to_numpy()
    return Numbers(values, bad)


def _matches(cells: pa.ChunkedArray, pattern: str) -> np.ndarray:
    return pc.match_substring_regex(cells, pattern).to_numpy()
