"""Calibration on collagen itself, which also tells whether a spectrum holds any.

Each line that brings a peak onto a known peptide is scored by the log likelihood ratio

    sum over peptides of log(1 - chance + chance * surprise * exp(-error^2 / (2 sd^2)))

where `chance` is how often bones show the peptide, and `surprise` is how unlikely so tall a peak
is there in a digest of some other protein. A line that is a dalton off at one end, on isotopes or
deamidated forms, loses to the line that explains both ends.

To calibrate on masses of your own as well, pass `own_peptides(masses)` to `clean`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numba import njit

from speclib.cleaning.collagen_masses import MAMMALS, Peptides
from speclib.spectra.peaklists import PeakLists

_MIN_EVIDENCE = 10.0  # the log likelihood ratio above which a list holds collagen
_MOST_PEAKS = 400
_MOST_PEPTIDES = 300  # of a caller's own
_NEIGHBOURHOOD = 300.0  # Da: a peak's height is ranked among the peaks in so wide a window
_OFFSETS = np.linspace(-0.6, 0.6, 25)  # Da: those that are tried
_OFFSET_SD = 0.2  # Da: most errors are in proportion to mass


class Fit(NamedTuple):
    """For each list, the best line: true m/z = offset + slope * m/z."""

    offset: np.ndarray
    slope: np.ndarray
    anchors: np.ndarray  # how many peptides lie on the line
    evidence: np.ndarray  # the line's log likelihood ratio

    @property
    def found(self) -> np.ndarray:
        """For each list, whether it holds collagen. Where it does not, the line means nothing."""
        return self.evidence >= _MIN_EVIDENCE


class _Matches(NamedTuple):
    """The pairs of a peptide and a peak within reach of it, in order of the peptide's mass."""

    true: np.ndarray
    seen: np.ndarray
    sd: np.ndarray
    odds: np.ndarray  # that the peak is the peptide, if a line brings the two together


def own_peptides(masses: Sequence[float] | np.ndarray) -> Peptides:
    """Return a caller's [M+H]+ masses as peptides to calibrate on.

    Give a mass once for each taxon that has it: the more taxa share it, the more it counts.
    """
    given = np.asarray(masses, dtype=float)
    given = given[np.isfinite(given) & (given > 0)]
    _, group, counts = np.unique(np.round(given, 1), return_inverse=True, return_counts=True)
    mz = np.bincount(group, given) / counts
    chance = 0.5 * counts / counts.max(initial=1)
    # A bone shows some tens of peptides, however many its sequences allow.
    return Peptides(mz, chance * min(1.0, 15 / max(chance.sum(), 1)))


def fit_collagen(peaks: PeakLists, max_drift: float, own: Peptides | None = None) -> Fit:
    """Fit each list to the set of peptides that explains it best. `max_drift` is in ppm."""
    peaks = peaks.tallest(_MOST_PEAKS)
    # So many peptides make a wrong shift plain, so it is safe to look further than for trypsin.
    reach = 2e-6 * max_drift
    sets = [MAMMALS] if own is None else [MAMMALS, _commonest(own)]
    fits = np.array(
        [_fit_all(peaks.offsets, peaks.mz, peaks.intensity, one, reach) for one in sets]
    )
    best = fits[fits[:, :, -1].argmax(axis=0), np.arange(len(peaks))]
    offset, slope, anchors, evidence = best.T
    return Fit(offset, slope, anchors.astype(np.int32), evidence)


def _commonest(peptides: Peptides) -> Peptides:
    kept = np.sort(np.argsort(-peptides.chance, kind="stable")[:_MOST_PEPTIDES])
    return Peptides(peptides.mz[kept], peptides.chance[kept])


@njit(cache=True, nogil=True)
def _fit_all(
    offsets: np.ndarray, mz: np.ndarray, intensity: np.ndarray, peptides: Peptides, reach: float
) -> np.ndarray:
    """Return a row for each list, with the fields of `Fit`. `reach` is a share of the mass."""
    fits = np.zeros((len(offsets) - 1, 4))
    for i in range(len(fits)):
        span = slice(offsets[i], offsets[i + 1])
        matches = _match(mz[span], intensity[span], peptides, reach)
        fits[i, 1] = 1.0
        if len(matches.true):
            offset, slope = _best_line(matches)
            for _ in range(5):
                offset, slope = _refine(matches, offset, slope)
            anchors = (_odds_on_line(matches, offset, slope) > 1).sum()
            in_range = (peptides.mz > mz[span][0] - 1) & (peptides.mz < mz[span][-1] + 1)
            all_missing = np.log1p(-peptides.chance[in_range]).sum()
            evidence = all_missing + _score(matches, offset, slope)
            fits[i] = offset, slope, float(anchors), evidence
    return fits


@njit(cache=True, nogil=True)
def _match(mz: np.ndarray, intensity: np.ndarray, peptides: Peptides, reach: float) -> _Matches:
    """Pair each peptide with every peak of one list that a drift could have moved from it."""
    first = np.searchsorted(mz, peptides.mz * (1 - reach))
    last = np.searchsorted(mz, peptides.mz * (1 + reach), side="right")
    count = (last - first).sum()
    matches = _Matches(np.empty(count), np.empty(count), np.empty(count), np.empty(count))
    at = 0
    for k, true in enumerate(peptides.mz):
        sd = np.hypot(0.015, 15e-6 * true)
        # The masses of all peptides bunch, so a close match is worth only so much more than any.
        closeness = (0.03 + 2.4e-5 * true) / sd
        prior = peptides.chance[k] / (1 - peptides.chance[k])
        for peak in range(first[k], last[k]):
            matches.true[at] = true
            matches.seen[at] = mz[peak]
            matches.sd[at] = sd
            matches.odds[at] = prior * closeness * _surprise(mz, intensity, peak)
            at += 1
    return matches


@njit(cache=True, nogil=True)
def _surprise(mz: np.ndarray, intensity: np.ndarray, peak: int) -> float:
    """Return how much likelier this peak is at a collagen peptide's dalton than at any other.

    The peptide has rank r among its neighbours, from 0, with a chance of about 1 / (3 (r + 2)).
    """
    start = np.searchsorted(mz, mz[peak] - _NEIGHBOURHOOD / 2)
    stop = np.searchsorted(mz, mz[peak] + _NEIGHBOURHOOD / 2)
    around = intensity[start:stop]
    rank = (around > intensity[peak]).sum() + ((around == intensity[peak]).sum() - 1) / 2
    return _NEIGHBOURHOOD / (3 * (rank + 2))


@njit(cache=True, nogil=True)
def _best_line(matches: _Matches) -> tuple[float, float]:
    """Try lines of several offsets through each match. Return the best one's offset and slope."""
    best, best_score = (0.0, 1.0), -np.inf
    for i in np.argsort(-matches.odds, kind="mergesort")[:40]:
        for offset in _OFFSETS:
            slope = (matches.true[i] - offset) / matches.seen[i]
            score = _score(matches, offset, slope)
            if score > best_score:
                best, best_score = (offset, slope), score
    return best


@njit(cache=True, nogil=True)
def _score(matches: _Matches, offset: float, slope: float) -> float:
    """Return a line's log likelihood, over that of a list in which every peptide is missing."""
    return np.log1p(_odds_on_line(matches, offset, slope)).sum() - (offset / _OFFSET_SD) ** 2 / 2


@njit(cache=True, nogil=True)
def _odds_on_line(matches: _Matches, offset: float, slope: float) -> np.ndarray:
    """Return each match's odds under a line. Of neighbours that share a side, the best counts."""
    odds = np.zeros(len(matches.true))
    last = -1
    for i in range(len(odds)):
        error = (offset + slope * matches.seen[i] - matches.true[i]) / matches.sd[i]
        if abs(error) < 5:
            odds[i] = matches.odds[i] * np.exp(-error * error / 2)
            if last >= 0 and matches.true[i] - matches.true[last] < 0.3:
                if odds[i] <= odds[last]:
                    odds[i] = 0.0
                    continue
                odds[last] = 0.0
            last = i
    return odds


@njit(cache=True, nogil=True)
def _refine(matches: _Matches, offset: float, slope: float) -> tuple[float, float]:
    """Return the least-squares line, with each match weighed by its chance under the given line."""
    odds = _odds_on_line(matches, offset, slope)
    weight = odds / (1 + odds) / matches.sd**2
    x, y = matches.seen, matches.true
    xx = (weight * x * x).sum()
    if xx == 0:
        return offset, slope
    total = weight.sum() + 1 / _OFFSET_SD**2
    sum_x, sum_y, xy = (weight * x).sum(), (weight * y).sum(), (weight * x * y).sum()
    offset = (sum_y * xx - sum_x * xy) / (total * xx - sum_x * sum_x)
    return offset, (xy - offset * sum_x) / xx
