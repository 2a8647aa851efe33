"""Peak heights as levels, so that heights within 10% of each other tie."""

import numpy as np
from numba import njit

from speclib.spectra.peaklists import PeakLists

_TIE = 0.9


def height_levels(peaks: PeakLists) -> np.ndarray:
    """Return 0 for the peaks within 10% of a list's tallest, 1 for the next such group, and so on.

    "Within 10%" alone is not transitive. Measuring from the top of each level makes it so.
    """
    return _levels(peaks.offsets, peaks.intensity, peaks.ranks())


def height_quantiles(peaks: PeakLists, levels: np.ndarray | None = None) -> np.ndarray:
    """Return each peak's quantile by height: near 0 for a list's tallest, near 1 for its lowest.

    Peaks of one level share their mean quantile.
    """
    starts = peaks.spread(peaks.offsets[:-1])
    slot = starts + (height_levels(peaks) if levels is None else levels)
    tied = np.bincount(slot, minlength=len(slot))
    return ((np.cumsum(tied) - tied / 2)[slot] - starts) / peaks.spread(peaks.sizes)


@njit(cache=True, nogil=True)
def _levels(offsets: np.ndarray, intensity: np.ndarray, ranks: np.ndarray) -> np.ndarray:
    levels = np.empty(len(ranks), dtype=np.int32)
    by_height = np.empty(len(ranks), dtype=np.int32)
    for i in range(len(offsets) - 1):
        start, stop = offsets[i], offsets[i + 1]
        for peak in range(start, stop):
            by_height[ranks[peak]] = peak - start
        level, floor = -1, np.inf
        for place in by_height[: stop - start]:
            if intensity[start + place] < floor:
                level, floor = level + 1, _TIE * intensity[start + place]
            levels[start + place] = level
    return levels
