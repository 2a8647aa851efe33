"""A matrix with one column of masses, and a column for each spectrum."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from speclib.errors import InputError
from speclib.ingest.files.text import quote, warn
from speclib.ingest.formats.matrix import (
    bad_cell,
    given,
    matrix_spectrum,
    read_block,
    warn_of_left_out,
)
from speclib.ingest.formats.peak_columns import INTENSITY, MZ, NOT_OF_A_PEAK, SPECTRUM
from speclib.ingest.formats.peak_headings import (
    could_be_masses,
    has_digit,
    is_unnamed,
    marks_mass,
    masses_in,
    names_property,
    tagged,
)
from speclib.ingest.formats.peaks import before_zero, is_trace
from speclib.ingest.tables.headings import OF_ANALYTES, why_not_data
from speclib.ingest.tables.label_columns import LABEL
from speclib.ingest.tables.numerals import is_number, why_bad
from speclib.ingest.tables.summary_rows import is_summary
from speclib.ingest.tables.table import Table
from speclib.spectra.spectrum import Spectrum

# Spectra of one matrix are of like height, whereas a peak's height, S/N and resolution are not.
# These are the largest ratios between the typical values of two columns.
_ALIKE = 4
_COMPARABLE = 20
_UNLIKE = 1000
_SPARSE = 0.1  # the share of empty cells that shows peaks which some spectra lack


class ColumnMatrix:
    """A table's masses, and the columns beside them that may be spectra."""

    def __init__(self, table: Table, mz: int, names: dict[int, str]) -> None:
        self.table = table
        self.mz_position = mz
        block = read_block(table, list(names), beside=[mz])
        # A column of text, such as the peaks' annotations, is no spectrum.
        numeric = block.bad.sum(axis=0) <= (~np.isnan(block.values)).sum(axis=0)
        self.names = {i: names[i] for i, keep in zip(names, numeric, strict=True) if keep}
        self.values, self.bad = block.values[:, numeric], block.bad[:, numeric]
        self.mz = table.numbers(mz, *list(self.names)[:3])[0].values.copy()
        unread = np.flatnonzero(np.isnan(self.mz)).tolist()
        cells = table.cells(mz).take(np.array(unread, int)).to_pylist()
        self.mz[unread] = masses_in([cell if marks_mass(cell) else "" for cell in cells])
        self.other_rows = {
            row: cell for row, cell in zip(unread, cells, strict=True) if np.isnan(self.mz[row])
        }

    @property
    def is_trace(self) -> bool:
        rows = self.mz > 0
        return is_trace(self.mz[rows], np.nan_to_num(self.values[rows]).sum(axis=1))

    @property
    def spread(self) -> float:
        """The ratio between the highest and the lowest of the columns' typical values."""
        filled = (column[column > 0] for column in self.values.T)
        medians = [np.median(column) for column in filled if len(column)]
        return float(max(medians) / min(medians)) if medians else np.inf

    @property
    def is_sparse(self) -> bool:
        """Whether most columns lack some peaks. A list's intensities lack none."""
        empty = np.nan_to_num(self.values[self.mz > 0]) == 0
        return bool(empty.mean() >= _SPARSE and empty.any(axis=0).mean() > 0.5)

    def spectra(self) -> Iterator[Spectrum | InputError]:
        table = self.table
        table.refuse_overfull()
        labels = self._labels()
        rows = np.flatnonzero(~np.isnan(self.mz))
        rows = rows[before_zero(self.mz[rows], np.nan_to_num(self.values[rows]).sum(axis=1)) :]
        if (negative := self.mz[rows] < 0).any():
            raise table.error(rows[negative.argmax()], "the m/z is negative")
        for index, (position, name) in enumerate(self.names.items()):
            if (bad := self.bad[rows, index]).any():
                yield bad_cell(table, rows[bad.argmax()], position)
                continue
            try:
                spectrum = matrix_spectrum(table, name, self.mz[rows], self.values[rows, index])
                yield replace(spectrum, label=given(labels.get(position, "")))
            except ValueError as error:
                yield InputError(table.source.path, f"in the spectrum {quote(name)}, {error}")

    def _labels(self) -> dict[int, str]:
        """Return the cells of a row of labels. Other rows without a mass are sums, or errors."""
        labels: dict[int, str] = {}
        for row, cell in self.other_rows.items():
            if LABEL.rank(cell) is not None and not labels:
                labels = dict(enumerate(self.table.row(row)))
            elif is_summary(cell):
                line = int(self.table.lines[row])
                warn(self.table.source, f"the row {quote(cell)} is left out", line)
            else:
                cause = f"the m/z {quote(cell)} {why_bad(cell)}" if cell else "no m/z"
                raise self.table.error(row, cause)
        return labels


def read_column_matrix(table: Table, title: str) -> Iterator[Spectrum | InputError] | None:
    """Return the spectra, or None if the columns beside the masses describe one list's peaks."""
    if not table.header:
        return _bare_traces(table, title)
    mz = table.position(MZ)
    if mz is None or "kda" in table.header[mz].lower() or NOT_OF_A_PEAK.find(table.header):
        return None
    stated = _intensity_columns(table, title)
    names = stated or _unknown_columns(table, mz, title)
    if not names or _is_long_table(table, mz):
        return None
    matrix = ColumnMatrix(table, mz, names)
    # Masses that repeat, as in a long table, are no common axis.
    masses = matrix.mz[matrix.mz > 0]
    if not matrix.names or not (could_be_masses(masses) or (stated and len(masses) < 2)):
        return None
    if not stated and not _holds_spectra(matrix):
        return None
    if len(matrix.names) == 1 and not has_digit(*matrix.names.values()):
        matrix.names = dict.fromkeys(matrix.names, title)
    unused = (i for i, heading in enumerate(table.header) if not is_unnamed(heading))
    warn_of_left_out(table, [i for i in unused if i != mz and i not in matrix.names])
    return matrix.spectra()


def _is_long_table(table: Table, mz: int) -> bool:
    """Whether a column such as "sample" gives one name to many rows, and so is no spectrum."""
    for position in SPECTRUM.find(table.header):
        cells = table.cells(position)
        cells = cells.filter(pc.not_equal(cells, ""))
        if not 0 < 2 * len(pc.unique(cells)) <= len(cells):
            continue
        changes = pc.not_equal(cells[1:], cells[:-1]).to_numpy()
        if position < mz or not is_number(cells[0].as_py()) or changes.mean() < 0.2:
            return True
    return False


def _intensity_columns(table: Table, title: str) -> dict[int, str]:
    """Return the name of each spectrum whose heading is like "Intensity A1" or "intensity.1"."""
    found = {i: one for i, cell in enumerate(table.header) if (one := tagged(cell, INTENSITY))}
    best = min((INTENSITY.rank(one.word) or 0 for one in found.values()), default=0)
    tags = {i: one.tag for i, one in found.items() if INTENSITY.rank(one.word) == best}
    if len(set(tags.values())) < 2:
        return {}
    if all(tag.isdigit() or not tag for tag in tags.values()):
        return {position: f"{title}:{index + 1}" for index, position in enumerate(tags)}
    named = {position: tag for position, tag in tags.items() if tag}
    # Beside a plain "intensity", the others are more likely to be its variants than spectra.
    are_variants = len(named) < len(tags) and not all(map(has_digit, named.values()))
    return {} if are_variants or len(named) < 2 else named


def _unknown_columns(table: Table, mz: int, title: str) -> dict[int, str]:
    """Return the headings that may name spectra. None does beside a column of intensities."""
    if INTENSITY.find(table.header):
        return {}
    return {
        position: f"{title}:{position}" if is_unnamed(heading) else heading
        for position, heading in enumerate(table.header)
        if position != mz
        and not names_property(heading)
        and not why_not_data(heading, OF_ANALYTES, in_series=False)
        and not (position < mz and (is_unnamed(heading) or _numbers_rows(table, position)))
        and (heading or any(table.cells(position)[:100].to_pylist()))
    }


def _numbers_rows(table: Table, position: int) -> bool:
    return bool((np.diff(table.numbers(position)[0].values) == 1).all())


def _holds_spectra(matrix: ColumnMatrix) -> bool:
    """Whether columns with unknown headings are spectra. Where that is unclear, it is an error."""
    if matrix.is_trace:
        return True
    table, names = matrix.table, list(matrix.names.values())
    if len(names) < 2:
        return False
    if all(map(has_digit, names)) and matrix.spread <= _UNLIKE:
        return True
    others = (heading for i, heading in enumerate(table.header) if i != matrix.mz_position)
    if any(names_property(heading) and not is_summary(heading) for heading in others):
        return False
    if matrix.is_sparse and matrix.spread <= _UNLIKE:
        return True
    if len(names) > 2 and matrix.spread <= _ALIKE:
        cause = f"each column, from {quote(names[0])}, is read as a spectrum"
        warn(table.source, f"{cause}; if they describe one list's peaks, name one 'intensity'")
        return True
    if matrix.spread > _COMPARABLE and len(names) < 6:
        return False
    cause = f"{quote(names[0])} and {quote(names[1])} may be spectra, or describe one list's peaks"
    advice = "for a column for each spectrum, head them as in 'intensity A1'"
    raise InputError(table.source.path, f"{cause}; {advice}, or else name one 'intensity'")


def _bare_traces(table: Table, title: str) -> Iterator[Spectrum | InputError] | None:
    """Read a table without a header as a matrix only if it holds traces of like height."""
    width = int(table.widths.min())
    if width < 3:
        return None
    matrix = ColumnMatrix(table, 0, {i: f"{title}:{i}" for i in range(1, width)})
    masses = matrix.mz[matrix.mz > 0]
    if len(matrix.names) < 2 or not could_be_masses(masses) or not matrix.is_trace:
        return None
    if matrix.spread > _COMPARABLE or _numbers_rows(table, 0):
        return None
    warn(table.source, f"no header, so the columns are read as m/z and {len(matrix.names)} traces")
    return matrix.spectra()
