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
from speclib.ingest.files.source import Source
from speclib.ingest.files.text import quote
from speclib.ingest.tables.numerals import MISSING, SPREADSHEET_ERROR, is_number

HEAD_LINES = 200
SPACE = " "  # any run of spaces and tabs
NO_SEPARATOR = "\0"  # never in a text, so a line is one cell
_SEPARATORS = ("\t", ";", ",", "|", SPACE)
_UNIT = re.compile(r"\([^()]*\)|\[[^\[\]]*\]|[ _/,]+(k?da|th|amu|a\.?u\.?|counts|cps)\s*$")
_ONLY_UNIT = re.compile(r"(?i)|-|[(\[]?(da|th|u|m/z|a\.?u\.?|counts|cps|%|s|min|ppm)[)\]]?")
_TWO_WORDS = re.compile(r"(?i)Quality Fac|Rel\. Int|Bk\. Peak")  # headings of flexAnalysis

Line = tuple[int, str]


class Column(NamedTuple):
    """A column to look for. Synonyms are in order of preference, and separated by spaces."""

    name: str
    synonyms: str = ""
    required: bool = True

    def rank(self, heading: str) -> int | None:
        """0 for the column's own name, more for a synonym, None for any other heading."""
        ranks = _ranks(self)
        return next((ranks[key] for key in _keys(heading[:100]) if key in ranks), None)

    def find(self, header: Sequence[str]) -> list[int]:
        """The positions of the headings that fit, best first."""
        ranks = ((self.rank(heading), position) for position, heading in enumerate(header))
        return [position for _, position in sorted(r for r in ranks if r[0] is not None)]


class Layout(NamedTuple):
    separator: str
    header: list[str]  # empty if the table has none
    first_line: int  # of the data
    title: str = ""  # the first line left out above a table without a header


def head_lines(head: str) -> list[Line]:
    numbered = enumerate(io.StringIO(head), 1)
    filled = ((n, line.rstrip("\n")) for n, line in numbered if line.strip(' \t,;"\n'))
    return list(islice(filled, HEAD_LINES))


def find_header(lines: list[Line], columns: Sequence[Column]) -> Layout | None:
    """The line above the data that names most of the columns, and all the required ones."""
    best, best_score = None, (0, False)
    for index, (number, line) in enumerate(lines):
        data = (pair for pair in lines[index + 1 :] if not _is_comment(pair[1]))
        below_number, below = next(data, (0, ""))
        if _only_numbers(line) and _only_numbers(below):
            break
        for separator in (*(s for s in _SEPARATORS if s in line), NO_SEPARATOR):
            header, row = _headings(line, below, separator), split(below, separator)
            if not any(map(str.isalpha, "".join(header))):
                continue
            found = [column for column in columns if column.find(header)]
            score = (len(found), any(map(is_number, row)))
            if score > best_score and found and all(c in found for c in columns if c.required):
                last = below_number if row and all(map(_ONLY_UNIT.fullmatch, row)) else number
                best, best_score = Layout(separator, header, last + 1), score
    return best


def find_bare_numbers(source: Source, lines: list[Line]) -> Layout | None:
    """The layout of a table of numbers without a header, if this is one."""
    lines = [(n, re.sub(r"\s#.*", "", line)) for n, line in lines if not _is_comment(line)]
    widths = {s: [_numeric_width(line, s) for _, line in lines] for s in _SEPARATORS}
    counts = {s: sum(map(bool, widths[s])) for s in _SEPARATORS}
    # Spaces may also group thousands, so they separate only where nothing else does.
    separator = max(_SEPARATORS, key=lambda s: (counts[s], max(widths[s], default=0) > 1))
    if not counts[separator]:
        return None
    start = next(index for index, width in enumerate(widths[separator]) if width)
    if 2 * counts[separator] < len(lines) - start:
        return None
    number, line = lines[start]
    if separator == "," and all(is_number(text.strip()) for _, text in lines[start:]):
        cause = f"{quote(line)} may be one number or two; add a header line, 'mz' or 'mz,intensity'"
        raise InputError(source.path, cause, number)
    if start and _may_be_header(lines[start - 1][1], separator, widths[separator][start]):
        return None
    return Layout(separator, [], number, lines[0][1] if start else "")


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
    return [cell.strip() for cell in cells]


def _headings(line: str, below: str, separator: str) -> list[str]:
    if separator == SPACE:  # a unit belongs to the word before it
        line = re.sub(r" (?=\(|\[(?!M))", "", " ".join(line.split()))
        line = _TWO_WORDS.sub(lambda found: found[0].replace(" ", ""), line)
    header, row = split(line, separator), split(below, separator)
    if separator == SPACE and header[:1] == ["#"] and len(header) > len(row):
        header = header[1:]
    if below.startswith('"') and line.startswith('"') and len(row) == len(header) + 1:
        return ["", *header]  # R's write.table gives its row names no heading
    # Words in a title or a comment are a header only if they fit the data.
    if (separator == SPACE or _is_comment(line)) and below and len(header) != len(row):
        return header if line.startswith("#" + separator) and separator != SPACE else []
    return header


def _may_be_header(line: str, separator: str, width: int) -> bool:
    if re.search("[=:]", line):
        return False
    if width == 1:
        return len(line.split()) < 3
    return width in (len(list(filter(None, split(line, s)))) for s in (separator, "\t", ";", ","))


def _numeric_width(line: str, separator: str) -> int:
    """The number of filled cells, if the first two are numbers; else 0."""
    cells = [cell for cell in split(line, separator) if cell]
    if not cells or (separator == "," and any(" " in cell for cell in cells[:2])):
        return 0
    second = cells[1] if len(cells) > 1 else ""
    return len(cells) * (is_number(cells[0]) and (is_number(second) or second.lower() in MISSING))


def _only_numbers(line: str) -> bool:
    return bool(re.fullmatch(r'[\s"]*[0-9][-+0-9eE.,;|"\s]*', line))


def _is_comment(line: str) -> bool:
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
