"""Clusters that are spread over the gel like no protein (Monigatti 2005, section 5.7.2)."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull, KDTree, QhullError

from speclib.cleaning.background import evenly
from speclib.similarity.entries import Entries

MAX_SPREAD = 0.15  # of the gel's area
_IN_GROUPS = 0.4  # of a cluster's spots
_GROUPS = 3  # a protein and two fragments
_REACH = (0.08, 0.04)  # of a group about its middle, in gel widths and heights: a warped train
_MAIN_PEAKS = 5


class GelNoise(NamedTuple):
    mz: float
    spots: int  # of the cluster that showed it
    spread: float


def spread(xy: np.ndarray) -> float:
    """The area of the envelope of points in the unit square."""
    try:
        return float(ConvexHull(xy).volume) if len(xy) > 2 else 0.0
    except QhullError:  # collinear
        return 0.0


def in_compact_groups(xy: np.ndarray) -> bool:
    """Whether a few small patches hold enough of the spots. Random ones form many groups too."""
    left = sample = evenly(xy, 1000) / _REACH
    for _ in range(_GROUPS):
        if len(left):
            crowd = KDTree(left).query_ball_point(left, 1, p=np.inf, return_length=True)
            left = left[np.abs(left - left[crowd.argmax()]).max(axis=1) > 1]
    return len(left) <= (1 - _IN_GROUPS) * len(sample)


def gel_noise(
    cluster: np.ndarray, xy: np.ndarray, entries: Entries, suspect: np.ndarray
) -> list[GelNoise]:
    """The main peaks of every noise cluster, given each spectrum's cluster and place (or NaN).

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
            often = occurrence[span]
            shared = entries.count[span] >= 3
            place = np.argsort(np.lexsort((-entries.peaks.intensity[span], -often)))
            # The paper takes the five commonest peaks. Any other that half the members hold is
            # taken too, or it would remain of the contaminant.
            main = shared & (((place < _MAIN_PEAKS) & (often >= 0.25)) | (often >= 0.5))
            found += [
                GelNoise(mz, len(spots), area) for mz in entries.peaks.mz[span][main].tolist()
            ]
    return found
