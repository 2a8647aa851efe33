"""Find a text table's separator, its header, and the columns that a reader asks for."""

import csv
import io
import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from speclib.errors import InputError
from speclib.formulas import unescaped
from speclib.ingest.files.source import Source
from speclib.ingest.files.text import quote
from speclib.ingest.tables.numerals import MISSING, SPREADSHEET_ERROR, is_number
from speclib.ingest.tables.parameter_lines import QUALIFIED, follows_parameter, without_parameters

HEAD_LINES = 200
SPACE = " "  # any run of spaces and tabs
NO_SEPARATOR = "\0"  # never in a text, so a line is one cell
SEPARATORS = ("\t", ";", ",", "|", SPACE)
_UNIT = re.compile(r"\([^()]*\)|\[[^\[\]]*\]|[ _/,]+(k?da|th|amu|a\.?u\.?|counts|cps)\s*$")
_ONLY_UNIT = re.compile(r"(?i)|-|[(\[]?(da|th|u|m/z|a\.?u\.?|counts|cps|%|s|min|ppm)[)\]]?")
_TWO_WORDS = re.compile(r"(?i)Quality Fac|Rel\. Int|Bk\. Peak")  # headings of flexAnalysis

Line = tuple[int, str]  # a line's number and its text


class Column(NamedTuple):
    """A column to look for. Synonyms are in order of preference, and separated by spaces."""

    name: str
    synonyms: str = ""
    required: bool = True

    def rank(self, heading: str) -> int | None:
        """Return 0 for the column's own name, more for a synonym, and None for other headings."""
        ranks = _ranks(self)
        return next((ranks[key] for key in _keys(heading[:100]) if key in ranks), None)

    def find(self, header: Sequence[str]) -> list[int]:
        """Return the positions of the headings that fit, best first."""
        fitting = [
            (rank, position)
            for position, heading in enumerate(header)
            if (rank := self.rank(heading)) is not None
        ]
        return [position for _, position in sorted(fitting)]


class Layout(NamedTuple):
    separator: str
    header: list[str]  # empty if the table has none
    first_line: int  # of the data
    title: str = ""  # the first line left out above a table without a header


def head_lines(head: str) -> list[Line]:
    """Return the first lines of a text that hold more than separators and quotes."""
    numbered = enumerate(io.StringIO(head), 1)
    filled = ((number, line.rstrip("\n")) for number, line in numbered if line.strip(' \t,;"\n'))
    return list(islice(filled, HEAD_LINES))


def find_header(lines: list[Line], columns: Sequence[Column]) -> Layout | None:
    """Find the line above the data that names most of the columns, and all the required ones.

    Of two lines that name as many, one with a number below it wins, and otherwise the first.
    """
    all_lines, lines = lines, without_parameters(lines)
    best = None
    best_score = (0, False)
    for index, (number, line) in enumerate(lines):
        below_number, below = _first_uncommented(lines[index + 1 :])
        if _only_numbers(line) and _only_numbers(below):
            break
        separators = [separator for separator in SEPARATORS if separator in line]
        for separator in (*separators, NO_SEPARATOR):
            if separator == SPACE and _is_split_evenly(best, number, line, below):
                continue  # The space in "Sample No" parts no columns.
            header = _headings(line, below, separator)
            named = _count_named(header, columns)
            if not named:
                continue
            row = split(below, separator)
            score = (named, any(map(is_number, row)))
            if score > best_score:
                units_follow = bool(row) and all(map(_ONLY_UNIT.fullmatch, row))
                header_end = below_number if units_follow else number
                if _only_numbers(below) and follows_parameter(all_lines, number, below_number):
                    header_end = below_number - 1
                best = Layout(separator, header, header_end + 1)
                best_score = score
    return best


def _is_split_evenly(best: Layout | None, number: int, line: str, below: str) -> bool:
    """Whether this line is the best header already, with as many separators as the row below."""
    if best is None or best.first_line != number + 1:
        return False
    return line.count(best.separator) == below.count(best.separator) > 1


def _first_uncommented(lines: list[Line]) -> Line:
    return next(((number, line) for number, line in lines if not is_comment(line)), (0, ""))


def _count_named(header: list[str], columns: Sequence[Column]) -> int:
    """Count the columns that a header names. The count is 0 if it lacks a required one."""
    if not any(map(str.isalpha, "".join(header))):
        return 0
    named = [column for column in columns if column.find(header)]
    return len(named) if all(column in named for column in columns if column.required) else 0


def find_bare_numbers(source: Source, lines: list[Line]) -> Layout | None:
    """Return the layout of a table of numbers without a header, or None if this is not one."""
    all_lines = lines
    lines = [
        (number, re.sub(QUALIFIED, r"\1", re.sub(r"\s#.*", "", line)))
        for number, line in without_parameters(lines)
        if not is_comment(line)
    ]
    separator, widths = _numeric_separator(lines)
    numeric = [index for index, width in enumerate(widths) if width]
    if not numeric:
        return None
    start = numeric[0]
    if 2 * len(numeric) < len(lines) - start:
        return None
    number, line = lines[start]
    if separator == "," and all(is_number(text.strip()) for _, text in lines[start:]):
        cause = f"{quote(line)} may be one number or two; add a header line, 'mz' or 'mz,intensity'"
        raise InputError(source.path, cause, number)
    above = [text for _, text in lines[:start]]
    # A header would stand below Mascot's parameters, so a line above them is a title.
    is_adjacent = above and not follows_parameter(all_lines, lines[start - 1][0], number)
    texts = [text for (_, text), width in zip(lines, widths, strict=True) if not width][start:]
    may_be_header = is_adjacent and _may_be_header(above[-1], separator, widths[start])
    if may_be_header and not _is_one_of_titles(above[-1], texts):
        return None
    return Layout(separator, header=[], first_line=number, title=above[0] if above else "")


def _numeric_separator(lines: list[Line]) -> tuple[str, list[int]]:
    """Return the separator that gives most rows of numbers, and each line's width with it."""
    widths = {
        separator: [_numeric_width(line, separator) for _, line in lines]
        for separator in SEPARATORS
    }

    def merit(separator: str) -> tuple[int, bool]:
        numeric_rows = sum(map(bool, widths[separator]))
        return numeric_rows, max(widths[separator], default=0) > 1

    # Spaces may also group thousands, so they come last and lose a tie.
    best = max(SEPARATORS, key=merit)
    return best, widths[best]


def split(line: str, separator: str) -> list[str]:
    """The cells of one line, without the empty ones at its end."""
    if separator == SPACE:
        line = " ".join(line.split())
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return []
    while cells and not cells[-1].strip():
        cells.pop()
    return [unescaped(cell.strip()) for cell in cells]


def _headings(line: str, below: str, separator: str) -> list[str]:
    """Split a line into headings. The list is empty if the row `below` shows that it is none."""
    if separator == SPACE:  # a unit belongs to the word before it
        line = re.sub(r" (?=\(|\[(?!M))", "", " ".join(line.split()))
        line = _TWO_WORDS.sub(lambda found: found[0].replace(" ", ""), line)
    header = split(line, separator)
    row = split(below, separator)
    if separator == SPACE and header[:1] == ["#"] and len(header) > len(row):
        header = header[1:]
    quoted = below.startswith('"') and line.startswith('"')
    numbered = row[:1] == ["1"] and separator != "," and not is_comment(line)
    if (quoted or numbered) and len(row) == len(header) + 1:
        return ["", *header]  # R's write.table gives its row names no heading
    # Words in a title or a comment are a header only if they fit the data.
    if (separator == SPACE or is_comment(line)) and below and len(header) != len(row):
        return header if line.startswith("#" + separator) and separator != SPACE else []
    return header


def _may_be_header(line: str, separator: str, width: int) -> bool:
    """Whether a line above `width` columns of numbers may be a header that we do not know."""
    if re.search("[=:]", line):
        return False
    if width == 1:
        return len(line.split()) < 3
    return any(len(_filled_cells(line, other)) == width for other in (separator, "\t", ";", ","))


def _is_one_of_titles(line: str, later: list[str]) -> bool:
    """Whether later lines differ from this one only in their ends, as "Spot A2" from "Spot A1"."""
    return any(other != line and other.split()[:1] == line.split()[:1] for other in later)


def _filled_cells(line: str, separator: str) -> list[str]:
    return [cell for cell in split(line, separator) if cell]


def _numeric_width(line: str, separator: str) -> int:
    """Count the filled cells of a line that starts with numbers. Any other line gives 0."""
    cells = _filled_cells(line, separator)
    if not cells or (separator == "," and any(" " in cell for cell in cells[:2])):
        return 0
    second = cells[1] if len(cells) > 1 else ""
    numeric = is_number(cells[0]) and (is_number(second) or second.lower() in MISSING)
    return len(cells) if numeric else 0


def _only_numbers(line: str) -> bool:
    return bool(re.fullmatch(r'[\s"]*[0-9][-+0-9eE.,;|"\s]*', line))


def is_comment(line: str) -> bool:
    return line.lstrip().startswith(("#", "```")) and not re.match(SPREADSHEET_ERROR, line)


@lru_cache(maxsize=64)
def _ranks(column: Column) -> dict[str, int]:
    names = [_keys(column.name)[0], *column.synonyms.split()]
    return {name: names.index(name) for name in names}


@lru_cache(maxsize=4096)
def _keys(heading: str) -> tuple[str, ...]:
    """The heading's letters and digits in lower case, with its unit and without."""
    heading = unicodedata.normalize("NFKC", heading).casefold()
    return tuple(re.sub(r"[\W_]", "", form) for form in (heading, _UNIT.sub("", heading)))
