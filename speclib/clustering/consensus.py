"""Consensus spectra (Monigatti 2005, section 4.3)."""

from typing import NamedTuple

import numpy as np
from numba import njit

from speclib.similarity.entries import Entries
from speclib.similarity.ties import height_levels
from speclib.spectra.peaklists import PeakLists, offsets_of, places_within
from speclib.spectra.tolerance import Tolerance
from speclib.work import in_blocks


class _Block(NamedTuple):
    """The consensus peaks of a run of clusters."""

    sizes: np.ndarray  # for each cluster, its number of peaks; the rest are for each peak
    mz: np.ndarray
    height: np.ndarray
    spectra: np.ndarray  # how many members hold the peak
    mz_sd: np.ndarray
    rank: np.ndarray


def consensus(
    peaks: PeakLists, cluster: np.ndarray, tolerance: Tolerance, most: int
) -> tuple[Entries, np.ndarray]:
    """Return each cluster's commonest peaks, up to `most` of them, and their ranks from 1.

    Heights are percentages of each spectrum's tallest peak. A peak's rank comes from votes: in
    each spectrum it gains one for every lower peak, and loses one for every taller.
    """
    members = np.flatnonzero(cluster >= 0)
    members = members[np.argsort(cluster[members], kind="stable")]
    size = np.bincount(cluster[members])
    bounds = offsets_of(size)

    def block(start: int, stop: int) -> _Block:
        lists = peaks.take(members[bounds[start] : bounds[stop]])
        return _consensus_of(lists, size[start:stop], tolerance, most)

    blocks = in_blocks(block, len(size), "Building consensus spectra", size=256)
    whole = _Block(*map(np.concatenate, zip(*blocks, strict=True)))
    lists = PeakLists(offsets_of(whole.sizes), whole.mz, whole.height)
    return Entries(lists, size, whole.spectra, whole.mz_sd, np.ones(len(size))), whole.rank


def _consensus_of(peaks: PeakLists, size: np.ndarray, tolerance: Tolerance, most: int) -> _Block:
    """`peaks` holds the members of one cluster after another, and `size` counts them."""
    owner = peaks.owner
    cluster = peaks.spread(np.repeat(np.arange(len(size)), size))
    group, group_cluster = _groups(peaks, cluster, size, tolerance)
    tallest = np.zeros(len(peaks))
    np.maximum.at(tallest, owner, peaks.intensity)
    count = np.bincount(group)
    mz = np.bincount(group, peaks.mz) / count
    mz_sd = np.sqrt(np.bincount(group, (peaks.mz - mz[group]) ** 2) / np.maximum(count - 1, 1))
    height = np.bincount(group, 100 * peaks.intensity / tallest[owner]) / count

    kept = places_within(group_cluster, mz, -height, -count) < most
    voters = peaks.keep(kept[group])
    net = _net_votes(voters.offsets, height_levels(peaks)[kept[group]])
    votes = np.bincount(group[kept[group]], net, minlength=len(count))
    rows = np.flatnonzero(kept)
    rows = rows[np.lexsort((mz[rows], group_cluster[rows]))]
    rank = places_within(group_cluster[rows], mz[rows], -height[rows], -votes[rows]) + 1
    sizes = np.bincount(group_cluster[rows], minlength=len(size))
    return _Block(sizes, mz[rows], height[rows], count[rows], mz_sd[rows], rank)


def _groups(
    peaks: PeakLists, cluster: np.ndarray, size: np.ndarray, tolerance: Tolerance
) -> tuple[np.ndarray, np.ndarray]:
    """Return the consensus peak that each peak is part of, and each consensus peak's cluster."""
    position = tolerance.scale(peaks.mz)
    # Clusters are laid end to end on one axis, so that one pass serves them all.
    position += cluster * (np.ptp(position) + 4 if len(position) else 0)
    order = np.argsort(position, kind="stable")
    position = position[order]
    crowd = np.searchsorted(position, position + 0.5) - np.searchsorted(position, position - 0.5)
    group = np.empty(len(order), dtype=np.int64)
    seeds = np.argsort(-crowd, kind="stable")
    group[order] = _gather(position, peaks.owner[order], seeds, int(size.sum()))
    group_cluster = np.zeros(group.max(initial=-1) + 1, dtype=np.int64)
    group_cluster[group] = cluster
    return group, group_cluster


@njit(cache=True, nogil=True)
def _gather(position: np.ndarray, owner: np.ndarray, seeds: np.ndarray, spectra: int) -> np.ndarray:
    """Return each peak's group. `seeds` lists the peaks, those in the most crowded places first.

    A group is centred on the free peaks around a seed. It takes from each spectrum the nearest free
    peak within tolerance.
    """
    n = len(position)
    group = np.full(n, -1)
    nearest = np.full(spectra, -1)
    groups = 0
    for seed in seeds:
        while group[seed] < 0:
            low = high = seed
            while low > 0 and position[seed] - position[low - 1] <= 1.5:
                low -= 1
            while high < n and position[high] - position[seed] <= 1.5:
                high += 1
            shift = close = 0.0
            for k in range(low, high):
                if group[k] < 0 and abs(position[k] - position[seed]) <= 0.5:
                    shift, close = shift + position[k] - position[seed], close + 1
            centre = position[seed] + shift / close
            for k in range(low, high):
                gap, rival = abs(position[k] - centre), nearest[owner[k]]
                if group[k] < 0 and gap <= 1 and (rival < 0 or gap < abs(position[rival] - centre)):
                    nearest[owner[k]] = k
            for k in range(low, high):
                if nearest[owner[k]] == k:
                    group[k], nearest[owner[k]] = groups, -1
            groups += 1
    return group


@njit(cache=True, nogil=True)
def _net_votes(offsets: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """For each peak, count the lower peaks of its spectrum, less the taller ones."""
    votes = np.zeros(len(levels))
    for s in range(len(offsets) - 1):
        for peak in range(offsets[s], offsets[s + 1]):
            net = 0
            for level in levels[offsets[s] : offsets[s + 1]]:
                net += np.sign(level - levels[peak])
            votes[peak] = net
    return votes
