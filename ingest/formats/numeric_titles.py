"""Lines of bare numbers that are no peaks: the header that pandas makes up, and lists' numbers."""

import numpy as np
import pyarrow.compute as pc

from speclib.ingest.files.remarks import remark
from speclib.ingest.files.text import quote
from speclib.ingest.formats.peak_headings import has_decimals
from speclib.ingest.tables.table import Table

_LEAST_FIRST_MASS = 10  # below it, a trace may well have started at 0


def without_numeric_titles(table: Table) -> Table:
    """Return the table without such lines, and say so. Stacked lists still find them as titles."""
    if len(table) < 2:
        return table
    rows = np.union1d(_column_numbers(table), _list_numbers(table))
    if len(rows):
        line = quote(" ".join(filter(None, table.row(rows[0]))))
        remark(table.source, f"the line {line} is taken for a heading, and not for a peak")
    return table.without(rows)


def _column_numbers(table: Table) -> np.ndarray:
    """Return the rows "0,1", which pandas writes above columns that have no names."""
    first = table.row(0)[: table.widths[0]]
    if table.header or first != [str(number) for number in range(len(first))]:
        return np.zeros(0, int)
    values = table.numbers(0)[0].values
    rows = np.flatnonzero((values[:-1] == 0) & (values[1:] >= _LEAST_FIRST_MASS)).tolist()
    return np.array([row for row in rows if table.row(row)[: table.widths[row]] == first], int)


def _list_numbers(table: Table) -> np.ndarray:
    """Return the rows that hold only a whole number, and stand above a list of pairs."""
    lone = np.flatnonzero(table.widths[:-1] == 1)
    if not len(lone) or (table.widths[lone + 1] == 1).any():
        return lone[:0]
    cells = table.cells(0)
    lone = lone[pc.utf8_is_digit(cells.take(lone)).to_numpy()]
    if table.header:
        return lone[pc.equal(cells.take(lone + 1), table.header[0]).to_numpy()]
    if 0 not in lone:
        return lone[:0]
    # Among whole masses, a lone number may be a peak that lacks its intensity.
    masses = table.numbers(0)[0].values
    starts_again = (lone == 0) | ~(masses[lone + 1] > masses[lone - 1])
    return lone if has_decimals(masses) else lone[starts_again & (starts_again.sum() > 1)]
