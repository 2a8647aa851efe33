"""Which columns are measurements, where a reader takes all that it does not know by name.

A column is judged by its heading, and then by its numbers beside those of the others. Columns that
are named as a series, such as `c1` to `c3`, set the standard.
"""

import re
import warnings
from collections.abc import Iterator, Mapping
from itertools import permutations
from string import digits
from typing import NamedTuple

import numpy as np

from speclib.ingest.files.text import quote, warn
from speclib.ingest.tables import headings
from speclib.ingest.tables.table import Table

_FEW_ROWS = 5  # too few to show a pattern
_FAR_BELOW = 20  # times
_MOST_GROUPS = 12  # whose sums, means and ratios are tried
_MOST_ROWS = 500  # on which they are tried
_WHOLE = "whole numbers, unlike the others"
_DOUBTFUL = "doubtful"  # a reason to warn of a column, but not to leave it out


class Measured(NamedTuple):
    """What each column of measurements stands for."""

    noun: str  # for messages
    descriptions: re.Pattern[str]  # headings of what else a table may say of a row
    one_scale: bool  # whether all columns have numbers of about one size, as runs do


FEATURES = Measured("features", headings.OF_SAMPLES, one_scale=False)
GELS = Measured("gels", headings.OF_ANALYTES, one_scale=True)
SAMPLES = Measured("samples", headings.OF_ANALYTES, one_scale=True)


def data_columns(table: Table, names: Mapping[int, str], measured: Measured) -> list[int]:
    """Return those of the named positions that hold measurements.

    The table is told why each of the others is left out. A column that mixes text and numbers has
    a mistyped cell, so it is kept, and refused when it is read.
    """
    groups = headings.series(names)
    in_series = {position for group in groups for position in group}
    columns = {}
    for position, (values, bad) in zip(names, table.numbers(*names), strict=True):
        why = headings.why_not_data(names[position], measured.descriptions, position in in_series)
        if bad.any() and np.isnan(values).all():
            table.left_out[position] = "text"
        elif why:
            table.left_out[position] = why
        else:
            columns[position] = values
    filled = {position: values for position, values in columns.items() if _known(values).any()}
    plain = {i for i in in_series & filled.keys() if not headings.hints_at_statistic(names[i])}
    groups = [kept for group in groups if (kept := [i for i in group if i in plain])]
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", RuntimeWarning)  # about rows without any number
        reasons = _unlike_the_rest(filled, groups, measured)
    doubtful = [i for i, why in reasons.items() if why == _DOUBTFUL]
    table.left_out.update({i: why for i, why in reasons.items() if why != _DOUBTFUL})
    odd = [i for i in filled if i not in plain and i not in table.left_out]
    if len(plain) > len(odd):
        for i in odd:  # Beside a series, the number in `Visit2` makes it no measurement.
            bare = names[i].rstrip(digits).strip(" _.-").lower()
            if i not in in_series and measured.descriptions.fullmatch(bare):
                table.left_out[i] = headings.DESCRIPTION
        odd = [i for i in odd if i not in table.left_out]
        _warn_of_doubt(table, "named unlike the others", [names[i] for i in odd], measured)
    else:
        _warn_of_doubt(table, "small whole numbers", [names[i] for i in doubtful], measured)
    return [position for position in columns if position not in table.left_out]


def _warn_of_doubt(table: Table, doubt: str, names: list[str], measured: Measured) -> None:
    if names:
        cause = f"{doubt}, but read as {measured.noun} too: {', '.join(map(quote, names[:20]))}"
        warn(table.source, f"{cause}; remove any that is none")


def _known(values: np.ndarray) -> np.ndarray:
    return values[~np.isnan(values)]


class _Usual(NamedTuple):
    """What the columns of measurements are like."""

    size: float  # that a column of them hardly falls below
    whole: float  # the share of columns that hold only whole numbers
    counting: float  # the share of those that count up
    negative: float  # the share of those with a number below 0

    @classmethod
    def of(cls, columns: list[np.ndarray], one_scale: bool) -> "_Usual":
        known = [_known(values) for values in columns]
        sizes = [np.median(np.abs(values[values != 0])) for values in known]
        tests = (_are_whole, _count_up, lambda values: values.min() < 0)
        shares = (float(np.mean([test(values) for values in known])) for test in tests)
        return cls(float(np.quantile(sizes, 0.75 if one_scale else 0.25)), *shares)


def _unlike_the_rest(
    columns: dict[int, np.ndarray], groups: list[list[int]], measured: Measured
) -> dict[int, str]:
    """Return the columns whose numbers show that they are no measurements, with the reasons."""
    if len(columns) < 2:
        return {}
    plain = {position for group in groups for position in group}
    usual = _Usual.of([columns[i] for i in plain or columns], measured.one_scale)
    # Features with names of their own, such as a panel of proteins, each have their own unit.
    named = sum(not _are_whole(_known(columns[i])) for i in columns.keys() - plain)
    is_panel = named >= len(plain) and not measured.one_scale
    reasons = {}
    for position, values in columns.items():
        known = _known(values)
        if position in plain:
            why = _why_not_of_series(known, usual, measured.one_scale)
        else:
            why = _why_unlike(known, usual, is_panel)
        if why:
            reasons[position] = why
    rest = {
        i: values[:_MOST_ROWS]
        for i, values in columns.items()
        if reasons.get(i) in (None, _DOUBTFUL)
    }
    return reasons | dict.fromkeys(_computed(rest, groups), "computed from other columns")


def _why_not_of_series(values: np.ndarray, usual: _Usual, one_scale: bool) -> str:
    """Judge a column that is named like others. Only plain evidence counts against it."""
    from_the_start = len(values) >= _FEW_ROWS and values[0] in (0, 1)
    if from_the_start and (np.diff(values) == 1).all() and usual.counting < 0.5:
        return "row numbers"
    is_tiny = np.abs(values).max() * _FAR_BELOW < usual.size
    like_a_test = values.min() < 0 or (values.max() <= 1 and not _are_whole(values))
    return headings.STATISTIC if one_scale and is_tiny and like_a_test else ""


def _why_unlike(values: np.ndarray, usual: _Usual, is_panel: bool) -> str:
    """Judge a column with a name of its own. In a panel, small or whole numbers prove nothing."""
    if _count_up(values) and usual.counting <= 0.5:
        return "row numbers"
    largest = np.abs(values).max()
    if values.min() < 0 and usual.negative < 0.5 and largest * 2 < usual.size:
        return headings.STATISTIC
    may_be_measured = is_panel and len(np.unique(values)) > 2  # two values are a code
    if len(values) >= _FEW_ROWS and _are_whole(values) and usual.whole < 0.25:
        if (np.diff(values) > 0).all():
            return _WHOLE
        if largest < 200:
            return _DOUBTFUL if may_be_measured else _WHOLE
    if largest * _FAR_BELOW < usual.size and (_are_whole(values) or not is_panel):
        return _DOUBTFUL if may_be_measured else "far smaller than the others"
    return ""


def _are_whole(values: np.ndarray) -> bool:
    return bool((values % 1 == 0).all())


def _count_up(values: np.ndarray) -> bool:
    """Return whether the numbers follow one another, in any order, as those of rows do."""
    enough = len(values) >= (3 if values.min() in (0, 1) else _FEW_ROWS)
    return enough and _are_whole(values) and bool((np.diff(np.sort(values)) == 1).all())


def _computed(columns: dict[int, np.ndarray], groups: list[list[int]]) -> Iterator[int]:
    """Yield the columns outside the series that are a sum, mean, spread or ratio of others."""
    groups = [kept for group in groups if len(kept := [i for i in group if i in columns]) > 1]
    plain = {position for group in groups for position in group}
    others = [position for position in columns if position not in plain]
    if len(columns) < 3 or not others:
        return
    blocks = [np.array([columns[i] for i in group]) for group in groups[:_MOST_GROUPS]]
    if len(groups) > 1:
        blocks.append(np.array([columns[i] for i in sorted(plain)]))
    statistics = np.array(list(_statistics(blocks))).reshape(-1, len(columns[others[0]]))
    total = np.nansum(list(columns.values()), axis=0)
    for position in others:
        values = columns[position]
        rest = total - np.nan_to_num(values)
        if _is_among(values, np.vstack([statistics, rest])):
            yield position


def _statistics(blocks: list[np.ndarray]) -> Iterator[np.ndarray]:
    """Yield what people compute across each row of a group of columns, and between two groups."""
    means = [np.nanmean(block, axis=0) for block in blocks]
    for block, mean in zip(blocks, means, strict=True):
        spread = np.nanstd(block, axis=0, ddof=1)
        if not spread.any():  # the mean of equal columns is just one more of them
            continue
        yield from (mean, np.nansum(block, axis=0), np.nanmedian(block, axis=0), spread)
        yield from (spread / np.sqrt(len(block)), spread / mean, 100 * spread / mean)
    for first, second in permutations(means, 2):
        ratio = first / second
        yield from (first - second, ratio, np.log2(ratio), np.log10(ratio))


def _is_among(values: np.ndarray, candidates: np.ndarray) -> bool:
    """Return whether a column equals one of the candidates, but for its rounding."""
    rows = ~np.isnan(values)
    values = values[rows]
    if len(np.unique(values)) < 3:
        return False
    decimals = next((n for n in range(7) if np.allclose(values, values.round(n), 0, 1e-9)), 7)
    slack = 0.51 * 10.0**-decimals + 1e-4 * np.abs(values)
    return bool((np.abs(candidates[:, rows] - values) <= slack).all(axis=1).any())
