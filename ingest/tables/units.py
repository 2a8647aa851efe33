"""The units of columns, as their headings or a row below the header give them."""

import re
from dataclasses import replace

import numpy as np

from speclib.ingest.files import text
from speclib.ingest.tables.layout import head_lines, split
from speclib.ingest.tables.numerals import is_number
from speclib.ingest.tables.table import Table

SECONDS_IN = {
    **dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), 0.001),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek", "sekunden"), 1.0),
    **dict.fromkeys(("min", "mins", "minute", "minutes", "minuten", "minutos"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0),
}
_BASES = {"log2": 2.0, "log10": 10.0, "ln": np.e}
_LOGARITHM = re.compile(r"(?i)(?<![a-z])(log ?2|log ?10|ln(?=[ )\]]|$))(?!\d)")
_UNIT = re.compile(
    rf"(?i){'|'.join([*SECONDS_IN, *_BASES])}|d|days?|y|years?|k?da|th|amu|u|m/z|ppm|%|a\.?u\.?"
    r"|arb\.?( units?)?|counts?|cps|od|px|pixels?|[cm]m|[afpnuµμmk]?(mol|g|m)(/[uµμm]?l)?"
)
_BRACKETED = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]\s*$")
_NO_UNIT = re.compile(r"(?i)|-+|units?:?|[(\[].*[)\]]")  # what else a row of units may hold
_SAMPLED_ROWS = 20


def with_units(table: Table) -> Table:
    """Return the table with the units that the row below its header gives, and without that row."""
    if not table.header or not len(table):
        return table
    if _starts_with_units(table):
        return replace(table.without([0]), units=table.row(0))
    return replace(table, units=_passed_over(table))


def _starts_with_units(table: Table) -> bool:
    """Return whether the first row has no number, and a known unit above a column of numbers."""
    cells = table.row(0)
    if any(map(is_number, cells)) or not any(map(_is_unit, cells)):
        return False
    above_numbers = []
    for position, cell in enumerate(cells):
        if any(map(is_number, table.cells(position)[:_SAMPLED_ROWS].to_pylist())):
            above_numbers.append(cell)
        elif not _NO_UNIT.fullmatch(cell):
            return False
    return any(map(_is_unit, above_numbers))


def _passed_over(table: Table) -> list[str]:
    """Return the row of units that was counted as a part of the header, if there is one."""
    if table.layout is None:
        return []
    line = dict(head_lines(text.head(table.source))).get(table.layout.first_line - 1, "")
    cells = split(line, table.layout.separator)
    are_units = all(_is_unit(cell) or _NO_UNIT.fullmatch(cell) for cell in cells)
    return cells if are_units and cells != table.header else []


def _is_unit(cell: str) -> bool:
    return bool(_UNIT.fullmatch(cell.strip("()[] ")) or _UNIT.fullmatch(cell.strip("()[]. ")))


def stated_unit(table: Table, position: int) -> str:
    """Return what the row of units, or else brackets in the heading, say of a column."""
    below = table.units[position].strip("()[]- ") if position < len(table.units) else ""
    bracketed = _BRACKETED.search(table.header[position])
    return below or (bracketed[1].strip() if bracketed else "")


def without_unit(heading: str) -> str:
    """Return "c1" for "c1 (a.u.)". Brackets that hold no known unit stay."""
    bracketed = _BRACKETED.search(heading)
    return heading[: bracketed.start()] if bracketed and _is_unit(bracketed[1]) else heading


def logarithm_base(table: Table, position: int) -> float | None:
    """Return the base, if the column's heading or unit says that it holds logarithms."""
    found = _LOGARITHM.search(f"{table.header[position]} {stated_unit(table, position)}")
    return _BASES[found[1].lower().replace(" ", "")] if found else None


def amounts(table: Table, *positions: int) -> np.ndarray:
    """Return a row of numbers for each column, with any stated logarithms undone."""
    columns = table.checked(*positions)
    for position, values in zip(positions, columns, strict=True):
        if base := logarithm_base(table, position):
            if (too_large := values * np.log10(base) > 30).any():
                cause = f"the number under {text.quote(table.header[position])} is no logarithm"
                raise table.error(int(too_large.argmax()), f"{cause}; correct the heading")
            values[:] = base**values
    return columns
