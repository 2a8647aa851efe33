"""A marker table as a lab lays it out, brought to one header row and a value in every cell."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from statistics import median

import numpy as np
import pyarrow as pa

from speclib.errors import InputError
from speclib.ingest.files.source import Source
from speclib.ingest.sheets.marker_cells import are_forms, read_masses
from speclib.ingest.sheets.marker_columns import (
    COLUMNS,
    MARKER,
    MARKER_SPREAD,
    TAXON,
    is_long,
)
from speclib.ingest.tables.layout import Column
from speclib.ingest.tables.table import Table, binary_kind, read_table
from speclib.ingest.tables.workbook import Merged, read_merged
from speclib.taxa.lineages import implied_lineage

MAX_CELLS = 5_000_000
_DITTO = {'"', "''", "\u201c", "\u201d", "\u2033", "\u3003", "ditto", "idem"}
_CORNER = Column("marker", f"markers peptides {MARKER.synonyms}")  # of a sheet with taxa in columns

Grid = list[list[str]]  # rows of equal length


class _TurnedTable(Table):
    """A table whose rows are the columns of its file. `lines` holds their numbers."""

    def error(self, row: int, cause: str) -> InputError:
        return InputError(self.source.path, f"in column {self.lines[row]}, {cause}")


def read_marker_sheet(source: Source) -> Table:
    """Return the table with its taxa in rows, under one header, and with merged cells filled."""
    try:
        table = read_table(source, COLUMNS)
    except InputError:
        with suppress(InputError):
            table = _filled(source, read_table(source, [_CORNER]))
            if not is_long(table) and _has_taxa_in_columns(table):
                return _turned(table)
        raise
    table = _filled(source, table)
    if not is_long(table):
        if _has_taxa_in_columns(table):
            return _turned(table)
        table = _under_one_header(table)
    table.refuse_overfull()
    return table


def _grid(table: Table) -> Grid:
    width = max(len(table.header), table.widths.max(initial=0))
    if width * len(table) > MAX_CELLS:
        raise InputError(table.source.path, f"it has more than the limit of {MAX_CELLS:,} cells")
    columns = [table.cells(position).to_pylist() for position in range(width)]
    return [list(row) for row in zip(*columns, strict=True)]


def _batches(rows: Grid) -> list[pa.ListArray]:
    return [pa.array(rows, pa.list_(pa.string()))]


def _filled(source: Source, table: Table) -> Table:
    """Return the table with the values that merged cells and ditto marks stand for."""
    rows = _grid(table)
    header = table.header
    if rows and binary_kind(source) == "xlsx":
        for merged in read_merged(source, table.source.path):
            _fill_merged(rows, table.lines, merged)
            if merged.top < table.lines[0] and 1 < merged.left == len(table.header):
                header = table.header + [""] * (min(merged.right, len(rows[0])) - merged.left)
    for above, row in pairwise(rows):
        for position, cell in enumerate(row):
            if cell.casefold() in _DITTO:
                row[position] = above[position]
    return replace(table, header=header, batches=_batches(rows))


def _fill_merged(rows: Grid, lines: np.ndarray, merged: Merged) -> None:
    """Copy a range's first cell to its others. Only a mass is copied sideways, unlike a remark."""
    first, stop = np.searchsorted(lines, [merged.top, merged.bottom + 1])
    if first == stop or lines[first] != merged.top or merged.left > len(rows[first]):
        return
    value = rows[first][merged.left - 1]
    right = min(merged.right, len(rows[first])) if read_masses(value) else merged.left
    for row in rows[first:stop]:
        row[merged.left - 1 : right] = [value] * (right - merged.left + 1)


def _has_taxa_in_columns(table: Table) -> bool:
    """Return whether the masses lie close along the rows, as a marker's do, and not downwards."""
    if TAXON.find(table.header) and MARKER.find(table.header):
        return False
    if any(map(implied_lineage, table.text(TAXON))):
        return False
    rows = _grid(table)
    downwards = _usual_spread(zip(*rows, strict=True))
    return downwards > MARKER_SPREAD / 4 and downwards > 2 * _usual_spread(rows) + 20


def _usual_spread(groups: Iterable[Sequence[str]]) -> float:
    """Return the median range of the masses in these rows or columns."""
    spreads = []
    for cells in groups:
        if lightest := [masses[0].mz for masses in map(read_masses, cells) if masses]:
            spreads.append(max(lightest) - min(lightest))
    return median(spreads) if spreads else 0


def _turned(table: Table) -> Table:
    """Return the columns as rows. A column of text, such as the markers' other names, is none."""
    table.refuse_overfull()
    columns = [list(column) for column in zip(table.header, *_grid(table), strict=True)]
    corner = (TAXON.find(table.header) or _CORNER.find(table.header))[0]
    taxa = [
        position
        for position, column in enumerate(columns)
        if position != corner and any(map(read_masses, column[1:]))
    ]
    rows = [columns[position] for position in taxa]
    header = [TAXON.name, *columns[corner][1:]]
    widths = np.full(len(rows), len(header))
    return _TurnedTable(table.source, header, _batches(rows), np.array(taxa, int) + 1, widths)


def _under_one_header(table: Table) -> Table:
    """Drop the further header rows, which have text and no mass where the rows below have masses.

    A lower row names the markers if the upper one only groups them, as "COL1A2" would.
    """
    rows = _grid(table)
    columns = enumerate(zip(*rows, strict=True))
    with_masses = [position for position, cells in columns if any(map(read_masses, cells))]
    header = table.header
    start = 0
    for row, taxon in zip(rows, table.text(TAXON), strict=True):
        read = [read_masses(row[position]) for position in with_masses]
        is_taxon = bool(taxon) and TAXON.rank(taxon) is None and MARKER.rank(taxon) is None
        if is_taxon or any(read) or None not in read:
            break
        header = header + [""] * (table.widths[start] - len(header))
        if _only_groups(header, rows, with_masses):
            header = [row[i] if i in with_masses else upper for i, upper in enumerate(header)]
        start += 1
    batches = _batches(rows[start:])
    return Table(table.source, header, batches, table.lines[start:], table.widths[start:])


def _only_groups(header: list[str], rows: Grid, positions: list[int]) -> bool:
    """Return whether one heading stands over columns that cannot be forms of one marker."""
    columns = list(zip(*rows, strict=True))
    for left, right in pairwise(position for position in positions if position < len(header)):
        is_continued = header[right] in ("", header[left])
        if is_continued and not are_forms(columns[left], columns[right]):
            return True
    return False
