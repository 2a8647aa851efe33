"""Split the lines of a text table into cells."""

import csv
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from speclib.errors import InputError
from speclib.formulas import ESCAPED
from speclib.ingest.files import text
from speclib.ingest.files.source import Source
from speclib.ingest.tables.layout import SPACE, Layout
from speclib.ingest.tables.numerals import SPREADSHEET_ERROR
from speclib.ingest.tables.parameter_lines import QUALIFIED

_QUOTED_BATCH_ROWS = 20_000

Rows = tuple[pa.ListArray, np.ndarray]  # the cells of some rows, and each row's line


class Batch(NamedTuple):
    """Some rows of a table."""

    cells: pa.ListArray
    lines: np.ndarray  # of each row
    widths: np.ndarray  # of each row, up to its last filled cell

    @property
    def nbytes(self) -> int:
        return self.cells.nbytes + self.lines.nbytes + self.widths.nbytes


def read_batches(source: Source, layout: Layout) -> Iterator[Batch]:
    """Yield the rows below the header, without comments and empty rows."""
    for cells, lines in _rows(source, layout):
        yield _trimmed(cells, lines)


def _rows(source: Source, layout: Layout) -> Iterator[Rows]:
    """Split with Arrow, which is fast, until a quote calls for a full CSV parser."""
    blocks = _data_lines(source, layout)
    for lines, numbers in blocks:
        if pc.any(pc.match_substring(lines, '"')).as_py():
            yield from _quoted_rows(source, layout, chain([(lines, numbers)], blocks))
        elif layout.separator == SPACE:
            yield pc.utf8_split_whitespace(pc.utf8_trim_whitespace(lines)), numbers
        else:
            yield pc.split_pattern(lines, layout.separator), numbers


def _data_lines(source: Source, layout: Layout) -> Iterator[tuple[pa.Array, np.ndarray]]:
    """Yield blocks of the lines below the header, without comments, and their line numbers."""
    warned = warned_of_row = False
    for first, block in text.blocks(source):
        lines = pc.split_pattern(pa.array([block.removesuffix("\n")]), "\n").values
        numbers = np.arange(first, first + len(lines))
        if "#" in block or "```" in block:
            warned_of_row = warned_of_row or _warn_of_numbered_row(source, layout, lines, numbers)
            bare = pc.replace_substring_regex(lines, _comment_pattern(layout), "")
            lines = pc.if_else(pc.match_substring_regex(lines, SPREADSHEET_ERROR), lines, bare)
        if "(" in block and not layout.header:
            qualified = numbers[pc.match_substring_regex(lines, QUALIFIED).to_numpy(False)]
            if len(qualified) and not warned:
                cause = "Mascot's qualifiers, such as seq(), are ignored; their masses are read"
                text.warn(source, cause, int(qualified[0]))
                warned = True
            lines = pc.replace_substring_regex(lines, QUALIFIED, r"\1")
        keep = (numbers >= layout.first_line) & (pc.binary_length(lines).to_numpy() > 0)
        if keep.any():
            yield lines.filter(keep), numbers[keep]


def _warn_of_numbered_row(
    source: Source, layout: Layout, lines: pa.Array, numbers: np.ndarray
) -> bool:
    """Warn of a comment that may be a row named "# 3", and return whether there is one."""
    if len(layout.header) < 2 or layout.separator == SPACE:
        return False
    pattern = rf"^\s*# +\d+ *\x{ord(layout.separator):02x}"
    found = numbers[pc.match_substring_regex(lines, pattern).to_numpy(False)]
    found = found[found >= layout.first_line]
    if len(found):
        cause = "lines that start with '# ' are left out as comments; if that is a name, quote it"
        text.warn(source, cause, int(found[0]))
    return bool(len(found))


def _comment_pattern(layout: Layout) -> str:
    """Return the regular expression that matches a comment or a Markdown code fence."""
    if not layout.header:
        return r"(^|\s)#.*|^```.*"
    # "#3" at the start of a full row is a name.
    gap = r"\s" if layout.separator == SPACE else f"\\x{ord(layout.separator):02x}"
    return rf"^\s*#([ #].*|[^{gap}]*)$|^```.*"


def _quoted_rows(
    source: Source, layout: Layout, blocks: Iterable[tuple[pa.Array, np.ndarray]]
) -> Iterator[Rows]:
    """Split with the csv module. A quoted cell may hold separators and span several lines."""
    fed: list[int] = []  # the lines of the row being read

    def feed() -> Iterator[str]:
        for lines, numbers in blocks:
            if layout.separator == SPACE:
                lines = pc.replace_substring(pc.utf8_trim_whitespace(lines), "\t", " ")
            for line, number in zip(lines.to_pylist(), numbers.tolist(), strict=True):
                fed.append(number)
                yield line + "\n"

    reader = csv.reader(feed(), delimiter=layout.separator, skipinitialspace=True, strict=True)
    while True:
        cells: list[str] = []
        offsets, starts = [0], []
        try:
            for row in islice(reader, _QUOTED_BATCH_ROWS):
                cells += row
                offsets.append(len(cells))
                starts.append(fed[0])
                fed.clear()
        except csv.Error:
            cause = 'a quoted cell does not end at a separator; write a quote inside a cell as ""'
            raise InputError(source.path, cause, fed[0]) from None
        if not starts:
            return
        yield pa.ListArray.from_arrays(offsets, pa.array(cells, pa.string())), np.array(starts)


def _trimmed(rows: pa.ListArray, lines: np.ndarray) -> Batch:
    """Strip the space around each cell, and drop the rows that are then empty."""
    cells = pc.utf8_trim_whitespace(rows.values)
    if pc.any(pc.starts_with(cells, "'")).as_py():  # speclib writes "+/+" as "'+/+"
        cells = pc.utf8_trim_whitespace(pc.replace_substring_regex(cells, ESCAPED, r"\1"))
    offsets = rows.offsets.to_numpy()
    # The cells of all rows lie in one array. A row ends after its last filled cell.
    after_filled = np.concatenate([[0], np.flatnonzero(pc.binary_length(cells).to_numpy()) + 1])
    ends = after_filled[np.searchsorted(after_filled, offsets[1:], side="right") - 1]
    widths = (ends - offsets[:-1]).astype(np.int32)
    keep = widths > 0
    rows = pa.ListArray.from_arrays(rows.offsets, cells)
    return Batch(rows if keep.all() else rows.filter(keep), lines[keep], widths[keep])
