"""A matrix with a row for each spectrum, and masses for headings."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from speclib.errors import InputError
from speclib.ingest.files.text import quote, warn
from speclib.ingest.formats.matrix import (
    bad_cell,
    given,
    matrix_spectrum,
    read_block,
    warn_of_left_out,
)
from speclib.ingest.formats.peak_columns import INTENSITY, MZ, SPECTRUM
from speclib.ingest.formats.peak_headings import is_unnamed, masses_in, names_property
from speclib.ingest.tables.label_columns import LABEL, SAMPLE
from speclib.ingest.tables.numerals import is_number
from speclib.ingest.tables.summary_rows import is_summary
from speclib.ingest.tables.table import Table
from speclib.spectra.spectrum import Spectrum


def read_row_matrix(table: Table, title: str) -> Iterator[Spectrum | InputError]:
    """Yield each row's spectrum, with its label and sample if columns give them."""
    masses = masses_in(table.header)
    positions = np.flatnonzero(~np.isnan(masses)).tolist()
    texts = {i: table.cells(i).to_pylist() for i in np.flatnonzero(np.isnan(masses)).tolist()}
    name = _name_column(table, texts)
    label = next(iter(LABEL.find(table.header)), None)
    sample = next((i for i in SAMPLE.find(table.header) if i != name), None)
    unused = [i for i in texts if i not in (name, label, sample)]
    warn_of_left_out(table, [i for i in unused if not is_unnamed(table.header[i])])
    block = read_block(table, positions)
    overfull = table.overfull
    names = _names(table, texts[name] if name is not None else [""] * len(table), title)
    for row, row_name in enumerate(names):
        repeats_header = np.array_equal(block.values[row], masses[positions])
        if row_name is None or repeats_header:
            continue
        if overfull[row]:
            yield table.overfull_error(row)
        elif block.bad[row].any():
            yield bad_cell(table, row, positions[block.bad[row].argmax()])
        else:
            try:
                yield replace(
                    matrix_spectrum(table, row_name, masses[positions], block.values[row]),
                    label=None if label is None else given(texts[label][row]),
                    sample=None if sample is None else given(texts[sample][row]),
                )
            except ValueError as error:
                yield table.error(row, str(error))


def _name_column(table: Table, texts: dict[int, list[str]]) -> int | None:
    """Return the position of the rows' names. Row numbers serve only for want of better."""
    known = SPECTRUM.find(table.header)
    if known and SPECTRUM.rank(table.header[known[0]]) == 0:
        return known[0]
    unnamed = [i for i in texts if is_unnamed(table.header[i]) or MZ.find([table.header[i]])]
    labels = LABEL.find(table.header)
    worded = [i for i in texts if not all(map(is_number, texts[i])) and i not in labels]
    for position in (*(i for i in unnamed if i in worded), *known, *worded, *unnamed):
        if len(set(texts[position]) - {""}) == len(table):
            return position
    return next((i for i in (*known, *worded) if i not in labels), None)


def _names(table: Table, cells: list[str], title: str) -> list[str | None]:
    """Return each row's name, or None for a row that is no spectrum."""
    heights = [row for row, cell in enumerate(cells) if INTENSITY.rank(cell) is not None]
    # A peak list that lies on its side has a row of intensities, and rows such as "S/N".
    if heights and all(map(names_property, cells)):
        best = INTENSITY.find(cells)[0]
        return [title if row == best else None for row in range(len(cells))]
    names: list[str | None] = []
    for row, cell in enumerate(cells):
        if is_summary(cell) and len(cells) > 1:
            warn(table.source, f"the row {quote(cell)} is left out", int(table.lines[row]))
            names.append(None)
        else:
            names.append(cell or (f"{title}:{row + 1}" if len(cells) > 1 else title))
    return names
