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
from speclib.ingest.formats.matrix_statistics import warn_of_doubtful, why_left_out
from speclib.ingest.formats.naming_columns import joined, names_acquisition, varies
from speclib.ingest.formats.peak_columns import INTENSITY, MZ, SPECTRUM
from speclib.ingest.formats.peak_headings import is_unnamed, masses_in, names_property
from speclib.ingest.tables.label_columns import LABEL, SAMPLE
from speclib.ingest.tables.numerals import is_number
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
    naming = [] if name is None else _naming_columns(table, name, texts)
    unused = [i for i in texts if i not in (*naming, label, sample)]
    warn_of_left_out(table, [i for i in unused if not is_unnamed(table.header[i])])
    block = read_block(table, positions)
    overfull = table.overfull
    cells = [""] * len(table) if name is None else texts[name]
    names = _names(table, cells, block.values, title)
    if len(naming) > 1:
        full_names = joined(table, naming).to_pylist()
        names = [own and full for own, full in zip(names, full_names, strict=True)]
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


def _naming_columns(table: Table, name: int, texts: dict[int, list[str]]) -> list[int]:
    """Return the column of names, with those such as "plate" that tell its repeats apart."""
    known = (i for i in texts if names_acquisition(table.header[i]))
    return sorted([name, *(i for i in known if varies(table, i, [name]))])


def _names(table: Table, cells: list[str], values: np.ndarray, title: str) -> list[str | None]:
    """Return each row's name, or None for a row that is no spectrum."""
    heights = [row for row, cell in enumerate(cells) if INTENSITY.rank(cell) is not None]
    # A peak list that lies on its side has a row of intensities, and rows such as "S/N".
    if heights and all(map(names_property, cells)):
        best = INTENSITY.find(cells)[0]
        return [title if row == best else None for row in range(len(cells))]
    reasons = why_left_out(cells, values)
    for row, why in sorted(reasons.items()):
        which = f"the row {quote(cells[row])}" if cells[row] else "the row without a name"
        warn(table.source, f"{which} is left out ({why})", int(table.lines[row]))
    if len(cells) > 1:
        warn_of_doubtful(table.source, [cell for i, cell in enumerate(cells) if i not in reasons])
    return [
        None if row in reasons else cell or (f"{title}:{row + 1}" if len(cells) > 1 else title)
        for row, cell in enumerate(cells)
    ]
