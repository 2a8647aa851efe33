"""The line that best brings a list's peaks onto a set of peptides, and the evidence for the set.

Each line that brings a peak onto a known peptide is scored by the log likelihood ratio

    sum over peptides of log(1 - chance + chance * surprise * fit)

where `chance` is how often spectra show the peptide, `surprise` is how unlikely so tall a peak is
there in a digest of some other protein, and `fit` is a mixture of two Gaussians of the error. A
line that is a dalton off at one end, on isotopes or deamidated forms, loses to the line that
explains both ends.

Every first run compiles this file, so it uses plain loops: numba is slow to compile numpy's sorts,
searches and expressions on whole arrays.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from speclib.spectra.peaklists import PeakLists

_MOST_PEAKS = 400
_MOST_TRIED = 40  # matches, through which lines are drawn
_NEIGHBOURHOOD = 300.0  # Da: a peak's height is ranked among the peaks in so wide a window
_OFFSETS = np.linspace(-0.6, 0.6, 25)  # Da: those that are tried
_OFFSET_SD = 0.2  # Da: most errors are in proportion to mass
# A share of the peaks stray further from the line, as where the error is curved.
_STRAYING, _WIDER = 0.2, 4
_ON_LINE = 1.0  # SDs
_SCATTER = 150e-6  # how far from its peptide a calibrated peak is looked for, as a share of mass


class Peptides(NamedTuple):
    """The [M+H]+ masses of one protein's peptides."""

    mz: np.ndarray  # sorted
    chance: np.ndarray  # for each mass, roughly the share of the protein's spectra that show it


class _Matches(NamedTuple):
    """The pairs of a peptide and a peak within reach of it, in order of the peptide's mass."""

    true: np.ndarray
    seen: np.ndarray
    sd: np.ndarray
    odds: np.ndarray  # that the peak is the peptide, if a line brings the two together


def fit_lines(peaks: PeakLists, peptides: Peptides, max_drift: float) -> np.ndarray:
    """Return a row for each list: its best line's offset, slope, anchors and log likelihood ratio.

    The peaks may be `max_drift` ppm off.
    """
    peaks = peaks.tallest(_MOST_PEAKS)
    return _fit_all(peaks.offsets, peaks.mz, peaks.intensity, peptides, max_drift * 1e-6, True)


def weigh(peaks: PeakLists, peptides: Peptides) -> tuple[np.ndarray, np.ndarray]:
    """Return how many of the peptides each calibrated list shows, and its log likelihood ratio."""
    peaks = peaks.tallest(_MOST_PEAKS)
    fits = _fit_all(peaks.offsets, peaks.mz, peaks.intensity, peptides, _SCATTER, False)
    return fits[:, 2], fits[:, 3]


@njit(cache=True, nogil=True)
def _fit_all(
    offsets: np.ndarray,
    mz: np.ndarray,
    intensity: np.ndarray,
    peptides: Peptides,
    reach: float,
    may_move: bool,
) -> np.ndarray:
    """Return the rows of `fit_lines`. `reach` is a share of the mass."""
    fits = np.zeros((len(offsets) - 1, 4))
    for i in range(len(fits)):
        span = slice(offsets[i], offsets[i + 1])
        matches = _match(mz[span], intensity[span], peptides, reach)
        fits[i, 1] = 1.0
        if len(matches.true):
            offset, slope = _best_line(matches) if may_move else (0.0, 1.0)
            odds = np.empty(len(matches.true))
            all_missing = 0.0
            for k, true in enumerate(peptides.mz):
                if mz[span][0] - 1 < true < mz[span][-1] + 1:
                    all_missing += np.log1p(-peptides.chance[k])
            fits[i, 0], fits[i, 1] = offset, slope
            fits[i, 3] = all_missing + _score(matches, offset, slope, odds)
            for value in odds:
                fits[i, 2] += value > 1
    return fits


@njit(cache=True, nogil=True)
def _count_below(mz: np.ndarray, mass: float) -> int:
    """Return how many of the sorted masses are below this one."""
    low, high = 0, len(mz)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if mz[middle] < mass else (low, middle)
    return low


@njit(cache=True, nogil=True)
def _match(mz: np.ndarray, intensity: np.ndarray, peptides: Peptides, reach: float) -> _Matches:
    """Pair each peptide with every peak of one list that a drift could have moved from it."""
    count = 0
    for true in peptides.mz:
        count += _count_below(mz, true * (1 + reach)) - _count_below(mz, true * (1 - reach))
    matches = _Matches(np.empty(count), np.empty(count), np.empty(count), np.empty(count))
    at = 0
    for k, true in enumerate(peptides.mz):
        sd = np.hypot(0.015, 15e-6 * true)
        # The masses of all peptides bunch, so a close match is worth only so much more than any.
        closeness = (0.03 + 2.4e-5 * true) / sd
        prior = peptides.chance[k] / (1 - peptides.chance[k])
        for peak in range(
            _count_below(mz, true * (1 - reach)), _count_below(mz, true * (1 + reach))
        ):
            matches.true[at] = true
            matches.seen[at] = mz[peak]
            matches.sd[at] = sd
            matches.odds[at] = prior * closeness * _surprise(mz, intensity, peak)
            at += 1
    return matches


@njit(cache=True, nogil=True)
def _surprise(mz: np.ndarray, intensity: np.ndarray, peak: int) -> float:
    """Return how much likelier this peak is at a peptide's dalton than at any other.

    The peptide has rank r among its neighbours, from 0, with a chance of about 1 / (3 (r + 2)).
    """
    start = _count_below(mz, mz[peak] - _NEIGHBOURHOOD / 2)
    stop = _count_below(mz, mz[peak] + _NEIGHBOURHOOD / 2)
    rank = -0.5  # a peak of the same height counts half, and this one not at all
    for height in intensity[start:stop]:
        rank += (height > intensity[peak]) + (height == intensity[peak]) / 2
    return _NEIGHBOURHOOD / (3 * (rank + 2))


@njit(cache=True, nogil=True)
def _best_line(matches: _Matches) -> tuple[float, float]:
    """Try lines of several offsets through each match. Return the best one's offset and slope."""
    best, best_score = (0.0, 1.0), -np.inf
    odds = np.empty(len(matches.true))
    i = -1
    for _ in range(min(len(odds), _MOST_TRIED)):
        i = _next_likeliest(matches.odds, i)
        # A better line must explain a match that this one does not, and is tried through that.
        if best_score > -np.inf and abs(_error(matches, i, best[0], best[1])) < _ON_LINE:
            continue
        for offset in _OFFSETS:
            slope = (matches.true[i] - offset) / matches.seen[i]
            score = _score(matches, offset, slope, odds)
            if score > best_score:
                best, best_score = (offset, slope), score
    for _ in range(5):
        best = _refine(matches, best[0], best[1])
    return best


@njit(cache=True, nogil=True)
def _next_likeliest(odds: np.ndarray, last: int) -> int:
    """Return the match that follows `last` in order of falling odds, or the first after -1."""
    found = -1
    for i, value in enumerate(odds):
        follows = last < 0 or value < odds[last] or (value == odds[last] and i > last)
        if follows and (found < 0 or value > odds[found]):
            found = i
    return found


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def _error(matches: _Matches, i: int, offset: float, slope: float) -> float:
    """Return how many SDs a line leaves between a match's peak and its peptide."""
    return (offset + slope * matches.seen[i] - matches.true[i]) / matches.sd[i]


@njit(cache=True, nogil=True)
def _score(matches: _Matches, offset: float, slope: float, odds: np.ndarray) -> float:
    """Return a line's log likelihood, over that of a list in which every peptide is missing.

    It leaves each match's `odds` under the line.
    """
    _fill_odds(matches, offset, slope, odds)
    score, product = -((offset / _OFFSET_SD) ** 2) / 2, 1.0
    for value in odds:
        product *= 1 + value
        if product > 1e200:
            score, product = score + np.log(product), 1.0
    return score + np.log(product)


@njit(cache=True, nogil=True, error_model="numpy")
def _fill_odds(matches: _Matches, offset: float, slope: float, odds: np.ndarray) -> None:
    """Set each match's odds under a line. A peak or a peptide counts in one match only."""
    true, seen, sd, prior = matches
    last = -1
    for i in range(len(odds)):
        odds[i] = 0.0
        gap = offset + slope * seen[i] - true[i]
        if abs(gap) < 3 * _WIDER * sd[i]:
            wide = np.exp(-((gap / (_WIDER * sd[i])) ** 2) / 2)
            value = prior[i] * ((1 - _STRAYING) * wide ** (_WIDER**2) + _STRAYING / _WIDER * wide)
            if last >= 0 and true[i] - true[last] < 0.3:
                if value <= odds[last]:
                    continue
                odds[last] = 0.0
            odds[i], last = value, i


@njit(cache=True, nogil=True)
def _refine(matches: _Matches, offset: float, slope: float) -> tuple[float, float]:
    """Return the least-squares line, with each match weighed by its chance under the given line."""
    odds = np.empty(len(matches.true))
    _fill_odds(matches, offset, slope, odds)
    total = sum_x = sum_y = xx = xy = 0.0
    for i, value in enumerate(odds):
        weight, x, y = value / (1 + value) / matches.sd[i] ** 2, matches.seen[i], matches.true[i]
        total, sum_x, sum_y = total + weight, sum_x + weight * x, sum_y + weight * y
        xx, xy = xx + weight * x * x, xy + weight * x * y
    if xx == 0:
        return offset, slope
    total += 1 / _OFFSET_SD**2
    offset = (sum_y * xx - sum_x * xy) / (total * xx - sum_x * sum_x)
    return offset, (xy - offset * sum_x) / xx
