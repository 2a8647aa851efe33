"""What the two kinds of matrix share: a block of intensities, and the spectra made from it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from speclib.errors import InputError
from speclib.ingest.files.text import quote
from speclib.ingest.formats.peaks import MAX_POINTS, TOO_MANY_POINTS
from speclib.ingest.tables.accounting import warn_of_unused
from speclib.ingest.tables.numerals import MISSING, Numbers, parse_numbers, why_bad
from speclib.ingest.tables.table import ParquetTable, Table
from speclib.picking.sampling import kind_of
from speclib.spectra.spectrum import Spectrum

_LEAST_FILLED = 0.001  # of a block's cells; a table with fewer is ragged, and no matrix


def read_block(table: Table, positions: Sequence[int], beside: Sequence[int] = ()) -> Numbers:
    """Return the numbers of many columns, with a row for each of the table's rows.

    They are parsed as one column, which is far quicker than one by one. The columns `beside`
    them only help to show the decimal mark.
    """
    if isinstance(table, ParquetTable):
        columns = table.numbers(*positions)
        return Numbers(*(np.column_stack(part) for part in zip(*columns, strict=True)))
    if table.widths.sum() < _LEAST_FILLED * len(table) * len(positions):
        raise InputError(table.source.path, "the rows are far shorter than the header")
    chunks = []
    for batch in table.batches:
        offsets = batch.offsets.to_numpy()[:, None]
        places = offsets[:-1] + np.asarray(positions)
        chunks.append(
            batch.values.take(pa.array(places.ravel(), mask=(places >= offsets[1:]).ravel()))
        )
    cells = pa.chunked_array(chunks, pa.string()).fill_null("")
    block = parse_numbers([cells, *map(table.cells, beside)], table.decimal_mark)[0]
    return Numbers(*(part.reshape(len(table), len(positions)) for part in block))


def bad_cell(table: Table, row: int, position: int) -> InputError:
    cell = table.row(row)[position]
    where = f" under {quote(table.header[position])}" if table.header else ""
    return table.error(row, f"the intensity {quote(cell)}{where} {why_bad(cell)}")


def given(cell: str) -> str | None:
    """Return a label or a sample, or None if the cell says that there is none."""
    return None if cell.lower() in MISSING else cell


def warn_of_left_out(table: Table, positions: Sequence[int]) -> None:
    table.taken.update(set(range(len(table.header))).difference(positions))
    warn_of_unused(table)


def matrix_spectrum(table: Table, name: str, mz: np.ndarray, values: np.ndarray) -> Spectrum:
    """Return one spectrum of a matrix. A missing value is no point, and among peaks nor is 0.

    Raises ValueError for numbers that cannot be a spectrum.
    """
    if len(mz) > MAX_POINTS:
        raise ValueError(TOO_MANY_POINTS)
    present = ~np.isnan(values)
    spectrum = Spectrum(mz[present], values[present], name, source=table.source.path)
    heights = np.asarray(spectrum.intensity)
    filled = heights != 0
    if filled.all():
        return spectrum
    # Peaks that were put in even bins stand alone between zeros, and a trace's points do not.
    joined = 2 * np.count_nonzero(filled[1:] & filled[:-1]) >= np.count_nonzero(filled)
    if joined and kind_of(spectrum) == "profile":
        return spectrum
    return replace(spectrum, mz=spectrum.mz[filled], intensity=heights[filled], kind="centroid")
