"""The one table reader. Cells stay text until a reader asks for a column as numbers."""

import csv
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from speclib.errors import InputError
from speclib.ingest.files import text
from speclib.ingest.files.source import Source
from speclib.ingest.files.text import quote
from speclib.ingest.tables import workbook
from speclib.ingest.tables.layout import (
    SPACE,
    Column,
    Layout,
    find_bare_numbers,
    find_header,
    head_lines,
)
from speclib.ingest.tables.numerals import SPREADSHEET_ERROR, Numbers, parse_numbers, why_bad

MAX_TABLE_BYTES = 2 << 30  # in memory

Rows = tuple[pa.ListArray, np.ndarray]  # the cells of some rows, and each row's line


@dataclass(frozen=True)
class Table:
    source: Source
    header: list[str]  # empty if the table has none
    batches: list[pa.ListArray]
    lines: np.ndarray  # of each row
    widths: np.ndarray  # of each row, up to its last filled cell
    decimal_mark: str = ""  # what to assume where the numbers do not show it
    title: str = ""  # the first line left out above a table without a header

    def __len__(self) -> int:
        return len(self.lines)

    def position(self, column: Column) -> int | None:
        found = column.find(self.header)
        if len(found) > 1 and len({column.rank(self.header[i]) for i in found[:2]}) == 1:
            both = " and ".join(quote(self.header[i]) for i in found[:2])
            cause = f"the columns {both} could each be the {column.name}; rename or remove one"
            raise InputError(self.source.path, cause)
        return found[0] if found else None

    def cells(self, position: int) -> pa.ChunkedArray:
        """One column as text, with "" where a row is too short."""
        chunks = []
        for batch in self.batches:
            offsets = batch.offsets.to_numpy()
            places = offsets[:-1] + position
            chunks.append(batch.values.take(pa.array(places, mask=places >= offsets[1:])))
        return pa.chunked_array(chunks, pa.string()).fill_null("")

    def row(self, row: int) -> list[str]:
        """The cells of one row, with the empty ones at its end."""
        return pa.chunked_array(self.batches)[row].as_py()

    def numbers(self, *positions: int) -> list[Numbers]:
        return parse_numbers([self.cells(i) for i in positions], self.decimal_mark)

    def text(self, column: Column) -> list[str]:
        """Its cells, or none if the table lacks the column."""
        position = self.position(column)
        return [] if position is None else self.cells(position).to_pylist()

    def values(self, column: Column) -> np.ndarray:
        """Its numbers, with NaN for an empty cell, and for all if the table lacks the column."""
        position = self.position(column)
        return np.full(len(self), np.nan) if position is None else self.checked(position)[0]

    def checked(self, *positions: int) -> np.ndarray:
        """A row of numbers for each column. The first bad cell is an error."""
        columns = self.numbers(*positions)
        for position, (_, bad) in zip(positions, columns, strict=True):
            if bad.any():
                cell = self.cells(position)[int(bad.argmax())].as_py()
                where = f" under {quote(self.header[position])}" if self.header else ""
                raise self.error(int(bad.argmax()), f"{quote(cell)}{where} {why_bad(cell)}")
        return np.array([values for values, _ in columns])

    def require_distinct(self, names: Sequence[str], what: str, in_header: bool = False) -> None:
        first: dict[str, int] = {}
        for row, name in enumerate(names):
            if first.setdefault(name, row) != row:
                line = None if in_header else int(self.lines[row])
                raise InputError(self.source.path, f"the {what} {quote(name)} is there twice", line)

    def error(self, row: int, cause: str) -> InputError:
        return InputError(self.source.path, cause, int(self.lines[row]))

    @property
    def overfull(self) -> np.ndarray:
        """Which rows have more cells than the header, so that their columns may have slipped."""
        return self.widths > len(self.header) if self.header else np.zeros(len(self), bool)

    def refuse_overfull(self) -> None:
        if self.overfull.any():
            raise self.overfull_error(int(self.overfull.argmax()))

    def overfull_error(self, row: int) -> InputError:
        cause = f"the row has {self.widths[row]} cells and the header {len(self.header)}"
        return self.error(row, f"{cause}; name every column, and quote cells that hold a separator")


def read_table(source: Source, columns: Sequence[Column], bare_numbers: bool = False) -> Table:
    """Read the table whose header names `columns`; with `bare_numbers`, also one without.

    The file is text, Parquet, or a workbook in which one sheet has such a header.
    """
    kind = binary_kind(source)
    if kind == "parquet":
        return _parquet_table(source, columns)
    if kind == "xlsx":
        return _sheet_table(source, columns)
    return _text_table(source, columns, bare_numbers)


def binary_kind(source: Source) -> str | None:
    start = source.start(8)
    return "xlsx" if start[:4] == b"PK\x03\x04" else "parquet" if start[:5] == b"PAR1\x15" else None


def read_sheets(source: Source) -> list[tuple[str, Source]]:
    return workbook.sheets(source, source.content(workbook.MAX_WORKBOOK_BYTES))


def _wanted(columns: Sequence[Column]) -> str:
    required = " and ".join(repr(column.name) for column in columns if column.required)
    return required or "any of " + ", ".join(repr(column.name) for column in columns[:7])


def _parquet_table(source: Source, columns: Sequence[Column]) -> Table:
    from speclib.ingest.tables.parquet import read_parquet

    table = read_parquet(source, source.content(MAX_TABLE_BYTES))
    if not all(column.find(table.header) for column in columns if column.required):
        cause = f"the Parquet table needs {_wanted(columns)}, with one value a row and no lists"
        raise InputError(source.path, cause)
    return table


def _sheet_table(source: Source, columns: Sequence[Column]) -> Table:
    sheets = read_sheets(source)
    fitting = [pair for pair in sheets if find_header(head_lines(text.head(pair[1])), columns)]
    if len(fitting) > 1:
        both = " and ".join(quote(title) for title, _ in fitting[:2])
        raise InputError(source.path, f"the sheets {both} each name {_wanted(columns)}; keep one")
    title, sheet = (fitting or sheets)[0]
    try:
        return _text_table(sheet, columns, False)
    except InputError as error:
        raise workbook.sheet_error(source, title, error) from None


def _text_table(source: Source, columns: Sequence[Column], bare_numbers: bool) -> Table:
    lines = head_lines(text.head(source))
    layout = find_header(lines, columns)
    if layout is None and bare_numbers:
        layout = find_bare_numbers(source, lines)
    if layout is None:
        number, line = lines[0] if lines else (1, "")
        kind = "neither rows of numbers nor a table" if bare_numbers else "not a table"
        cause = f"{kind} with a header that names {_wanted(columns)}: it starts {quote(line)}"
        raise InputError(source.path, cause, number)
    return _load(source, layout)


def _load(source: Source, layout: Layout) -> Table:
    batches, lines, widths = [], [np.zeros(0, int)], [np.zeros(0, np.int32)]
    size = 0
    for rows in _rows(source, layout):
        batch, line, width = _trimmed(*rows)
        size += batch.nbytes + line.nbytes + width.nbytes
        if size > MAX_TABLE_BYTES:
            cause = f"the table is over the limit of {MAX_TABLE_BYTES >> 20} MB; split it"
            raise InputError(source.path, cause)
        batches.append(batch)
        lines.append(line)
        widths.append(width)
    mark = "," if layout.separator == ";" else ""
    table = Table(
        source, layout.header, batches, np.hstack(lines), np.hstack(widths), mark, layout.title
    )
    _check_end(table)
    return table


def _check_end(table: Table) -> None:
    """A last row that is the only short one, and has no line end, was cut off."""
    if len(table) > 1 and table.widths[-1] < table.widths[:-1].min():
        ((first, block),) = deque(text.blocks(table.source), maxlen=1)
        open_ended = first == table.lines[-1] and not block.endswith("\n")
        if open_ended and len(table.row(-1)) < table.widths[:-1].min():
            cause = f"the last row, {quote(block.strip())}, is cut short; complete or remove it"
            raise table.error(-1, cause)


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
    """The lines below the header, without comments."""
    for first, block in text.blocks(source):
        lines = pc.split_pattern(pa.array([block.removesuffix("\n")]), "\n").values
        if "#" in block or "```" in block:
            bare = pc.replace_substring_regex(lines, _comment_pattern(layout), "")
            lines = pc.if_else(pc.match_substring_regex(lines, SPREADSHEET_ERROR), lines, bare)
        numbers = np.arange(first, first + len(lines))
        keep = (numbers >= layout.first_line) & (pc.binary_length(lines).to_numpy() > 0)
        if keep.any():
            yield lines.filter(keep), numbers[keep]


def _comment_pattern(layout: Layout) -> str:
    if not layout.header:
        return r"(^|\s)#.*|^```.*"
    # "#3" at the start of a full row is a name.
    gap = r"\s" if layout.separator == SPACE else f"\\x{ord(layout.separator):02x}"
    return rf"^\s*#([ #].*|[^{gap}]*)$|^```.*"


def _quoted_rows(
    source: Source, layout: Layout, blocks: Iterable[tuple[pa.Array, np.ndarray]]
) -> Iterator[Rows]:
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
            for row in islice(reader, 20_000):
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


def _trimmed(batch: pa.ListArray, lines: np.ndarray) -> tuple[pa.ListArray, np.ndarray, np.ndarray]:
    """Strip the cells and drop empty rows. Also gives each row's line and width."""
    cells = pc.utf8_trim_whitespace(batch.values)
    offsets = batch.offsets.to_numpy()
    filled = np.concatenate([[0], np.flatnonzero(pc.binary_length(cells).to_numpy()) + 1])
    ends = filled[np.searchsorted(filled, offsets[1:], side="right") - 1]
    widths = (ends - offsets[:-1]).astype(np.int32)
    keep = widths > 0
    batch = pa.ListArray.from_arrays(batch.offsets, cells)
    return batch if keep.all() else batch.filter(keep), lines[keep], widths[keep]
