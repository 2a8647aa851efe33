"""The columns that together name a spectrum, as a plate and a well do."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from speclib.ingest.formats.peak_headings import names_property
from speclib.ingest.tables.table import Table

# Rows that differ in one of these were measured apart, whatever their name.
_ACQUISITION = re.compile(
    r"(bio|biol|biological|tech|technical|maldi|target)?"
    r"(plate|platte|plaque|placa|slide|chip|replicate|replica|replikat|rep|repeat|run|batch"
    r"|acquisition|measurement|experiment|day|date|timepoint)(no|nr|num|number|id|name)?"
)
_LEAST_BLOCK = 5  # rows of one name that follow one another, on average


def names_acquisition(heading: str) -> bool:
    return bool(_ACQUISITION.fullmatch(re.sub(r"[\W_]", "", heading[:100].lower())))


def naming_columns(table: Table, spectrum: int, others: Sequence[int]) -> tuple[int, ...]:
    """Return the column `spectrum`, and those others that tell apart spectra of one name.

    Such a column is known by a heading such as "plate", or because each of its values spans
    several spectra, whose names then come again under the next value.
    """
    naming = [spectrum]
    starts = _changes(table, spectrum)
    for position in others:
        heading = table.header[position]
        if not (names_acquisition(heading) or _spans_spectra(table, position, starts)):
            continue
        is_filled = pc.min(pc.binary_length(table.cells(position))).as_py()
        parts = len(pc.unique(joined(table, [*naming, position])))
        if is_filled and 2 * parts <= len(table) and varies(table, position, naming):
            naming.append(position)
    return tuple(sorted(naming))


def _spans_spectra(table: Table, position: int, starts: np.ndarray) -> bool:
    """Whether a column changes only at some of the `starts`, where the name does."""
    if len(table) < _LEAST_BLOCK * (1 + starts.sum()) or names_property(table.header[position]):
        return False
    changes = _changes(table, position)
    return bool(0 < changes.sum() < starts.sum() and starts[changes].all())


def joined(table: Table, positions: Sequence[int]) -> pa.ChunkedArray:
    """Return each row's cells in these columns as one name, such as "plate2:A1"."""
    columns = [table.cells(position) for position in positions]
    return pc.binary_join_element_wise(*columns, ":") if len(columns) > 1 else columns[0]


def varies(table: Table, position: int, within: Sequence[int]) -> bool:
    """Whether a column has several values among rows that agree in the others, or among all."""
    groups = len(pc.unique(joined(table, within))) if within else 1
    return len(pc.unique(joined(table, [*within, position]))) > groups


def _changes(table: Table, position: int) -> np.ndarray:
    cells = table.cells(position)
    return pc.not_equal(cells[1:], cells[:-1]).to_numpy().astype(bool)
