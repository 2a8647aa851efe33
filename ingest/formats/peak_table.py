"""Tables of spectra: choose the reader for their shape, and read peak lists and long tables."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from speclib.errors import InputError
from speclib.ingest.files.remarks import remark
from speclib.ingest.files.source import Source
from speclib.ingest.files.text import head, quote
from speclib.ingest.formats.column_matrix import read_column_matrix
from speclib.ingest.formats.entry_table import is_entry_table, read_entry_table
from speclib.ingest.formats.long_table import named_rows, samples_of, warn_of_mixture
from speclib.ingest.formats.mascot import Parameters, add_parameter, of_peak_list
from speclib.ingest.formats.numeric_titles import without_numeric_titles
from speclib.ingest.formats.peak_columns import INTENSITY, MZ, PeakColumns, peak_columns
from speclib.ingest.formats.peak_headings import (
    TaggedColumn,
    could_be_masses,
    has_decimals,
    is_unnamed,
    masses_in,
    rises,
)
from speclib.ingest.formats.peak_layout import find_peak_layout
from speclib.ingest.formats.peaks import MAX_POINTS, TOO_MANY_POINTS, before_zero, whole_intensities
from speclib.ingest.formats.row_matrix import read_row_matrix
from speclib.ingest.formats.side_by_side import lists_side_by_side, without_tags
from speclib.ingest.formats.stacked_lists import stacked_lists
from speclib.ingest.tables.accounting import without_summaries
from speclib.ingest.tables.layout import SPACE, head_lines
from speclib.ingest.tables.numerals import SPREADSHEET_ERROR, why_bad
from speclib.ingest.tables.parameter_lines import COMMENT_MARKS, parameter_of
from speclib.ingest.tables.summary_rows import summaries
from speclib.ingest.tables.table import ParquetTable, Table, binary_kind, load_table, read_table
from speclib.ingest.tables.workbook import holds_notes, read_sheets, sheet_error
from speclib.spectra.spectrum import Spectrum

_UNNAMED_SHEET = re.compile(r"(?i)(sheet|tabelle|feuille|feuil|hoja|foglio|blad|planilha) ?\d*")


def read_workbook(source: Source) -> Iterator[Spectrum | InputError]:
    """Read each sheet as a table of its own, so that a bad sheet does not lose the others."""
    sheets = read_sheets(source)
    notes = [sheet.title for sheet in sheets if holds_notes(sheet, (MZ, INTENSITY))]
    if 0 < len(notes) < len(sheets):
        remark(source, f"sheets without peaks are left out: {', '.join(map(quote, notes[:20]))}")
        sheets = [sheet for sheet in sheets if sheet.title not in notes]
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
    """Read a table of spectra. A lone spectrum is named `title`, or else after the file."""
    title = title or source.stem
    table, separator, has_mass_headings = _table(source)
    if not len(table):
        raise InputError(source.path, "the table has a header but no peaks")
    if has_mass_headings:
        _refuse_gaps(table, separator)
        yield from read_row_matrix(table, title)
    elif is_entry_table(table):
        yield from read_entry_table(table)
    elif lists := lists_side_by_side(table, separator, title):
        _refuse_gaps(table, separator)
        table.refuse_overfull()
        parameters = _parameters(table)
        for name, columns in lists:
            yield _Points(table, columns).item(name, np.arange(len(table)), parameters)
    elif spectra := read_column_matrix(table, title):
        _refuse_gaps(table, separator)
        yield from spectra
    else:
        yield from _read_lists(replace(table, header=without_tags(table.header)), title)


def _table(source: Source) -> tuple[Table, str, bool]:
    """Return the table, its separator if it is text, and whether its headings are masses."""
    if not binary_kind(source):
        layout, has_mass_headings = find_peak_layout(source)
        return (
            without_numeric_titles(load_table(source, layout)),
            layout.separator,
            has_mass_headings,
        )
    table = _with_index_as_mz(read_table(source, []))
    masses = masses_in(table.header)
    if not MZ.find(table.header) and could_be_masses(masses[~np.isnan(masses)]):
        return table, "", True
    if not TaggedColumn(*MZ).find(table.header):
        cause = "the Parquet table needs 'mz', with one value a row and no lists"
        raise InputError(source.path, f"{cause}, or masses for headings")
    return table, "", False


def _with_index_as_mz(table: Table) -> Table:
    """Name the column in which pandas stores an index without a name, if it holds the masses."""
    index = next((i for i, heading in enumerate(table.header) if is_unnamed(heading)), None)
    if index is None or TaggedColumn(*MZ).find(table.header):
        return table
    values, headings = table.numbers(index)[0].values, masses_in(table.header)
    has_rival = could_be_masses(headings[~np.isnan(headings)])
    is_better = has_decimals(values) and not has_decimals(headings)
    if could_be_masses(values) and (is_better or (rises(values) and not has_rival)):
        return replace(table, header=[*table.header[:index], MZ.name, *table.header[index + 1 :]])
    return table


def _refuse_gaps(table: Table, separator: str) -> None:
    """Between spaces an empty cell leaves no trace, so the cells after it would slip."""
    short = table.widths < (len(table.header) or table.widths.max())
    if separator == SPACE and short.any():
        cause = "the row is short, and spaces do not show which cells are empty"
        raise table.error(int(short.argmax()), f"{cause}; write NA in them, or use tabs")


def _read_lists(table: Table, title: str) -> Iterator[Spectrum | InputError]:
    """Read a table with one column of masses: a list, several in a row, or a long table."""
    columns = peak_columns(table)
    points = _Points(table, columns)
    if columns.spectrum is None and (sums := np.isnan(points.mz) & (points.intensity > 0)).any():
        table = without_summaries(table, sums & summaries(table, columns.mz))
        points = _Points(table, columns)
    pa.default_memory_pool().release_unused()  # Arrow would keep the text of the numbers
    if not len(table):
        raise InputError(table.source.path, "the table has a header but no peaks")
    if np.isnan(points.mz).all():
        raise points.fault(0)
    parameters = _parameters(table)
    lists: Iterable[tuple[str, np.ndarray]]
    if columns.spectrum is None:
        rows = np.flatnonzero(~_comment_rows(table, columns, COMMENT_MARKS if parameters else "#"))
        lists = stacked_lists(table, rows, points.mz, points.intensity, title)
    else:
        lists = list(named_rows(table, columns, columns.spectrum))
        warn_of_mixture(table, points.mz, points.intensity, lists)
    samples = samples_of(table, columns)
    for name, rows in lists:
        item = points.item(name, rows, parameters)
        if samples is not None and isinstance(item, Spectrum):
            item = replace(item, sample=samples[int(rows[0])].as_py())
        yield item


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
        self.signal_to_noise = None
        if columns.signal_to_noise is not None:
            self.signal_to_noise = table.numbers(columns.mz, columns.signal_to_noise)[1].values
        self.picked = columns.picked
        # A name beside empty cells stands for a spectrum without peaks.
        self.blank = np.isnan(self.mz) & np.isnan(self.intensity) & ~mz.bad
        bad_mz = ~(self.mz >= 0) & ~self.blank
        self.overfull = table.overfull
        self.bad = bad_mz | self.overfull
        if intensity is not None:
            self.bad |= intensity.bad
        # The text of the numbers is kept only if a message may have to quote it.
        self.cells = [table.cells(i) for i in positions] if (self.bad | self.blank).any() else []

    def item(self, name: str, rows: np.ndarray, parameters: Parameters) -> Spectrum | InputError:
        """Return the spectrum of these rows, or the error that says why there is none."""
        try:
            item = self._spectrum(name, rows)
            return of_peak_list(item, parameters) if isinstance(item, Spectrum) else item
        except ValueError as error:
            return self.table.error(rows[0], f"in the spectrum that starts here, {error}")

    def _spectrum(self, name: str, rows: np.ndarray) -> Spectrum | InputError:
        source = self.table.source
        if len(rows) > MAX_POINTS:
            return self.table.error(rows[0], TOO_MANY_POINTS)
        if len(rows) and self.mz[rows[0]] < 0:
            known = rows[~np.isnan(self.mz[rows])]
            early = before_zero(self.mz[known], np.nan_to_num(self.intensity[known]))
            rows = np.setdiff1d(rows, known[:early], assume_unique=True)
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


def _comment_rows(table: Table, columns: PeakColumns, marks: str) -> np.ndarray:
    """Find the rows that start with a mark. They are comments if the masses come first."""
    first = table.cells(0)
    marked = [pc.starts_with(first, mark).to_numpy() for mark in marks]
    comments = np.any(marked, axis=0) & (columns.mz == 0)
    if comments.any():
        comments &= ~pc.match_substring_regex(first, SPREADSHEET_ERROR).to_numpy()
    return comments
