"""Peak lists (one spectrum a file) and long tables (a column names the spectrum)."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from speclib.errors import InputError
from speclib.ingest.files.source import Source
from speclib.ingest.files.text import head, quote, warn
from speclib.ingest.formats.entry_table import is_entry_table, read_entry_table
from speclib.ingest.formats.mascot import Parameters, add_parameter, of_peak_list
from speclib.ingest.formats.peak_columns import (
    INTENSITY,
    MZ,
    SPECTRUM,
    PeakColumns,
    describes_peaks,
    peak_columns,
    signal_to_noise,
)
from speclib.ingest.formats.peaks import MAX_POINTS, TOO_MANY_POINTS, whole_intensities
from speclib.ingest.tables.layout import head_lines
from speclib.ingest.tables.numerals import SPREADSHEET_ERROR, why_bad
from speclib.ingest.tables.parameter_lines import COMMENT_MARKS, parameter_of
from speclib.ingest.tables.table import ParquetTable, Table, read_table
from speclib.ingest.tables.workbook import read_sheets, sheet_error
from speclib.spectra.spectrum import Spectrum

_SUMMARIES = frozenset({"total", "totals", "grand total", "sum", "mean", "average"})
_UNNAMED_SHEET = re.compile(r"(?i)(sheet|tabelle|feuille|feuil|hoja|foglio|blad|planilha) ?\d*")


def read_workbook(source: Source) -> Iterator[Spectrum | InputError]:
    """Read each sheet as a table of its own, so that a bad sheet does not lose the others."""
    sheets = read_sheets(source)
    for title, sheet in sheets:
        name = f"{source.stem}:{title}" if _UNNAMED_SHEET.fullmatch(title) else title
        try:
            for item in read_peak_table(sheet, name if len(sheets) > 1 else source.stem):
                if isinstance(item, InputError):
                    yield sheet_error(source, title, item)
                else:
                    yield replace(item, source=source.path)
        except InputError as error:
            yield sheet_error(source, title, error)


def read_peak_table(source: Source, title: str = "") -> Iterator[Spectrum | InputError]:
    """Read a table of peaks. A lone spectrum is named `title`, or else after the file."""
    table = read_table(source, [MZ, INTENSITY, SPECTRUM], bare_numbers=True)
    if not len(table):
        raise InputError(source.path, "the table has a header but no peaks")
    if is_entry_table(table):
        yield from read_entry_table(table)
        return
    columns = peak_columns(table)
    points = _Points(table, columns)
    pa.default_memory_pool().release_unused()  # Arrow would keep the text of the numbers
    if np.isnan(points.mz).all():
        raise points.fault(0)
    parameters = _parameters(table)
    comment_marks = COMMENT_MARKS if parameters else "#"
    for name, rows in _spectrum_rows(table, columns, title or source.stem, comment_marks):
        try:
            item = points.spectrum(name, rows)
            yield of_peak_list(item, parameters) if isinstance(item, Spectrum) else item
        except ValueError as error:
            yield table.error(rows[0], f"in the spectrum that starts here, {error}")


def _parameters(table: Table) -> Parameters:
    """Return Mascot's parameters from the lines above the table."""
    parameters: Parameters = {}
    if not isinstance(table, ParquetTable) and table.lines[0] > 1 + bool(table.header):
        for number, line in head_lines(head(table.source)):
            if number < table.lines[0] and (parameter := parameter_of(line)):
                add_parameter(parameters, *parameter)
    return parameters


class _Points:
    """The table's masses and intensities, and the rows that cannot be read."""

    def __init__(self, table: Table, columns: PeakColumns) -> None:
        self.table = table
        positions = [i for i in (columns.mz, columns.intensity) if i is not None]
        mz, *others = table.numbers(*positions)
        intensity = others[0] if others else None
        self.mz = mz.values
        self.intensity = np.full(len(table), np.nan) if intensity is None else intensity.values
        self.signal_to_noise = signal_to_noise(table, columns.mz)
        self.picked = self.signal_to_noise is not None or describes_peaks(table)
        # A name beside empty cells stands for a spectrum without peaks.
        self.blank = np.isnan(self.mz) & np.isnan(self.intensity) & ~mz.bad
        bad_mz = ~(self.mz >= 0) & ~self.blank
        self.overfull = table.overfull
        self.bad = bad_mz | self.overfull
        if intensity is not None:
            self.bad |= intensity.bad
        # The text of the numbers is kept only if a message may have to quote it.
        self.cells = [table.cells(i) for i in positions] if (self.bad | self.blank).any() else []

    def spectrum(self, name: str, rows: np.ndarray) -> Spectrum | InputError:
        source = self.table.source
        if len(rows) > MAX_POINTS:
            return self.table.error(rows[0], TOO_MANY_POINTS)
        if (bad := self.bad[rows]).any():
            return self.fault(int(rows[bad.argmax()]))
        if self.blank[rows].all() and len(cells := self.table.row(rows[0])) == 1:
            return self.table.error(rows[0], f"{quote(cells[0])} is not a row of the table")
        rows = rows[~self.blank[rows]]
        intensity = whole_intensities(source, name, self.intensity[rows], self.table.lines[rows])
        ratios = None if self.signal_to_noise is None else self.signal_to_noise[rows]
        return Spectrum(
            self.mz[rows],
            intensity,
            name,
            source=source.path,
            kind="centroid" if self.picked else None,
            signal_to_noise=None if ratios is None or np.isnan(ratios).any() else ratios,
        )

    def fault(self, row: int) -> InputError:
        """Return the error that says why a row cannot be read."""
        if self.overfull[row]:
            return self.table.overfull_error(row)
        has_mz = self.mz[row] >= 0
        what = "intensity" if has_mz else "m/z"
        cell = self.cells[1 if has_mz else 0][row].as_py()
        why = "is negative" if self.mz[row] < 0 else why_bad(cell)
        return self.table.error(row, f"the {what} {quote(cell)} {why}" if cell else "no m/z")


def _spectrum_rows(
    table: Table, columns: PeakColumns, title: str, comment_marks: str
) -> Iterator[tuple[str, np.ndarray]]:
    """Each spectrum's name and rows, in order of first appearance."""
    if columns.spectrum is None:
        yield title, np.flatnonzero(~_comment_rows(table, columns, comment_marks))
        return
    names = pc.dictionary_encode(table.cells(columns.spectrum)).combine_chunks()
    codes = names.indices.to_numpy()
    if (unnamed := names.dictionary.index(pa.scalar("")).as_py()) >= 0:
        cause = f"no name under {quote(table.header[columns.spectrum])}; give it in every row"
        raise table.error(int((codes == unnamed).argmax()), cause)
    order = np.argsort(codes, kind="stable")
    bounds = pairwise([0, *np.cumsum(np.bincount(codes))])
    for name, (start, end) in zip(names.dictionary.to_pylist(), bounds, strict=True):
        rows = order[start:end]
        if len(rows) == 1 and name.lower().rstrip(":") in _SUMMARIES:
            warn(table.source, f"the row {quote(name)} is left out", int(table.lines[rows[0]]))
        elif not (name == table.header[columns.spectrum] and _repeat_header(table, columns, rows)):
            yield name, rows


def _comment_rows(table: Table, columns: PeakColumns, marks: str) -> np.ndarray:
    """Find the rows that start with a mark. They are comments if the masses come first."""
    first = table.cells(0)
    marked = [pc.starts_with(first, mark).to_numpy() for mark in marks]
    comments = np.any(marked, axis=0) & (columns.mz == 0)
    if comments.any():
        comments &= ~pc.match_substring_regex(first, SPREADSHEET_ERROR).to_numpy()
    return comments


def _repeat_header(table: Table, columns: PeakColumns, rows: np.ndarray) -> bool:
    """Whether the rows repeat the header, as they do in tables that were joined end to end."""
    return set(table.cells(columns.mz).take(rows).to_pylist()) == {table.header[columns.mz]}
