"""Find the header of a text table of spectra, which in a matrix need not name any column."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from speclib.errors import InputError
from speclib.ingest.files import text
from speclib.ingest.files.source import Source
from speclib.ingest.formats.peak_columns import INTENSITY, MZ, SPECTRUM
from speclib.ingest.formats.peak_headings import (
    TaggedColumn,
    could_be_masses,
    has_decimals,
    has_digit,
    is_unnamed,
    marks_mass,
    masses_in,
    rises,
    tagged,
)
from speclib.ingest.tables.label_columns import LABEL
from speclib.ingest.tables.layout import (
    SEPARATORS,
    Layout,
    Line,
    find_bare_numbers,
    find_header,
    head_lines,
    is_comment,
    split,
)
from speclib.ingest.tables.numerals import MISSING, is_number

_COMMENTED_NUMBERS = re.compile(r"# [0-9][-+0-9eE.,;\s]{40,}")  # a header that NumPy wrote
_ROWS_SEEN = 20
_TITLE_LINES = 30
_FEW_MASSES = 3
_MANY_MASSES = 6  # so many cells of a peak's row hardly ever rise from left to right


class PeakLayout(NamedTuple):
    layout: Layout
    has_mass_headings: bool = False


class _Top(NamedTuple):
    """A line that may be a matrix's header, and the first rows below it."""

    number: int
    separator: str
    header: list[str]  # with "" put in front where R gave its row names no heading
    rows: list[list[str]]
    quoted: bool  # the headings are in quotes, and the numbers below are not

    def layout(self, header: list[str]) -> Layout:
        return Layout(self.separator, header, self.number + 1)

    def column(self, position: int) -> list[str]:
        return [row[position] if position < len(row) else "" for row in self.rows]


def find_peak_layout(source: Source) -> PeakLayout:
    """Return the layout of a table of spectra. Any other text is an error."""
    lines = head_lines(_long_head(source))
    named = find_header(lines, [MZ, INTENSITY, SPECTRUM]) or _tagged_header(lines)
    for top in _tops(lines):
        if named and top.number >= named.first_line:
            break
        if _has_mass_headings(source, top):
            return PeakLayout(top.layout(top.header), has_mass_headings=True)
        if not named and _has_masses_as_row_names(top):
            return PeakLayout(top.layout([MZ.name, *top.header[1:]]))
    if layout := named or find_bare_numbers(source, lines):
        return PeakLayout(layout)
    number, line = lines[0] if lines else (1, "")
    cause = "neither rows of numbers nor a table with a header that names 'mz' or gives masses"
    raise InputError(source.path, f"{cause}: it starts {text.quote(line)}", number)


def is_matrix(source: Source) -> bool:
    """Whether a text has masses for its headings or its row names."""
    tops = _tops(head_lines(_long_head(source)))
    return any(_has_mass_headings(source, top) or _has_masses_as_row_names(top) for top in tops)


def _long_head(source: Source) -> str:
    """Return the start of the text, with some whole lines even if each holds a trace."""
    head = text.head(source)
    if len(head) < text.HEAD_CHARACTERS:
        return head
    if head.count("\n") < 4:
        head = ""
        for piece in text.pieces(source):
            head += piece
            if head.count("\n") >= 4 or len(head) > 4 * text.MAX_LINE:
                break
        else:
            return head
    return "".join(line + "\n" for line in head.split("\n")[:-1]) or head[: text.HEAD_CHARACTERS]


def _tagged_header(lines: list[Line]) -> Layout | None:
    """Find a header in which a mass and an intensity have one tag, as in "mz_A1,int_A1"."""
    if len(lines) > 1 and all(is_number(line.split()[0]) for _, line in lines[:2] if line.split()):
        return None
    layout = find_header(lines, [TaggedColumn(*MZ), TaggedColumn(*INTENSITY[:2])])
    if layout is None:
        return None
    masses, heights = (
        {found.tag for heading in layout.header if (found := tagged(heading, column))}
        for column in (MZ, INTENSITY)
    )
    numbered = all(tag.isdigit() for tag in masses | heights)
    return layout if masses & heights or numbered else None


def _tops(lines: list[Line]) -> Iterator[_Top]:
    """Yield the first line that stands above rows of numbers and is as wide as they are."""
    if lines and _COMMENTED_NUMBERS.fullmatch(lines[0][1]):
        lines = [(lines[0][0], lines[0][1][2:]), *lines[1:]]
    lines = [(number, line) for number, line in lines if not is_comment(line)]
    for index, (number, line) in enumerate(lines[: min(_TITLE_LINES, len(lines) - 1)]):
        below = [row for _, row in lines[index + 1 : index + 1 + _ROWS_SEEN]]
        # Commas and spaces may also stand inside cells, so they are tried last.
        separator = next((one for one in SEPARATORS if one in line and one in below[0]), None)
        if separator is None:
            continue
        first = split(below[0], separator)
        has_labels = LABEL.find(first[:1]) and not any(map(is_number, first))
        if not (has_labels or any(map(is_number, first))):
            continue
        header = split(line, separator)
        rows = [split(row, separator) for row in below]
        width = max(map(len, rows))
        if width == len(header) + 1 and _has_row_names(header, rows, below[0]):
            header = ["", *header]
        if len(header) >= max(width, 2):
            quoted = line.count('"') >= 2 * len(header) - 2 > below[0].count('"') + 2
            yield _Top(number, separator, header, rows, quoted)
            return


def _has_row_names(header: list[str], rows: list[list[str]], first_row: str) -> bool:
    """Whether the extra cell of each row is its name, as R's write.table gives it.

    A title that happens to be one cell shorter than the rows is no such header.
    """
    if len(set(map(len, rows))) > 1 or not all(header):
        return False
    names = [row[0] for row in rows]
    numbered = names == [str(number + 1) for number in range(len(names))]
    if first_row.startswith('"') or numbered or not any(map(is_number, names)):
        return True
    if any(map(is_number, header)):
        return len(header) >= _MANY_MASSES
    are_words = not any(" " in heading for heading in header)
    return are_words and (all(map(has_digit, header)) or first_row.count("\t") > 2)


def _has_mass_headings(source: Source, top: _Top) -> bool:
    """Whether the headings are masses, and so neither samples' numbers nor a first peak."""
    masses = masses_in(top.header)
    positions = np.flatnonzero(~np.isnan(masses))
    masses = masses[positions]
    if not could_be_masses(masses) or not _holds_numbers(top, positions):
        return False
    if len(masses) < _MANY_MASSES and max(map(len, top.rows)) < positions[-1]:
        return False  # a title with some numbers in it
    if positions[0] > 0 and _has_masses_down_the_side(source, top, masses):
        return False
    if all(marks_mass(top.header[i]) for i in positions[:_ROWS_SEEN]):
        return has_decimals(masses) or len(masses) > 2
    if len(masses) < _FEW_MASSES or (len(masses) < _MANY_MASSES and not has_decimals(masses)):
        return False
    texts = np.setdiff1d(np.arange(len(top.header)), positions)
    if top.quoted or any(_is_heading(top, position) for position in texts[:_ROWS_SEEN]):
        return True
    return _only_header_rises(source, top, positions, masses)


def _has_masses_down_the_side(source: Source, top: _Top, headings: np.ndarray) -> bool:
    """Whether the masses are in the first column, so that numeric headings number samples."""
    corner = top.header[:1]
    if SPECTRUM.find(corner) or not _names_are_masses(top):
        return False
    side = has_decimals(masses_in(top.column(0)))
    if side != has_decimals(headings) or MZ.find(corner):
        return side or not has_decimals(headings)
    if not is_unnamed(top.header[0]):
        return False
    cause = "both the headings and the first column could be masses"
    raise InputError(source.path, f"{cause}; head that column 'mz' or 'spectrum'", top.number)


def _holds_numbers(top: _Top, positions: np.ndarray) -> bool:
    cells = [cell for position in positions[:50] for cell in top.column(position)]
    return sum(is_number(cell) or cell.lower() in MISSING for cell in cells) > 0.8 * len(cells)


def _is_heading(top: _Top, position: int) -> bool:
    """Whether a cell of the first line heads the names of spectra, or their labels."""
    heading = top.header[position]
    if is_unnamed(heading):
        return position == 0 and all(top.column(position))
    known = any(column.rank(heading) is not None for column in (SPECTRUM, LABEL, MZ))
    return known and heading not in top.column(position)


def _only_header_rises(
    source: Source, top: _Top, positions: np.ndarray, masses: np.ndarray
) -> bool:
    """Tell a line of bare masses from the first peak of a list that has further columns."""
    seen = positions[:50]
    below = np.array([masses_in(top.column(position)) for position in seen]).T
    if not rises(masses) or 2 * sum(rises(row) and row[0] > 0 for row in below) > len(below):
        return False
    whole = np.vstack([masses[:50], below])
    by_mass = rises(whole[:, 0]) or (rises(-whole[:, 0]) and could_be_masses(whole[:, 0]))
    by_height = any(rises(-column) for column in whole.T[1:]) and could_be_masses(whole[:, 0])
    if len(masses) >= 2 * _MANY_MASSES:
        return True
    if len(masses) >= _MANY_MASSES:
        return len(below) < 2 * _FEW_MASSES or not (by_mass or by_height)
    if len(below) < 2 or by_mass or by_height or not (masses % 1 > 0).all():
        return False
    cause = "the first line may be a peak, or the masses of a matrix with a column for each"
    advice = "add a header 'mz,intensity' to peaks, or a column 'spectrum' to a matrix"
    raise InputError(source.path, f"{cause}; {advice}", top.number)


def _has_masses_as_row_names(top: _Top) -> bool:
    """Whether the first column holds masses, though its heading does not say so."""
    names = [name for name in top.column(0) if LABEL.rank(name) is None]
    marked = all(map(marks_mass, names)) and not is_number(top.header[0])
    # MetaboAnalyst's tables have a row of samples, and a row of labels below it.
    has_labels = len(names) < len(top.rows) and len(top.header) == len(top.rows[0]) > 2
    labelled = has_labels and bool(SPECTRUM.find(top.header[:1]))
    return (marked or labelled or is_unnamed(top.header[0])) and _names_are_masses(top)


def _names_are_masses(top: _Top) -> bool:
    names = [name for name in top.column(0) if LABEL.rank(name) is None]
    values = masses_in(names)
    if not could_be_masses(values):
        return False
    return has_decimals(values) or (rises(values) and values[0] >= 100)
