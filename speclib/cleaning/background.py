"""A data set's own background: masses that recur in spectra that are otherwise unlike.

Being common is not enough. The peptides of an abundant protein are common too, and in a set
of replicates they are everywhere. But a peptide comes with the other peaks of its protein, which
appear and vanish with it, or make up much of each spectrum. A background mass comes alone.

The spectra that hold a mass are called its carriers.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import pdtrc

from speclib.cleaning.families import Family
from speclib.spectra.masses import catchment
from speclib.spectra.peaklists import PeakLists
from speclib.spectra.tolerance import Tolerance

_MIN_SHARE = 0.04  # of the spectra
_MIN_CARRIERS = 12
_COMPANY = 0.3  # a peak accompanies a mass if this share of the mass's carriers hold it
_OWN = 0.7  # the share of a typical carrier's signal that must lie outside those peaks
_FOLLOWERS = 3.0  # a mass is a protein's if so many peaks in a carrier come and go with it


class Background(NamedTuple):
    mz: np.ndarray  # sorted
    share: np.ndarray  # for each mass, the share of the spectra that hold it
    families: tuple[Family, ...] = ()  # contaminants, whose masses count only together


NO_BACKGROUND = Background(np.empty(0), np.empty(0))


def find_background(peaks: PeakLists, tolerance: Tolerance) -> Background:
    """Find the background masses of calibrated peaks that are free of known contaminants."""
    peaks = peaks.take(np.flatnonzero(peaks.sizes))
    order = np.argsort(peaks.mz, kind="stable")
    mz = peaks.mz[order]
    owner = peaks.owner[order]
    position = tolerance.scale(mz)
    found = []
    for window in _common_windows(mz, len(peaks), tolerance):
        carriers = np.unique(owner[window])
        if len(carriers) >= _MIN_CARRIERS and _unlike(peaks, position, carriers, tolerance):
            found.append((np.median(mz[window]), len(carriers) / len(peaks)))
    if not found:
        return NO_BACKGROUND
    masses, shares = np.array(sorted(found)).T
    return Background(masses, shares)


def evenly(items: np.ndarray, most: int) -> np.ndarray:
    """Return at most `most` of the items, evenly spaced."""
    return items[:: max(1, math.ceil(len(items) / most))]


def _common_windows(mz: np.ndarray, spectra: int, tolerance: Tolerance) -> list[np.ndarray]:
    """Return the runs of the sorted `mz` that are common, and far more so than nearby masses."""
    position = tolerance.scale(mz)
    count = _within(position, position, 0.5)
    reach = np.maximum(50.0, 10 * tolerance.width(mz))
    by_chance = _within(mz, mz, reach) / (2 * reach) * catchment(mz, tolerance)
    seeds = np.flatnonzero(count >= np.maximum(_MIN_SHARE * spectra, 2 * by_chance))
    seeds = seeds[pdtrc(count[seeds] - 1, by_chance[seeds]) < 1e-4]
    taken = np.zeros(len(mz), dtype=bool)
    windows = []
    for seed in seeds[np.argsort(-count[seeds], kind="stable")]:
        if not taken[seed]:
            start, stop = np.searchsorted(position, [position[seed] - 1, position[seed] + 1])
            window = np.arange(start, stop)
            if 2 * taken[window].sum() < len(window):  # else it is the tail of another
                windows.append(window[~taken[window]])
            taken[window] = True
    return windows


def _within(values: np.ndarray, centres: np.ndarray, reach: float | np.ndarray) -> np.ndarray:
    """Count the sorted `values` that lie within reach of each centre."""
    first = np.searchsorted(values, centres - reach)
    return np.searchsorted(values, centres + reach, "right") - first


def _unlike(
    peaks: PeakLists, everywhere: np.ndarray, carriers: np.ndarray, tolerance: Tolerance
) -> bool:
    """Tell whether the carriers of a mass have little else in common.

    `everywhere` holds the sorted positions of all peaks, on the tolerance's scale.
    """
    sample = peaks.take(evenly(carriers, 200))
    position = tolerance.scale(sample.mz)
    share_in_carriers = (_within(np.sort(position), position, 1.0) - 1) / len(sample)
    company = share_in_carriers >= _COMPANY
    others = len(peaks) - len(carriers)
    share_in_others = (
        _within(everywhere, position, 1.0) - share_in_carriers * len(carriers)
    ) / max(others, 1)
    # A mass that two or three proteins share has followers in a part of its carriers only.
    follows = (share_in_carriers >= max(_COMPANY / 2, 3 / len(sample))) & (
        share_in_carriers >= 3 * share_in_others
    )
    follows &= others >= _MIN_CARRIERS
    own = sample.total(sample.intensity * ~company) / sample.total(sample.intensity)
    # The mass itself is one of its followers.
    return bool(np.median(own) >= _OWN and follows.sum() / len(sample) - 1 < _FOLLOWERS)
