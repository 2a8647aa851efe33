"""Clusters for the spots that have none of their own (Monigatti 2005, sections 4.7 and 5.8)."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

_NEIGHBOURS = 15
_OVERLAP = 0.35  # the share of a spot's surrounding clusters that its counterpart must have
_REACH = 0.02  # the greatest distance between a spot and its counterpart, as a share of the gel
_PARTNERS = 8  # the most gels that vote on a spot
_NO_COUNTERPART = -2  # the vote of a gel that lacks the spot


class Gel:
    """Spots in the unit square, each with its measured cluster or -1."""

    def __init__(self, xy: np.ndarray, cluster: np.ndarray) -> None:
        self.xy = xy
        self.cluster = cluster
        self.tree = KDTree(xy)
        self.known = np.flatnonzero(cluster >= 0)

    @cached_property
    def surroundings(self) -> list[set[int]]:
        """For each spot, the clusters of the spots near it."""
        _, near = self.tree.query(self.xy, range(1, min(_NEIGHBOURS + 1, len(self.xy)) + 1))
        return [set(row) - {-1} for row in self.cluster[near].tolist()]


def enclosed(cluster: np.ndarray, neighbours: Sequence[list[int]]) -> np.ndarray:
    """Return, for each spot without a cluster, the cluster that all its neighbours share.

    The result is -1 for all other spots, and for those at the gel's edge.
    """
    found = np.full(len(cluster), -1)
    with_edge = np.append(cluster, -1)
    for spot in np.flatnonzero(cluster < 0).tolist():
        if len(around := set(with_edge[neighbours[spot]])) == 1:
            found[spot] = around.pop()
    return found


def from_partners(gel: Gel, wanted: np.ndarray, partners: Sequence[Gel]) -> np.ndarray:
    """Return the cluster that most of each wanted spot's counterparts on other gels have, or -1."""
    ballots = [_counterparts(gel, wanted, partner) for partner in partners[:_PARTNERS]]
    found = np.full(len(wanted), -1)
    for spot, votes in enumerate(np.transpose(ballots).tolist()):
        tally = Counter(vote for vote in votes if vote != -1)
        # A few gels may have some spot here by chance, so those that have none vote against.
        for winner, count in tally.most_common(1):
            if winner >= 0 and 2 * count > tally.total():
                found[spot] = winner
    return found


def _counterparts(gel: Gel, wanted: np.ndarray, other: Gel) -> np.ndarray:
    """Return the cluster of each wanted spot's counterpart on the other gel.

    The vote is -1 if that cannot be told, and _NO_COUNTERPART if the gel has no such spot.
    """
    votes = np.full(len(wanted), -1)
    moved = _aligned(gel, other)
    if moved is None or not len(wanted):
        return votes
    distance, nearest = other.tree.query(moved[wanted])
    # If the measured spots align more closely than _REACH, a counterpart must do so too.
    reach = np.clip(3 * np.median(other.tree.query(moved[gel.known])[0]), _REACH / 2.5, _REACH)
    mutual = KDTree(moved).query(other.xy[nearest])[1] == wanted
    for row, (spot, twin) in enumerate(zip(wanted, nearest, strict=True)):
        ours = gel.surroundings[spot]
        theirs = other.surroundings[twin]
        if distance[row] > reach or not mutual[row]:
            votes[row] = _NO_COUNTERPART
        elif len(ours & theirs) >= _OVERLAP * max(len(ours), 1):
            votes[row] = other.cluster[twin]
    return votes


def _aligned(gel: Gel, other: Gel) -> np.ndarray | None:
    """Return where the spots would lie on the other gel, or None if the gels share no cluster.

    Each spot moves by the median shift of the shared spots near it, in ever smaller neighbourhoods.
    The paper compares raw coordinates, which fails on gels that are warped by over 2%.
    """
    ours = gel.known[np.isin(gel.cluster[gel.known], other.cluster)]
    if not len(ours):
        return None
    # The cluster is a third, stretched axis, so that the nearest spot is of the same cluster.
    theirs = KDTree(np.column_stack([other.xy, 100.0 * other.cluster]))
    moved = gel.xy
    for count in (200, 50, _NEIGHBOURS, 7):
        _, twin = theirs.query(np.column_stack([moved[ours], 100.0 * gel.cluster[ours]]))
        _, near = KDTree(gel.xy[ours]).query(gel.xy, range(1, min(count, len(ours)) + 1))
        moved = moved + np.median((other.xy[twin] - moved[ours])[near], axis=1)
    return moved
