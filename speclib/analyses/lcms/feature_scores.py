"""Whether a feature is an ion that elutes, and not noise or a stretch of the solvent's background.

The measures run from 0 to 1. None counts scans, so they do not depend on the scan rate.
"""

from typing import NamedTuple

import numpy as np
from numba import njit
from scipy.spatial import KDTree

_FLANK = 45.0  # The background is measured over this many seconds, or the peak's length if longer.
_RETURNS = 5  # An ion with this many peaks within _PERIOD seconds of one is probably background.
_PERIOD = 600.0


class Scans(NamedTuple):
    """The centroids of a run, as compiled code takes them."""

    offsets: np.ndarray
    mz: np.ndarray
    height: np.ndarray
    times: np.ndarray


@njit(cache=True, nogil=True)
def prominence(
    scans: Scans, own: np.ndarray, heights: np.ndarray, mz: float, width: float, noise: float
) -> float:
    """Return the share of a peak's summit that stands above the noise and the background.

    The peak has `heights` in the scans `own`. The background is the mean of two medians: of the
    heights at its m/z before it, and after it.
    """
    times = scans.times
    first, last = times[own[0]], times[own[-1]]
    flank = max(_FLANK, last - first)
    before = np.arange(np.searchsorted(times, first - flank), own[0])
    after = np.arange(own[-1] + 1, np.searchsorted(times, last + flank))
    background = 0.0
    for side in (before, after):
        if len(side):
            background += np.median(_trace(scans, side, mz, width)) / 2
    summit = (heights[:-2] + heights[1:-1] + heights[2:]).max() / 3
    return max(0.0, 1 - max(background, noise) / summit)


@njit(cache=True, nogil=True)
def coelution(
    scans: Scans, own: np.ndarray, heights: np.ndarray, isotope_mz: float, width: float
) -> float:
    """Return the squared cosine between a peak's heights and those of its next isotope."""
    isotope = _trace(scans, own, isotope_mz, width)
    return float(
        (heights * isotope).sum() ** 2 / ((heights**2).sum() * (isotope**2).sum() + 1e-300)
    )


def uniqueness(position: np.ndarray, charge: np.ndarray, rt: np.ndarray) -> np.ndarray:
    """Return a half for the peaks of an ion that keeps returning, and 1 for the rest.

    `position` is the m/z in tolerances. One ion's peaks agree within half a tolerance.
    """
    points = np.column_stack([2 * position, 2 * charge, rt / _PERIOD])
    peaks = KDTree(points).query_ball_point(points, 1, p=np.inf, return_length=True)
    return np.where(peaks >= _RETURNS, 0.5, 1)


@njit(cache=True, nogil=True)
def _trace(scans: Scans, chosen: np.ndarray, mz: float, width: float) -> np.ndarray:
    """Return the greatest height within `width` of an m/z in each chosen scan, or 0."""
    heights = np.zeros(len(chosen))
    for place, scan in enumerate(chosen):
        start, stop = scans.offsets[scan], scans.offsets[scan + 1]
        at = start + np.searchsorted(scans.mz[start:stop], mz - width)
        while at < stop and scans.mz[at] <= mz + width:
            heights[place] = max(heights[place], scans.height[at])
            at += 1
    return heights
