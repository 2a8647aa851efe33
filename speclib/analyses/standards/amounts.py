"""Amounts in a table's cells, with or without their unit."""

import re

import numpy as np
import pyarrow as pa

from speclib.errors import InputError
from speclib.ingest.files.text import quote
from speclib.ingest.tables.numerals import parse_numbers, why_bad
from speclib.ingest.tables.table import Table

_WITH_UNIT = re.compile(r"(?i)(.*\d) ?([afpnuµμm]?(?:mol|g|m)(?:/[uµμmd]?l)?)")


def read_amounts(table: Table, cells: list[str]) -> np.ndarray:
    """Return the numbers in cells such as "2,5" or "10 fmol". All must have the same unit."""
    split = [_WITH_UNIT.fullmatch(cell) for cell in cells]
    units = sorted({found[2].casefold().replace("μ", "u") for found in split if found})
    if len(units) > 1:
        cause = f"the amounts are in {units[0]} and in {units[1]}; give all in one unit"
        raise InputError(table.source.path, cause)
    bare = [found[1] if found else cell for found, cell in zip(split, cells, strict=True)]
    (numbers,) = parse_numbers([pa.chunked_array([bare], pa.string())], table.decimal_mark)
    if numbers.bad.any():
        row = int(numbers.bad.argmax())
        raise table.error(row, f"the amount {quote(cells[row])} {why_bad(bare[row])}")
    if table.decimal_mark == ",":
        _refuse_thousands(table, bare)
    return numbers.values


def _refuse_thousands(table: Table, cells: list[str]) -> None:
    """Refuse "1.000" where decimal commas are usual, unless another cell shows the mark."""
    marked = [row for row, cell in enumerate(cells) if re.search(r"[.,]\d", cell)]
    if marked and all(re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", cells[row]) for row in marked):
        cell = cells[marked[0]]
        either = f"{cell.replace('.', '')} or {float(cell):g}".replace(".", ",")
        cause = f"the amount {quote(cell)} may have thousands or decimals; write {either}"
        raise table.error(marked[0], cause)
