"""Cells as an aligned table of text, which fits a width without losing any of them."""

import textwrap
from collections.abc import Iterator, Sequence
from typing import NamedTuple

_GAP = 2
_PROSE = 14  # characters: a wider column of text may move to lines of its own


class Column(NamedTuple):
    heading: str
    cells: list[str]
    is_numeric: bool
    is_key: bool = False  # it says what a row is worth, and so stays in the first block

    @property
    def width(self) -> int:
        return max(map(len, [self.heading, *self.cells]))


def table_lines(columns: Sequence[Column], width: int | None) -> Iterator[str]:
    """Yield the lines of a table that is at most `width` wide.

    Empty columns go, the widest text moves below its row, and long names of rows move above it.
    If that is not enough, the table is cut into blocks of columns, each of which repeats the first.
    """
    if not columns:
        return
    if width is None or _width(columns) <= width:
        yield from _lines(columns)
        return
    first, *others = columns
    others = [column for column in others if any(column.cells) or not column.cells]
    above = first if first.width > width // 3 else None
    if above:
        first = Column("", [""] * len(first.cells), False)
    prose = [column for column in others if not column.is_numeric and column.width > _PROSE]
    for column in sorted(prose, key=lambda column: -column.width):
        if _width([first, *others]) > width:
            others.remove(column)
    below = [column for column in prose if column not in others]
    for number, block in enumerate(_blocks(first, others, width)):
        heading, rule, *rows = _lines(block)
        yield from ("", heading, rule) if number else (heading, rule)
        for place, row in enumerate(rows):
            yield from textwrap.wrap(above.cells[place], width) if above else ()
            yield row
            yield from () if number else _lines_below(below, place, width)


def _width(columns: Sequence[Column]) -> int:
    return sum(column.width + _GAP for column in columns) - _GAP


def _blocks(first: Column, others: Sequence[Column], width: int) -> Iterator[list[Column]]:
    """Fill blocks with the key columns first. Within a block, the columns keep their order."""
    blocks: list[list[int]] = [[]]
    used = first.width
    for place in sorted(range(len(others)), key=lambda place: not others[place].is_key):
        if blocks[-1] and used + _GAP + others[place].width > width:
            blocks.append([])
            used = first.width
        blocks[-1].append(place)
        used += _GAP + others[place].width
    return ([first, *(others[place] for place in sorted(block))] for block in blocks)


def _lines(columns: Sequence[Column]) -> Iterator[str]:
    for cells in zip(*map(_aligned, columns), strict=True):
        yield (" " * _GAP).join(cells).rstrip()


def _aligned(column: Column) -> list[str]:
    width = column.width
    align = str.rjust if column.is_numeric else str.ljust
    return [align(cell, width) for cell in (column.heading, "-" * width, *column.cells)]


def _lines_below(columns: Sequence[Column], place: int, width: int) -> Iterator[str]:
    for column in columns:
        if words := column.cells[place]:
            line = f"{column.heading}: {words}"
            yield from textwrap.wrap(line, width, initial_indent="  ", subsequent_indent="    ")
