"""Clusters that are spread over the gel like no protein (Monigatti 2005, section 5.7.2)."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull, KDTree, QhullError

from speclib.cleaning.background import evenly
from speclib.similarity.entries import Entries

MAX_SPREAD = 0.15  # the share of the gel's area that a protein's spots may span
_IN_GROUPS = 0.4  # the share of a cluster's spots that its compact groups must hold
_GROUPS = 3  # a protein and two fragments
# How far a group reaches from its middle, in gel widths and heights. A warped train of spots fits.
_REACH = (0.08, 0.04)
_MAIN_PEAKS = 5


class GelNoise(NamedTuple):
    mz: float
    spots: int  # of the cluster that showed it
    spread: float


def spread(xy: np.ndarray) -> float:
    """Return the area of the convex hull of points in the unit square."""
    try:
        return float(ConvexHull(xy).volume) if len(xy) > 2 else 0.0
    except QhullError:  # collinear
        return 0.0


def in_compact_groups(xy: np.ndarray) -> bool:
    """Return whether a few small patches hold enough of the spots.

    Only the fullest patches count, because random spots form many small groups too.
    """
    left = sample = evenly(xy, 1000) / _REACH
    for _ in range(_GROUPS):
        if len(left):
            crowd = KDTree(left).query_ball_point(left, 1, p=np.inf, return_length=True)
            left = left[np.abs(left - left[crowd.argmax()]).max(axis=1) > 1]
    return len(left) <= (1 - _IN_GROUPS) * len(sample)


def gel_noise(
    cluster: np.ndarray, xy: np.ndarray, entries: Entries, suspect: np.ndarray
) -> list[GelNoise]:
    """Return the main peaks of every cluster that is spread too widely to be a protein.

    `cluster` and `xy` have each spectrum's cluster and its place on the gel, which may be NaN.
    A widely spread cluster is spared if its spots lie in compact groups, unless its peaks have
    already made it `suspect`.
    """
    placed = np.flatnonzero((cluster >= 0) & ~np.isnan(xy[:, 0]))
    placed = placed[np.argsort(cluster[placed], kind="stable")]
    numbers, starts = np.unique(cluster[placed], return_index=True)
    found = []
    occurrence = entries.occurrence
    for number, members in zip(numbers, np.split(placed, starts[1:]), strict=False):
        if np.ptp(xy[members], axis=0).prod() <= MAX_SPREAD:
            continue
        spots = np.unique(xy[members], axis=0)
        area = spread(spots)
        if area > MAX_SPREAD and (suspect[number] or not in_compact_groups(spots)):
            span = entries.peaks.span(number)
            main = _is_main(entries.peaks.intensity[span], entries.count[span], occurrence[span])
            masses = entries.peaks.mz[span][main].tolist()
            found += [GelNoise(mz, len(spots), area) for mz in masses]
    return found


def _is_main(height: np.ndarray, count: np.ndarray, occurrence: np.ndarray) -> np.ndarray:
    """Mark a cluster's main peaks, given the number and the share of its spectra that hold each.

    The paper takes the five commonest peaks. Any other that half the spectra hold is taken too,
    or that part of the contaminant would remain.
    """
    place = np.argsort(np.lexsort((-height, -occurrence)))
    commonest = (place < _MAIN_PEAKS) & (occurrence >= 0.25)
    return (count >= 3) & (commonest | (occurrence >= 0.5))
