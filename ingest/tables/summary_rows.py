"""Rows that sum up the others, such as a total, and so are no data."""

import re

import numpy as np
import pyarrow.compute as pc

from speclib.ingest.tables.numerals import is_number
from speclib.ingest.tables.table import Table

_WORDS = (
    r"(grand |sub-?)?totals?|sums?|mean|average|avg|median|st(an)?d(ard)?\.? ?(dev(iation)?|error)"
    r"|stdev|minimum|maximum|summe|gesamt(ergebnis|summe)?|mittelwert|somme|moyenne|suma|promedio"
    "|totale|totaal|\u03c3|\u2211"
)
_ALONE = rf"(?i)^({_WORDS})[ .:=]*$"
_IN_PHRASE = rf"(?i)^(({_WORDS})[ _:(]\D*|\D*[ _]({_WORDS}):?)$"  # as "Mean of controls"
# These may also be a sample's initials or a peptide, so they count only beside another summary.
_SHORT = r"(?i)^(sd|std|se|sem|%? ?(cv|rsd) ?\(?%?\)?|min|max|n|count|(?-i:MEAN|MEDIAN))[ .:=]*$"
_LEAST_SUMMED = 3
_MOST_COMPARED = 30  # columns


def is_summary(name: str) -> bool:
    """Return whether a name is only a word such as "Total" or "Mean"."""
    return bool(re.match(_ALONE, name))


def named_summaries(table: Table, key: int) -> np.ndarray:
    """Return which rows are called a summary. The column at `key` names the rows."""
    names = table.cells(key)
    names = pc.if_else(pc.equal(names, ""), table.cells(0), names)
    alone, in_phrase, short = (
        pc.match_substring_regex(names, pattern).to_numpy()
        for pattern in (_ALONE, _IN_PHRASE, _SHORT)
    )
    if 2 * in_phrase.sum() >= len(table):  # then they are names, such as "Total extract A"
        in_phrase = np.zeros(len(table), bool)
    sure = (alone & ~short) | in_phrase
    # The short names count in a block of rows at the end, if it has a sure one or several.
    at_end = np.logical_and.accumulate((sure | short)[::-1])[::-1]
    is_block = (sure & at_end).any() or 1 < at_end.sum() < len(table) / 2
    return sure | (at_end & is_block)


def summaries(table: Table, key: int) -> np.ndarray:
    """Return which rows are summaries: by name, or as a first or last row by their numbers."""
    found = named_summaries(table, key)
    for end in (-1, 0):
        rows = np.flatnonzero(~found)
        if len(rows) > 2:
            found[rows[end]] = _sums_up(table, key, rows[end], np.delete(rows, end))
    return found


def _sums_up(table: Table, key: int, row: int, others: np.ndarray) -> bool:
    """Return whether most numbers of a row are the sums, or the means, of the other rows.

    Measurements can add up by chance, so a row that is named like the others needs more evidence.
    """
    cells = table.row(row)
    positions = [i for i, cell in enumerate(cells) if i != key and is_number(cell)]
    positions = positions[:_MOST_COMPARED]
    names = table.cells(key)
    is_odd = _is_odd(names[row].as_py(), names.take(others[:100]).to_pylist())
    if not positions or not (is_odd or (len(positions) > 1 and len(others) >= _LEAST_SUMMED)):
        return False
    sums = means = 0
    for position, numbers in zip(positions, table.numbers(*positions), strict=True):
        own, rest = numbers.values[row], numbers.values[others]
        rest = rest[~np.isnan(rest)]
        if np.count_nonzero(rest) > 1:
            decimals = re.search(r"[.,](\d+)$", cells[position])
            rounding = 0.5 * 10.0 ** -min(len(decimals[1]) if decimals else 0, 20)
            slack = min(rounding, 0.01 * abs(own)) + 1e-5 * abs(own)
            sums += abs(own - rest.sum()) <= slack
            means += abs(own - rest.mean()) <= slack < 0.05 * rest.std()
    return bool(max(sums, means if is_odd else 0) > len(positions) / 2)


def _is_odd(name: str, others: list[str]) -> bool:
    """Return whether a name lacks what all the others have: any text, a digit, or only capitals."""
    marks = (bool, lambda text: any(map(str.isdigit, text)), str.isupper)
    return any(all(map(has, others)) and not has(name) for has in marks)


def repeated_headers(table: Table, key: int) -> np.ndarray:
    """Return which rows repeat the header, as they do in tables that were joined end to end."""
    found = np.array(pc.equal(table.cells(key), table.header[key]).to_numpy())
    for row in np.flatnonzero(found).tolist():
        found[row] = table.row(row)[: len(table.header)] == table.header
    return found
