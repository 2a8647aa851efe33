"""How strongly one calibrated peak list speaks for each peptide of a panel.

A peak near a form's mass is worth the likelihood ratio

    P(a marker has this rank and this error) / P(some other peak has them)

The rank is by height among the peaks nearby, so the ratio falls as the peaks get denser.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from speclib.cleaning.collagen_masses import MAMMALS
from speclib.taxa.markers.panel import DEAMIDATION, OXYGEN, SAME_MASS, Panel

FOUND = 2.0  # the ratio from which a peptide counts as found

_WINDOW = 300.0  # Da: a peak is ranked among the peaks in so wide a window
_MOST_PEAKS = 2000  # the tallest of a list
_ERROR_PPM = 22.0  # the standard deviation after calibration
_WIDE_SHARE, _WIDE_FACTOR = 0.15, 2.2  # so many peaks have an error that is so many times wider
_DEAMIDATED = 0.4  # the weight of a deamidated form, beside the intact one
_SATELLITE = 0.2  # what is left of a peak's worth if another peak accounts for it
_TALL = 10.0  # the worth of about the seventh tallest peak in a window
_HIDDEN = 0.6  # the chance to see a form that lies one dalton above such a peak
_COLLAGEN_CHANCE = 0.01  # that a tall peak of some other collagen peptide has a given mass
# Marker masses of some taxa that the spectra of many others show too, with the chance of that.
_COMMON = {1079.56: 0.3, 1162.61: 0.2, 1182.62: 0.1, 1443.72: 0.3, 1548.78: 0.1, 1561.77: 0.8}

# A bone is in one of these states. Each gives the chance to see a marker at m/z 1100 and 3000.
_PRESERVATION = np.array([[0.98, 0.88], [0.92, 0.55], [0.8, 0.12], [0.55, 0.3], [0.5, 0.03]])
_STATE_PRIOR = np.array([0.4, 0.25, 0.2, 0.1, 0.05])
# The peptides that mammals share show the state whatever the taxon. They are seen or lost
# together, so each counts as only part of an independent observation. The light ones are many.
_SHARED = MAMMALS.chance >= 0.3
SHARED_MZ = MAMMALS.mz[_SHARED]
_SHARED_WEIGHT = np.where(SHARED_MZ < 1800, 0.2, 0.8)


class Peaks(NamedTuple):
    """A calibrated list without its isotope peaks."""

    mz: np.ndarray
    height: np.ndarray


class Matches(NamedTuple):
    """The best peak for each form. All arrays but the last are shaped like the panel's forms."""

    ratio: np.ndarray
    peak: np.ndarray  # its place in the list
    deamidated: np.ndarray
    covered: np.ndarray  # from 0, where the list could not have shown the form, to 1
    height: np.ndarray
    states: np.ndarray  # the chance of each state of preservation, by the shared peptides


class Evidence(NamedTuple):
    """What a spectrum, or all replicates of a sample, show of each peptide."""

    ratio: np.ndarray
    likelihood: np.ndarray  # a row for each state of preservation; 1 says nothing either way
    height: np.ndarray  # of its tallest form that has a peak
    states: np.ndarray  # as in Matches


class Matcher:
    def __init__(self, panel: Panel) -> None:
        self._panel = panel
        self._coincidence = _coincidence(panel)
        self._chance = _chance_to_see(panel.mz[:, 0]) * panel.visibility

    def match(self, peaks: Peaks) -> Matches:
        """Find each form, intact or deamidated, in a list that has at least one peak."""
        panel = self._panel
        worth = _worth(peaks)
        ratio, peak = _best_peak(peaks, worth * _is_own(peaks, 1.0, 0.3), panel.mz, panel.sd)
        shifted, shifted_peak = _best_peak(peaks, worth, panel.mz + DEAMIDATION, panel.sd)
        shifted *= _DEAMIDATED * panel.deamidates[:, None]
        # Without the intact form, only its mass tells a deamidated one from some other peptide.
        error = peaks.mz[shifted_peak] - panel.mz - DEAMIDATION
        closeness = np.exp(-((error / _error_sd(panel.mz, panel.sd / 2)) ** 2) / 2)
        shifted *= np.where(ratio > 1, 1, np.minimum(1.3 * closeness, 1))
        deamidated = shifted > np.maximum(2 * ratio, 1)
        ratio = np.maximum(ratio, shifted)
        # No match is worth more than the chance that another collagen peptide made it.
        ratio = panel.weight * ratio / (1 + ratio * self._coincidence)
        around = np.diff(np.searchsorted(peaks.mz, [panel.mz - 150, panel.mz + 150]), axis=0)[0]
        covered = (around + 0.05) / (around + 0.5) * (panel.mz < peaks.mz[-1] + 150)
        covered *= panel.mz > peaks.mz[0] - 30
        # A form may lie hidden under the isotope of a tall peak, as 1180.6 does under keratin's.
        below = np.minimum(np.searchsorted(peaks.mz, panel.mz - 1.1), len(peaks.mz) - 1)
        is_hidden = (np.abs(panel.mz - peaks.mz[below] - 1) < 0.1) & (worth[below] > _TALL)
        covered[is_hidden & (panel.weight == 1)] *= _HIDDEN
        peak = np.where(deamidated, shifted_peak, peak)
        return Matches(ratio, peak, deamidated, covered, peaks.height[peak], _states(peaks, worth))

    def evidence(self, replicates: Sequence[Matches]) -> Evidence:
        """Join the forms of each peptide, and the replicates.

        Replicates share their chance peaks, so their ratios are averaged and never multiplied.
        Forms come together too, so a second one at most doubles the ratio of the first.
        """
        forms = np.sort(np.mean([matches.ratio for matches in replicates], axis=0), axis=1)
        has_several = self._panel.weight[:, 1] > 0
        ratio = forms[:, -1] * np.where(has_several, np.minimum(0.6 + forms[:, -2] / 2, 2), 1)
        covered = np.max([matches.covered.min(axis=1) for matches in replicates], axis=0)
        chance = self._chance * np.where(ratio < FOUND, covered, 1)
        heights = [(one.height * (one.ratio > 1)).max(axis=1) for one in replicates]
        states = np.mean([matches.states for matches in replicates], axis=0)
        return Evidence(ratio, 1 - chance + chance * ratio, np.mean(heights, axis=0), states)


def _best_peak(
    peaks: Peaks, worth: np.ndarray, mz: np.ndarray, rounding: np.ndarray | float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the ratio and the place of the better of the two peaks around each mass."""
    above = np.searchsorted(peaks.mz, mz)
    places = np.clip([above - 1, above], 0, len(peaks.mz) - 1)
    error = peaks.mz[places] - mz
    sd = _error_sd(mz, rounding)
    density = (1 - _WIDE_SHARE) * _bell(error, sd)
    density += _WIDE_SHARE * _bell(error, _WIDE_FACTOR * sd)
    # The masses of all peptides bunch around one value in each dalton.
    bunch = np.hypot(0.03 + 1.5e-5 * mz, sd)
    ratios = worth[places] * density * bunch
    return ratios.max(axis=0), np.where(ratios[0] > ratios[1], places[0], places[1])


def _error_sd(mz: np.ndarray, rounding: np.ndarray | float) -> np.ndarray:
    return np.hypot(np.hypot(0.012, _ERROR_PPM * 1e-6 * mz), rounding)


def _states(peaks: Peaks, worth: np.ndarray) -> np.ndarray:
    """Return the chance of each state of preservation, given the peptides that mammals share."""
    mz = SHARED_MZ
    ratio, _ = _best_peak(peaks, worth, mz, 0.0)
    if np.mean(ratio >= FOUND) < 0.25:  # it may be no mammal, and then they say nothing
        return _STATE_PRIOR
    # The usual ones among them are seen almost as often as a marker is.
    chance = 0.9 * _chance_to_see(mz) * MAMMALS.chance[_SHARED] / MAMMALS.chance.max()
    chance *= (mz > peaks.mz[0] - 30) | (ratio >= FOUND)
    states = _STATE_PRIOR * np.prod((1 - chance + chance * ratio) ** _SHARED_WEIGHT, axis=1)
    return states / states.sum()


def tallest(mz: np.ndarray, height: np.ndarray) -> Peaks:
    """Return as many peaks as are worth matching, in order of mass."""
    kept = np.sort(np.argsort(-height, kind="stable")[:_MOST_PEAKS])
    return Peaks(mz[kept], height[kept])


def _bell(error: np.ndarray, sd: np.ndarray) -> np.ndarray:
    return np.exp(-((error / sd) ** 2) / 2) / sd


def _worth(peaks: Peaks) -> np.ndarray:
    """Return how much likelier each peak is to lie in a marker's dalton than in any other.

    Among n peaks, a marker has rank r with a chance in proportion to (r + 2)^-1.5.
    """
    start = np.searchsorted(peaks.mz, peaks.mz - _WINDOW / 2)
    stop = np.searchsorted(peaks.mz, peaks.mz + _WINDOW / 2)
    places = start[:, None] + np.arange((stop - start).max())
    around = np.where(places < stop[:, None], peaks.height.take(places, mode="clip"), -np.inf)
    taller = (around > peaks.height[:, None]).sum(axis=1)
    no_lower = (around >= peaks.height[:, None]).sum(axis=1)
    up_to_rank = np.cumsum(np.append(0, (np.arange(len(peaks.mz)) + 3.0) ** -1.5))
    # Peaks of one height share their ranks, as do all those of a list without intensities.
    chance = (up_to_rank[no_lower] - up_to_rank[taller]) / (no_lower - taller)
    # Any tall peptide has a small companion with one more oxygen.
    is_own = np.sqrt(_is_own(peaks, OXYGEN, 3.0) * _is_own(peaks, OXYGEN, 10.0))
    return _WINDOW * chance / up_to_rank[stop - start] * is_own


def _is_own(peaks: Peaks, step: float, least_height: float) -> np.ndarray:
    """Return 1 for each peak, or less if it may derive from a peak `step` daltons below it.

    That peak must be at least `least_height` times as tall.
    """
    below = np.searchsorted(peaks.mz, peaks.mz - step - 0.1)
    is_there = peaks.mz[below] < peaks.mz - step + 0.1
    return np.where(is_there & (peaks.height[below] >= least_height * peaks.height), _SATELLITE, 1)


def _chance_to_see(mz: np.ndarray) -> np.ndarray:
    """Return, for each state of preservation, the chance that a marker of each mass is seen."""
    light, heavy = np.log(_PRESERVATION / (1 - _PRESERVATION)).T[:, :, None]
    along = np.clip((mz - 1100) / 1900, 0, 1.3)
    return 1 / (1 + np.exp(-(light + (heavy - light) * along)))


def _coincidence(panel: Panel) -> np.ndarray:
    """Return for each form the chance that a bone has its mass from some other peptide."""
    chance = np.full(panel.mz.shape, _COLLAGEN_CHANCE)
    for mz, common in _COMMON.items():
        chance[np.abs(panel.mz - mz) < 0.08] += common / 4
    seen = panel.weight * (panel.visibility * panel.holders / len(panel.taxa))[:, None]
    order = np.argsort(panel.mz, axis=None)
    masses = panel.mz.ravel()[order]
    markers = panel.marker_of[order // panel.mz.shape[1]]
    shares = seen.ravel()[order]
    for marker in range(len(panel.markers)):
        own = panel.marker_of == marker
        up_to_mass = np.cumsum(np.append(0, shares * (markers != marker)))
        ends = np.searchsorted(
            masses, [panel.mz[own] - SAME_MASS / 2, panel.mz[own] + SAME_MASS / 2]
        )
        chance[own] += (up_to_mass[ends[1]] - up_to_mass[ends[0]]) / 4
    return chance
