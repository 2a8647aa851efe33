"""What one round of refinement can take over from the round before.

After the first round few spectra move. Most consensus spectra, and most matches, then still hold.
"""

from typing import NamedTuple

import numpy as np

from speclib.clustering.consensus import joined, shared_consensus
from speclib.settings import Settings
from speclib.similarity.entries import Entries
from speclib.spectra.peaklists import PeakLists, ranges

_FIRM = 8  # members, from which one more or less hardly changes a consensus
_MOST_CHANGE = 0.25  # the share of its size that a steady cluster may gain or lose


class Membership(NamedTuple):
    cluster: np.ndarray  # for each spectrum, or -1
    drift: np.ndarray


class Consensuses:
    """Makes consensus spectra time after time, but only of the clusters that have changed."""

    def __init__(self, peaks: PeakLists, settings: Settings) -> None:
        self._peaks = peaks
        self._settings = settings
        self._last = Membership(np.full(len(peaks), -1), np.zeros(len(peaks)))
        self._entries = self._made(self._last)

    def of(self, now: Membership) -> Entries:
        """Return the `shared_consensus` of each cluster."""
        source = _same_as(now, self._last)
        changed = source < 0
        # The cluster -1 reads the appended value.
        number = np.append(np.where(changed, np.cumsum(changed) - 1, -1), -1)
        made = self._made(Membership(number[now.cluster], now.drift))
        source[changed] = len(self._entries) + np.arange(len(made))
        self._last, self._entries = now, _chosen(joined([self._entries, made]), source)
        return self._entries

    def _made(self, members: Membership) -> Entries:
        tolerance, most = self._settings.tolerance, self._settings.consensus_peaks
        return shared_consensus(self._peaks, members.cluster, tolerance, most, members.drift)


def _same_as(now: Membership, before: Membership) -> np.ndarray:
    """Return, for each cluster, the earlier one with just the same members and drifts, or -1."""
    members = np.flatnonzero(now.cluster >= 0)
    cluster, earlier = now.cluster[members], before.cluster[members]
    source = earlier[np.unique(cluster, return_index=True)[1]]
    differs = (earlier != source[cluster]) | (now.drift != before.drift)[members]
    earlier_size = np.bincount(before.cluster + 1)[source + 1]
    is_same = (np.bincount(cluster, differs) == 0) & (np.bincount(cluster) == earlier_size)
    return np.where(is_same, source, -1)


def _chosen(entries: Entries, chosen: np.ndarray) -> Entries:
    peaks = entries.peaks
    rows = ranges(peaks.offsets[chosen], peaks.sizes[chosen])
    count, mz_sd = entries.count[rows], entries.mz_sd[rows]
    return Entries(peaks.take(chosen), entries.size[chosen], count, mz_sd, entries.votes[chosen])


def steady_clusters(size: np.ndarray, chosen: Membership, now: Membership) -> np.ndarray:
    """Return, for each cluster of the last round, its number now if it is much the same, or -1.

    `size` has the members that its consensus was made of then, and `chosen` what the spectra chose.
    Since then, clusters have only been merged and numbered anew.
    """
    members = np.flatnonzero((chosen.cluster >= 0) & (now.cluster >= 0))
    earlier = chosen.cluster[members]
    number = np.full(len(size), -1)
    number[earlier] = now.cluster[members]
    size_now = np.bincount(now.cluster + 1)[number + 1]
    shifted = np.bincount(earlier, (now.drift != chosen.drift)[members], len(size)) > 0
    is_steady = (size >= _FIRM) & (np.abs(size_now - size) <= _MOST_CHANGE * size) & ~shifted
    # Of two that have merged, neither is steady, so that no spectrum matches one cluster twice.
    shared = np.bincount(number[is_steady] + 1, minlength=number.max(initial=0) + 2)[number + 1] > 1
    return np.where(is_steady & ~shared, number, -1)
