"""The one table reader. Cells stay text until a reader asks for a column as numbers."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from speclib.errors import InputError
from speclib.ingest.files import text
from speclib.ingest.files.source import Source
from speclib.ingest.files.text import quote
from speclib.ingest.tables import workbook
from speclib.ingest.tables.delimited import read_batches
from speclib.ingest.tables.layout import (
    Column,
    Layout,
    find_bare_numbers,
    find_header,
    head_lines,
)
from speclib.ingest.tables.numerals import Numbers, parse_numbers, why_bad
from speclib.ingest.tables.parquet import read_parquet
from speclib.ingest.tables.size import check_size


@dataclass(frozen=True)
class Table:
    """The rows of a file. A row is known by its index, and a column by its position."""

    source: Source
    header: list[str]  # empty if the table has none
    batches: list[pa.ListArray]
    lines: np.ndarray  # of each row
    widths: np.ndarray  # of each row, up to its last filled cell
    decimal_mark: str = ""  # what to assume where the numbers do not show it
    title: str = ""  # the first line left out above a table without a header
    layout: Layout | None = None  # of a text
    units: list[str] = field(default_factory=list)  # from a row below the header
    taken: set[int] = field(default_factory=set)  # the columns that the reader has used
    matter: list[Column] = field(default_factory=list)  # optional, but their absence has effects
    left_out: dict[int, str] = field(default_factory=dict)  # why some others hold no data

    def __len__(self) -> int:
        return len(self.lines)

    def position(self, column: Column) -> int | None:
        """Return where the column is, or None. Two headings that fit equally are an error."""
        headings = column.find(self.header)
        if len(headings) > 1:
            best, second = (self.header[i] for i in headings[:2])
            if column.rank(best) == column.rank(second):
                both = f"{quote(best)} and {quote(second)}"
                cause = f"the columns {both} could each be the {column.name}; rename or remove one"
                raise InputError(self.source.path, cause)
        return headings[0] if headings else None

    def pass_over(self, *columns: Column) -> None:
        """Note that the reader knows these columns and has no use for them, so none is named."""
        self.taken.update(position for column in columns for position in column.find(self.header))

    def without(self, rows: Sequence[int] | np.ndarray) -> "Table":
        """Return the table without these rows. The others keep their line numbers."""
        if not len(rows):
            return self
        keep = np.ones(len(self), bool)
        keep[rows] = False
        return replace(self._filtered(keep), lines=self.lines[keep], widths=self.widths[keep])

    def _filtered(self, keep: np.ndarray) -> "Table":
        return replace(self, batches=pa.chunked_array(self.batches).filter(keep).chunks)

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
        """Parse columns together, because one may show which decimal mark another uses."""
        return parse_numbers([self.cells(i) for i in positions], self.decimal_mark)

    def text(self, column: Column) -> list[str]:
        """Return the column's cells, or an empty list if the table lacks the column."""
        position = self.position(column)
        return [] if position is None else self.text_at(position)

    def text_at(self, position: int) -> list[str]:
        self.taken.add(position)
        return self.cells(position).to_pylist()

    def values(self, column: Column) -> np.ndarray:
        """Return the column's numbers. An empty cell is NaN, and so is all of a missing column."""
        position = self.position(column)
        return np.full(len(self), np.nan) if position is None else self.checked(position)[0]

    def checked(self, *positions: int) -> np.ndarray:
        """Return an array with a row of numbers for each column. A bad cell is an error."""
        self.taken.update(positions)
        columns = self.numbers(*positions)
        for position, column in zip(positions, columns, strict=True):
            if column.bad.any():
                row = int(column.bad.argmax())
                cell = self.cells(position)[row].as_py()
                where = f" under {quote(self.header[position])}" if self.header else ""
                raise self.error(row, f"{quote(cell)}{where} {why_bad(cell)}")
        return np.array([column.values for column in columns])

    def require_distinct(self, names: Sequence[str], what: str, in_header: bool = False) -> None:
        """Refuse a repeated name. There is a name for each row, unless they are `in_header`."""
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


@dataclass(frozen=True)
class ParquetTable(Table):
    """A table whose numbers never pass through text. A row's number stands for its line."""

    columns: list[pa.ChunkedArray] = field(default_factory=list)

    def take(self, rows: np.ndarray) -> "ParquetTable":
        """Return a table of these rows, which keep their line numbers."""
        # Arrow joins all the chunks of a column before it takes rows, so it gets only their span.
        first, last = rows.min(), rows.max()
        columns = [column[first : last + 1].take(rows - first) for column in self.columns]
        return replace(self, lines=self.lines[rows], widths=self.widths[rows], columns=columns)

    def _filtered(self, keep: np.ndarray) -> Table:
        return replace(self, columns=[column.filter(keep) for column in self.columns])

    def cells(self, position: int) -> pa.ChunkedArray:
        return self.columns[position].cast(pa.string()).fill_null("")

    def row(self, row: int) -> list[str]:
        values = (column[row].as_py() for column in self.columns)
        return ["" if value is None else str(value) for value in values]

    def numbers(self, *positions: int) -> list[Numbers]:
        return [self._numbers(position) for position in positions]

    def _numbers(self, position: int) -> Numbers:
        column = self.columns[position]
        if not (pa.types.is_floating(column.type) or pa.types.is_integer(column.type)):
            return super().numbers(position)[0]
        values = column.cast(pa.float64(), safe=False).to_numpy()
        bad = np.isinf(values)
        return Numbers(np.where(bad, np.nan, values), bad)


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


def read_table_in_parts(source: Source, columns: Sequence[Column]) -> Iterator[Table]:
    """Yield a table some rows at a time, so that a text of any length needs little memory."""
    if binary_kind(source):
        yield read_table(source, columns)
        return
    layout = _layout(source, columns, bare_numbers=False)
    for batch in read_batches(source, layout):
        yield Table(source, layout.header, [batch.cells], batch.lines, batch.widths)


def binary_kind(source: Source) -> str | None:
    """Return "xlsx" or "parquet" by the file's first bytes, or None for any other file."""
    start = source.start(8)
    if start.startswith(b"PK\x03\x04"):
        return "xlsx"
    if start.startswith(b"PAR1\x15"):
        return "parquet"
    return None


def _wanted(columns: Sequence[Column]) -> str:
    """Name the columns that a table must have, for a message."""
    required = " and ".join(repr(column.name) for column in columns if column.required)
    return required or "any of " + ", ".join(repr(column.name) for column in columns[:7])


def _parquet_table(source: Source, columns: Sequence[Column]) -> Table:
    stored = read_parquet(source)
    if not all(column.find(stored.column_names) for column in columns if column.required):
        cause = f"the Parquet table needs {_wanted(columns)}, with one value a row and no lists"
        raise InputError(source.path, cause)
    return ParquetTable(
        source,
        header=stored.column_names,
        batches=[],
        lines=np.arange(1, len(stored) + 1),
        widths=np.full(len(stored), stored.num_columns, np.int32),
        columns=stored.columns,
    )


def _sheet_table(source: Source, columns: Sequence[Column]) -> Table:
    sheets = workbook.read_sheets(source)
    fitting = [sheet for sheet in sheets if find_header(head_lines(text.head(sheet.text)), columns)]
    if len(fitting) > 1:
        both = " and ".join(quote(sheet.title) for sheet in fitting[:2])
        raise InputError(source.path, f"the sheets {both} each name {_wanted(columns)}; keep one")
    # If no sheet fits, reading the first one raises the error that says why.
    sheet = (fitting or sheets)[0]
    try:
        return _text_table(sheet.text, columns, bare_numbers=False)
    except InputError as error:
        raise workbook.sheet_error(source, sheet.title, error) from None


def _text_table(source: Source, columns: Sequence[Column], bare_numbers: bool) -> Table:
    return load_table(source, _layout(source, columns, bare_numbers))


def _layout(source: Source, columns: Sequence[Column], bare_numbers: bool) -> Layout:
    lines = head_lines(text.head(source))
    layout = find_header(lines, columns)
    if layout is None and bare_numbers:
        layout = find_bare_numbers(source, lines)
    if layout is None:
        number, line = lines[0] if lines else (1, "")
        kind = "neither rows of numbers nor a table" if bare_numbers else "not a table"
        cause = f"{kind} with a header that names {_wanted(columns)}: it starts {quote(line)}"
        raise InputError(source.path, cause, number)
    return layout


def load_table(source: Source, layout: Layout) -> Table:
    """Read a text whose layout is already known."""
    batches = []
    size = 0
    for batch in read_batches(source, layout):
        size += batch.nbytes
        check_size(source, size)
        batches.append(batch)
    table = Table(
        source,
        header=layout.header,
        batches=[batch.cells for batch in batches],
        lines=np.hstack([np.zeros(0, int), *(batch.lines for batch in batches)]),
        widths=np.hstack([np.zeros(0, np.int32), *(batch.widths for batch in batches)]),
        decimal_mark="," if layout.separator == ";" else "",
        title=layout.title,
        layout=layout,
    )
    _check_end(table)
    return table


def _check_end(table: Table) -> None:
    """Refuse a file that was cut off: its last row is the only short one, and has no line end."""
    if len(table) < 2:
        return
    least_width = table.widths[:-1].min()
    if table.widths[-1] >= least_width:
        return
    first_line, last_block = deque(text.blocks(table.source), maxlen=1).pop()
    lacks_line_end = first_line == table.lines[-1] and not last_block.endswith("\n")
    if lacks_line_end and len(table.row(-1)) < least_width:
        cause = f"the last row, {quote(last_block.strip())}, is cut short; complete or remove it"
        raise table.error(-1, cause)
