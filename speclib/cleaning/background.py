"""A data set's own background: masses that recur in spectra that are otherwise unlike.

Being common is not enough. The peptides of an abundant protein are common too, and in a set
of replicates they are everywhere. But they keep a fixed company of other peaks, which comes and
goes with them, or makes up much of each spectrum. Background does not.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import pdtrc

from speclib.spectra.masses import catchment
from speclib.spectra.peaklists import PeakLists
from speclib.spectra.tolerance import Tolerance

_MIN_SHARE = 0.04  # of the spectra
_MIN_CARRIERS = 12
_COMPANY = 0.3  # a mass keeps another company if it is in this share of the other's spectra
_OWN = 0.7  # a spectrum is about something else if this much of its signal is not company
_FOLLOWERS = 3.0  # peaks a spectrum that come and go with a mass, if it is a protein's


class Background(NamedTuple):
    mz: np.ndarray  # sorted
    share: np.ndarray  # of the spectra, that hold each mass


NO_BACKGROUND = Background(np.empty(0), np.empty(0))


def find_background(peaks: PeakLists, tolerance: Tolerance) -> Background:
    """`peaks` are calibrated, and free of the contaminants that are known."""
    peaks = peaks.take(np.flatnonzero(peaks.sizes))
    order = np.argsort(peaks.mz, kind="stable")
    mz, owner = peaks.mz[order], peaks.owner[order]
    position = tolerance.scale(mz)
    found = []
    for window in _common_windows(mz, len(peaks), tolerance):
        carriers = np.unique(owner[window])
        if len(carriers) >= _MIN_CARRIERS and _unlike(peaks, position, carriers, tolerance):
            found.append((np.median(mz[window]), len(carriers) / len(peaks)))
    return Background(*np.array(sorted(found)).T) if found else NO_BACKGROUND


def evenly(items: np.ndarray, most: int) -> np.ndarray:
    return items[:: max(1, -(-len(items) // most))]


def _common_windows(mz: np.ndarray, spectra: int, tolerance: Tolerance) -> list[np.ndarray]:
    """Stretches of the sorted masses that are common, and far more so than their surroundings."""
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
            window = np.arange(*np.searchsorted(position, position[seed] + np.array([-1, 1])))
            if 2 * taken[window].sum() < len(window):  # else it is the tail of another
                windows.append(window[~taken[window]])
            taken[window] = True
    return windows


def _within(values: np.ndarray, centres: np.ndarray, reach: float | np.ndarray) -> np.ndarray:
    return np.searchsorted(values, centres + reach, "right") - np.searchsorted(
        values, centres - reach
    )


def _unlike(
    peaks: PeakLists, everywhere: np.ndarray, carriers: np.ndarray, tolerance: Tolerance
) -> bool:
    """Whether the carriers of a mass share little else. `everywhere` has all peaks' positions."""
    sample = peaks.take(evenly(carriers, 200))
    position = tolerance.scale(sample.mz)
    here = (_within(np.sort(position), position, 1.0) - 1) / len(sample)
    company = here >= _COMPANY
    others = len(peaks) - len(carriers)
    elsewhere = (_within(everywhere, position, 1.0) - here * len(carriers)) / max(others, 1)
    # A mass that two or three proteins share has followers in a part of its carriers only.
    follows = (here >= max(_COMPANY / 2, 3 / len(sample))) & (here >= 3 * elsewhere)
    follows &= others >= _MIN_CARRIERS
    own = sample.total(sample.intensity * ~company) / sample.total(sample.intensity)
    # The mass itself is one of its followers.
    return bool(np.median(own) >= _OWN and follows.sum() / len(sample) - 1 < _FOLLOWERS)
