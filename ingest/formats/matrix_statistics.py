"""Tell a matrix's spectra from the sums, counts and statistics that people add beside them.

The same rules serve rows and columns. A name with a number, such as "A1", is trusted. Few names
are enough to leave a row out, since "Max" may be a dog: for the rest, the numbers decide.
"""

import re
import warnings
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from speclib.ingest.files.source import Source
from speclib.ingest.files.text import quote, warn
from speclib.ingest.formats.peak_headings import has_digit, only_property_words
from speclib.ingest.tables.headings import OF_ANALYTES, STATISTIC, why_not_data
from speclib.ingest.tables.summary_rows import is_summary

ALIKE = 4  # the largest ratio between the typical heights of spectra that are alike
_FAR_BELOW = 20  # times
_FEW_POINTS = 6  # too few to show what kind of numbers they are
_MOST_POINTS = 2000  # that are compared
_MOST_NAMED = 20
_COMPUTED = "computed from the others"
_AVERAGE = re.compile(r"(?i)(\D*[\W_])?(mean|average|avg|median)([\W_]\D*)?")
_COMPONENT = re.compile(r"(?i)(pc|pls|ld|dim|comp|component|factor|umap|t-?sne)[ ._]?\d{1,2}")
_MARGIN = re.compile(r"(?i)|\(?all\)?|overall|consensus|n|occurrences?")
_PERCENTILE = re.compile(r"\d\d? ?%")


class _Spectra(NamedTuple):
    """What the rows that are surely spectra have in common."""

    sizes: np.ndarray  # the typical height of each
    whole: bool  # most hold only whole numbers
    signed: bool  # most have numbers below zero


def why_left_out(
    names: Sequence[str], values: np.ndarray, suspects: Collection[int] = ()
) -> dict[int, str]:
    """Return the rows of `values` that are no spectra, with the reasons.

    `suspects` are rows whose names the caller doubts.
    """
    doubtful = {i for i, name in enumerate(names) if i in suspects or _is_doubtful(name)}
    plain = [i for i, name in enumerate(names) if i not in doubtful and not _is_vague(name)]
    reasons = {i: STATISTIC for i in sorted(doubtful) if _is_statistic(names[i], bool(plain))}
    if len(reasons) == len(names):
        return {}
    numbered = {i for i in plain if has_digit(names[i])}
    basis = sorted(numbered) if len(numbered) >= max(2, len(plain) / 2) else plain
    judged = [i for i in range(len(names)) if i not in numbered and i not in reasons]
    if judged and len(basis) > 1:
        filled = np.flatnonzero((np.abs(values) > 0).any(axis=0))
        some = values[:, filled[:: 1 + len(filled) // _MOST_POINTS]]
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore", RuntimeWarning)  # about points without any number
            reasons |= _by_numbers(names, some, basis, judged, doubtful)
    return reasons


def warn_of_doubtful(source: Source, names: Sequence[str], suspects: Collection[int] = ()) -> None:
    """Name the spectra that stay in spite of their names."""
    if kept := [quote(name) for i, name in enumerate(names) if i in suspects or _is_doubtful(name)]:
        cause = "named like a statistic or a property, but read as spectra"
        warn(source, f"{cause}: {', '.join(kept[:_MOST_NAMED])}; remove any that is none")


def typical(values: np.ndarray) -> float:
    """Return the median height of a spectrum's points, or NaN if it has none."""
    heights = values[values > 0]
    return float(np.median(heights)) if len(heights) else np.nan


def are_counts(values: np.ndarray, most: float) -> bool:
    """Whether there are enough numbers to tell, and all are whole and at most `most`."""
    known = values[~np.isnan(values)]
    return len(known) >= _FEW_POINTS and _are_whole(known) and np.abs(known).max() <= most


def _is_doubtful(name: str) -> bool:
    if why_not_data(name, OF_ANALYTES, in_series=False) == STATISTIC or is_summary(name):
        return True
    return not has_digit(name) and only_property_words(name)


def _is_vague(name: str) -> bool:
    """Whether a name may be a sample's as well as a statistic's, as "PC3", "All" and "50%" may."""
    return any(pattern.fullmatch(name) for pattern in (_COMPONENT, _MARGIN, _PERCENTILE))


def _is_statistic(name: str, beside_spectra: bool) -> bool:
    """Whether the name leaves no doubt. A table may hold the means of groups and no spectra."""
    is_sure = is_summary(name) or why_not_data(name, OF_ANALYTES, in_series=True)
    return bool(is_sure or (beside_spectra and _AVERAGE.fullmatch(name[:100])))


def _by_numbers(
    names: Sequence[str],
    values: np.ndarray,
    basis: list[int],
    judged: list[int],
    doubtful: set[int],
) -> dict[int, str]:
    """Compare each of the rows `judged` with the rows `basis`, which are taken for spectra."""
    block = values[basis]
    spectra = _Spectra(
        np.array([typical(row) for row in block]),
        whole=bool(np.mean([_are_whole(row) for row in block]) > 0.5),
        signed=bool(np.mean((block < 0).any(axis=1)) > 0.5),
    )
    total = np.nansum(block, axis=0)
    statistics = _statistics(block)
    members = set(basis)
    reasons = {}
    for i in judged:
        row = values[i]
        if i in members:
            computed = [total - np.nan_to_num(row)] if len(basis) > 3 else []
        else:
            computed = statistics if i in doubtful or _is_vague(names[i]) else statistics[:3]
        if any(_equals(row, other) for other in computed):
            reasons[i] = _COMPUTED
        elif why := _why_unlike(row, spectra, i in doubtful):
            reasons[i] = why
    return reasons


def _statistics(block: np.ndarray) -> list[np.ndarray]:
    """Return the sum and two means of the rows, and then their spreads and quartiles."""
    total = np.nansum(block, axis=0)
    spreads = [np.nanstd(block, axis=0, ddof=ddof) for ddof in (0, 1)]
    if not (spreads[0] > 1e-9 * np.abs(total)).any():  # the mean of equal rows is one more of them
        return [total]
    quartiles = np.nanquantile(block, [0, 0.25, 0.5, 0.75, 1], axis=0).reshape(5, -1)
    return [total, total / len(block), np.nanmean(block, axis=0), *spreads, *quartiles]


def _equals(row: np.ndarray, other: np.ndarray) -> bool:
    """Whether most of a row's numbers are the other's, but for rounding."""
    filled = np.abs(row) > 0
    row, other = row[filled], other[filled]
    step = next((10.0**-n for n in range(7) if (row == row.round(n)).all()), 0)
    slack = np.minimum(step, 0.02 * np.abs(row)) + 1e-3 * np.abs(row)
    return len(np.unique(row)) > 1 and bool(np.mean(np.abs(row - other) <= slack) > 0.8)


def _why_unlike(row: np.ndarray, spectra: _Spectra, is_doubtful: bool) -> str:
    """Return why the numbers are no intensities like the others, or "". A blank is only faint."""
    known = row[~np.isnan(row)]
    if not known.any():
        return ""
    if len(known) >= _FEW_POINTS:
        is_tiny = np.abs(known).max() * _FAR_BELOW < np.nanmedian(spectra.sizes)
        if np.mean(known < 0) > 0.2 and not spectra.signed:
            return "often negative, unlike the others"
        if (np.diff(known) == 1).all() and known[0] in (0, 1):
            return "row numbers"
        if are_counts(known, max(len(spectra.sizes), 10)) and (is_tiny or not spectra.whole):
            return "counts"
        if is_tiny and np.abs(known).max() <= 1:
            return "far smaller than the others"
    least, most = np.nanmin(spectra.sizes) / ALIKE, np.nanmax(spectra.sizes) * ALIKE
    return "unlike the others in size" if is_doubtful and not least < typical(row) < most else ""


def _are_whole(values: np.ndarray) -> bool:
    return not (values % 1 > 0).any()
