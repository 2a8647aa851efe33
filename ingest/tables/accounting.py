"""The rule for every table: what its reader did not take is named, and nothing is made up.

A `Table` notes each column that is read through `text`, `values` or `checked`. A reader opens its
table with `reading`, and the user gets one warning about all the rest.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import pyarrow.compute as pc

from speclib.errors import InputError
from speclib.ingest.files.remarks import remark
from speclib.ingest.files.source import Source
from speclib.ingest.files.text import quote, warn
from speclib.ingest.tables.layout import Column
from speclib.ingest.tables.summary_rows import repeated_headers, summaries
from speclib.ingest.tables.table import Table, read_table
from speclib.ingest.tables.units import amounts, with_units

_MOST_NAMED = 20


@contextmanager
def reading(
    source: Source,
    columns: Sequence[Column],
    keys: Sequence[Column] = (),
    matter: Sequence[Column] = (),
    bare_numbers: bool = False,
) -> Iterator[Table]:
    """Give a table's rows of data, and afterwards warn of the columns that were not taken.

    The first of `keys` that the table has, or else its first column, names the rows. `matter` are
    the optional columns whose absence changes the result.
    """
    table = read_table(source, columns, bare_numbers)
    if table.header and len(table):
        key = next((found[0] for column in keys if (found := column.find(table.header))), 0)
        table = with_units(table)
        table = table.without(np.flatnonzero(repeated_headers(table, key)))
        table = without_summaries(table, summaries(table, key))
    table.matter.extend(matter)
    yield table
    warn_of_unused(table)


def without_summaries(table: Table, are_summaries: np.ndarray) -> Table:
    """Return the table without these rows, and say so."""
    rows = np.flatnonzero(are_summaries)
    if len(rows):
        names = (next(filter(None, table.row(row)), "") for row in rows[:_MOST_NAMED])
        cause = f"rows that sum up the others are left out: {_listed(list(map(quote, names)))}"
        if len(rows) > _MOST_NAMED:
            cause += f" and {len(rows) - _MOST_NAMED} more"
        warn(table.source, cause, int(table.lines[rows[0]]))
    return table.without(rows)


def required_amounts(table: Table, column: Column) -> np.ndarray:
    """Return a column of measurements. It is an error if the table lacks it, or if it is empty."""
    position = table.position(column)
    if position is None:
        raise lacking(table, f"the table needs a column {column.name!r}", column)
    values = amounts(table, position)[0]
    if len(values) and np.isnan(values).all():
        cause = f"the column {quote(table.header[position])} holds no {column.name}"
        raise lacking(table, cause)
    return values


def lacking(table: Table, cause: str, *sought: Column) -> InputError:
    """Return an error about a missing column, which names the columns that may have been meant."""
    parts = [cause, *map(_looked_for, sought)]
    if unused := _unused(table):
        parts.append(f"these columns are not used: {unused}. Rename the one that is meant")
    return InputError(table.source.path, "; ".join(parts))


def warn_of_unused(table: Table) -> None:
    """Name the columns that were not taken, and the missing ones that they may have been."""
    if unused := _unused(table):
        missing = [column for column in table.matter if not column.find(table.header)]
        parts = [f"columns that are not used: {unused}", *map(_looked_for, missing)]
        advice = ". To have one read, rename it" if missing or table.left_out else ""
        remark(table.source, "; ".join(parts) + advice)


def _looked_for(column: Column) -> str:
    headings = [column.name, *column.synonyms.split()[:3]]
    return f"found no {column.name} (looked for {', '.join(map(repr, headings))})"


def _unused(table: Table) -> str:
    """List the filled columns that were not taken, each with the reason if there is one."""
    names = []
    for position, heading in enumerate(table.header):
        if position not in table.taken and not _says_nothing(table, position):
            name = quote(heading) if heading else f"column {position + 1}"
            reason = table.left_out.get(position)
            names.append(f"{name} ({reason})" if reason else name)
    return _listed(names)


def _says_nothing(table: Table, position: int) -> bool:
    """Return whether a column is empty, or is the unnamed index that R and pandas write first."""
    cells = table.cells(position)
    if position == 0 and not table.header[0]:
        return bool(pc.all(pc.utf8_is_digit(cells)).as_py())
    return not pc.max(pc.binary_length(cells)).as_py()


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more
