"""A matrix with one column of masses, and a column for each spectrum."""

from collections.abc import Collection, Iterator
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
from speclib.ingest.formats.matrix_headings import intensity_columns, numbers_rows, unknown_columns
from speclib.ingest.formats.matrix_statistics import (
    ALIKE,
    are_counts,
    typical,
    warn_of_doubtful,
    why_left_out,
)
from speclib.ingest.formats.peak_columns import MZ, NOT_OF_A_PEAK, SPECTRUM
from speclib.ingest.formats.peak_headings import (
    are_same_ions,
    could_be_masses,
    has_digit,
    is_unnamed,
    marks_mass,
    masses_in,
    surely_property,
)
from speclib.ingest.formats.peaks import before_zero, is_trace
from speclib.ingest.tables.label_columns import LABEL
from speclib.ingest.tables.numerals import is_number, why_bad
from speclib.ingest.tables.summary_rows import is_summary, summaries
from speclib.ingest.tables.table import Table
from speclib.spectra.spectrum import Spectrum

# Spectra of one matrix are of like height, whereas a peak's height, S/N and resolution are not.
# These are the largest ratios between the typical values of two columns.
_COMPARABLE = 20
_UNLIKE = 1000
_SPARSE = 0.1  # the share of empty cells that shows peaks which some spectra lack
_MOST_COUNTED = 9  # modifications of one peptide, and the like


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

    def leave_out(self, reasons: dict[int, str]) -> None:
        """Drop the columns with these indices in `names`. The table keeps the reasons."""
        if reasons:
            positions = list(self.names)
            self.table.left_out.update({positions[i]: why for i, why in reasons.items()})
            keep = [i for i in range(len(positions)) if i not in reasons]
            self.names = {positions[i]: self.names[positions[i]] for i in keep}
            self.values, self.bad = self.values[:, keep], self.bad[:, keep]

    def leave_out_others(self, suspects: Collection[int]) -> None:
        """Drop the columns of masses and statistics. `suspects` are positions in the table."""
        again = (i for i, column in enumerate(self.values.T) if are_same_ions(self.mz, column))
        self.leave_out(dict.fromkeys(again, "masses"))
        indices = {i for i, position in enumerate(self.names) if position in suspects}
        self.leave_out(why_left_out(list(self.names.values()), self.peaks.T, indices))

    @property
    def peaks(self) -> np.ndarray:
        """The values in the rows that have a mass."""
        return self.values[self.mz > 0]

    @property
    def is_trace(self) -> bool:
        rows = self.mz > 0
        return is_trace(self.mz[rows], np.nan_to_num(self.values[rows]).sum(axis=1))

    @property
    def sizes(self) -> np.ndarray:
        """The typical values of the columns that have any, in rising order."""
        sizes = np.array([typical(column) for column in self.peaks.T])
        return np.sort(sizes[sizes > 0])

    @property
    def spread(self) -> float:
        """The ratio between the highest and the lowest of the columns' typical values."""
        sizes = self.sizes
        return float(sizes[-1] / sizes[0]) if len(sizes) else np.inf

    @property
    def alike(self) -> int:
        """The largest number of columns whose typical values are alike."""
        sizes = self.sizes
        ends = np.searchsorted(sizes, ALIKE * sizes, side="right")
        return int((ends - np.arange(len(sizes))).max(initial=0))

    @property
    def is_sparse(self) -> bool:
        """Whether most columns lack some peaks. A list's intensities lack none."""
        empty = np.nan_to_num(self.peaks) == 0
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
        sums = np.flatnonzero(summaries(self.table, self.mz_position)) if self.other_rows else ()
        for row, cell in self.other_rows.items():
            if LABEL.rank(cell) is not None and not labels:
                labels = dict(enumerate(self.table.row(row)))
            elif is_summary(cell) or row in sums:
                line = int(self.table.lines[row])
                warn(self.table.source, f"the row {quote(cell)} is left out", line)
            elif not cell.startswith("# "):  # a comment in a workbook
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
    stated = intensity_columns(table, title)
    plain, suspects = (stated, {}) if stated else unknown_columns(table, mz, title)
    if not (plain or suspects) or _is_long_table(table, mz):
        return None
    matrix = ColumnMatrix(table, mz, dict(sorted((plain | suspects).items())))
    # Masses that repeat, as in a long table, are no common axis.
    masses = matrix.mz[matrix.mz > 0]
    if not matrix.names or not (could_be_masses(masses) or (stated and len(masses) < 2)):
        return None
    if not stated:
        matrix.leave_out_others(suspects)
        _drop_lone_suspects(matrix, suspects)
        if not matrix.names or not _holds_spectra(matrix):
            return None
        doubted = {i for i, position in enumerate(matrix.names) if position in suspects}
        warn_of_doubtful(table.source, list(matrix.names.values()), doubted)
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


def _drop_lone_suspects(matrix: ColumnMatrix, suspects: Collection[int]) -> None:
    """Without spectra to compare them with, doubtful columns stay only if they are alike."""
    doubted = [i for i, position in enumerate(matrix.names) if position in suspects]
    if doubted and len(matrix.names) - len(doubted) < 2:
        least = 2 if all(map(has_digit, matrix.names.values())) else 3
        is_signed = np.mean(matrix.peaks < 0) > 0.2
        if matrix.alike < least or is_signed or are_counts(matrix.peaks, _MOST_COUNTED):
            matrix.leave_out(dict.fromkeys(doubted, ""))


def _holds_spectra(matrix: ColumnMatrix) -> bool:
    """Whether columns with unknown headings are spectra. Where that is unclear, it is an error."""
    if matrix.is_trace:
        return True
    table, names = matrix.table, list(matrix.names.values())
    if len(names) < 2:
        return False
    are_numbered = all(map(has_digit, names))
    if are_counts(matrix.peaks, _MOST_COUNTED):
        # In a table of which spectrum has which peak, nearly every peak is in some spectrum.
        is_presence = are_counts(matrix.peaks, 1) and (matrix.peaks > 0).any(axis=1).mean() > 0.9
        return (are_numbered or (is_presence and len(names) > 2)) and _warn_of_guess(matrix)
    if are_numbered and (matrix.spread <= _UNLIKE or matrix.alike > 2):
        return True
    others = (cell for i, cell in enumerate(table.header) if i not in matrix.names)
    has_properties = any(surely_property(cell) and MZ.rank(cell) is None for cell in others)
    if matrix.is_sparse and matrix.spread <= _UNLIKE and not has_properties:
        return True
    if matrix.alike > max(2, len(names) / 2):
        return _warn_of_guess(matrix)
    if has_properties or (matrix.spread > _COMPARABLE and len(names) < 6):
        return False
    cause = f"{quote(names[0])} and {quote(names[1])} may be spectra, or describe one list's peaks"
    advice = "for a column for each spectrum, head them as in 'intensity A1'"
    raise InputError(table.source.path, f"{cause}; {advice}, or else name one 'intensity'")


def _warn_of_guess(matrix: ColumnMatrix) -> bool:
    cause = f"each column, from {quote(next(iter(matrix.names.values())))}, is read as a spectrum"
    advice = "if they describe one list's peaks, name one 'intensity', or remove them"
    warn(matrix.table.source, f"{cause}; {advice}")
    return True


def _bare_traces(table: Table, title: str) -> Iterator[Spectrum | InputError] | None:
    """Read a table without a header as a matrix only if it holds traces of like height."""
    width = int(table.widths.min())
    if width < 3:
        return None
    matrix = ColumnMatrix(table, 0, {i: f"{title}:{i}" for i in range(1, width)})
    masses = matrix.mz[matrix.mz > 0]
    if len(matrix.names) < 2 or not could_be_masses(masses) or not matrix.is_trace:
        return None
    if matrix.spread > _COMPARABLE or numbers_rows(table, 0):
        return None
    warn(table.source, f"no header, so the columns are read as m/z and {len(matrix.names)} traces")
    return matrix.spectra()
