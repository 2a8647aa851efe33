"""Consensus spectra (Monigatti 2005, section 4.3)."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from numba import njit

from speclib.similarity.entries import Entries
from speclib.similarity.ties import height_levels
from speclib.spectra.peaklists import PeakLists, offsets_of, places_within
from speclib.spectra.tolerance import Tolerance
from speclib.work import in_blocks

T = TypeVar("T")

_RUN = 4096  # spectra


class _Gathered(NamedTuple):
    """The peaks of a run of clusters, gathered by mass. It has a row for each consensus peak."""

    cluster: np.ndarray
    mz: np.ndarray
    height: np.ndarray
    spectra: np.ndarray  # how many members hold the peak
    mz_sd: np.ndarray


def consensus(
    peaks: PeakLists,
    cluster: np.ndarray,
    tolerance: Tolerance,
    most: int,
    drift: np.ndarray | None = None,
) -> tuple[Entries, np.ndarray]:
    """Return each cluster's commonest peaks, up to `most` of them, and their ranks from 1.

    Heights are percentages of each spectrum's tallest peak. A peak's rank comes from votes: in
    each spectrum it gains one for every lower peak, and loses one for every taller. `drift` has the
    ppm by which each spectrum is raised first.
    """

    def block(lists: PeakLists, size: np.ndarray) -> tuple[Entries, np.ndarray]:
        group, found = _gathered(lists, size, tolerance)
        rows = _commonest(found, np.arange(len(found.mz)), most)
        return _entries(found, rows, size), _ranks(lists, group, found, rows)

    entries, ranks = zip(*_by_runs(block, peaks, cluster, drift), strict=True)
    return joined(entries), np.concatenate(ranks)


def shared_consensus(
    peaks: PeakLists, cluster: np.ndarray, tolerance: Tolerance, most: int, drift: np.ndarray
) -> Entries:
    """Return the peaks of `consensus` that several members hold. This is much quicker."""

    def block(lists: PeakLists, size: np.ndarray) -> Entries:
        _, found = _gathered(lists, size, tolerance)
        return _entries(found, _commonest(found, np.flatnonzero(found.spectra > 1), most), size)

    return joined(list(_by_runs(block, peaks, cluster, drift)))


def joined(parts: Sequence[Entries]) -> Entries:
    """Return the entries of all the parts, one part after another."""
    return Entries(
        PeakLists.joined([part.peaks for part in parts]),
        size=np.concatenate([part.size for part in parts]),
        count=np.concatenate([part.count for part in parts]),
        mz_sd=np.concatenate([part.mz_sd for part in parts]),
        votes=np.concatenate([part.votes for part in parts]),
    )


def _by_runs(
    task: Callable[[PeakLists, np.ndarray], T],
    peaks: PeakLists,
    cluster: np.ndarray,
    drift: np.ndarray | None,
) -> Iterator[T]:
    """Yield the task's result for each run of clusters.

    The task gets the members of one cluster after another, and the size of each cluster.
    """
    members = np.flatnonzero(cluster >= 0)
    members = members[np.argsort(cluster[members], kind="stable")]
    size = np.bincount(cluster[members])
    bounds = offsets_of(size)
    # Runs have about equally many members, so that those of the largest clusters stay small.
    cuts = [0, *np.flatnonzero(np.diff(bounds[:-1] // _RUN)) + 1, len(size)]

    def run(first: int, last: int) -> T:
        start, stop = cuts[first], cuts[last]
        chosen = members[bounds[start] : bounds[stop]]
        lists = peaks.take(chosen)
        return task(lists if drift is None else lists.shifted(drift[chosen]), size[start:stop])

    return in_blocks(run, len(cuts) - 1, "Building consensus spectra", size=1)


def _gathered(
    peaks: PeakLists, size: np.ndarray, tolerance: Tolerance
) -> tuple[np.ndarray, _Gathered]:
    """Return the consensus peak that each peak is part of, and the consensus peaks."""
    owner = peaks.owner
    cluster = peaks.spread(np.repeat(np.arange(len(size)), size))
    group, group_cluster = _groups(peaks, cluster, size, tolerance)
    tallest = np.zeros(len(peaks))
    np.maximum.at(tallest, owner, peaks.intensity)
    count = np.bincount(group)
    mz = np.bincount(group, peaks.mz) / count
    mz_sd = np.sqrt(np.bincount(group, (peaks.mz - mz[group]) ** 2) / np.maximum(count - 1, 1))
    height = np.bincount(group, 100 * peaks.intensity / tallest[owner]) / count
    return group, _Gathered(group_cluster, mz, height, count, mz_sd)


def _commonest(found: _Gathered, rows: np.ndarray, most: int) -> np.ndarray:
    """Return up to `most` of these rows for each cluster, in order of cluster and mass."""
    keys = (found.mz[rows], -found.height[rows], -found.spectra[rows])
    rows = rows[places_within(found.cluster[rows], *keys) < most]
    return rows[np.lexsort((found.mz[rows], found.cluster[rows]))]


def _entries(found: _Gathered, rows: np.ndarray, size: np.ndarray) -> Entries:
    offsets = offsets_of(np.bincount(found.cluster[rows], minlength=len(size)))
    lists = PeakLists(offsets, found.mz[rows], found.height[rows])
    return Entries(lists, size, found.spectra[rows], found.mz_sd[rows], np.ones(len(size)))


def _ranks(peaks: PeakLists, group: np.ndarray, found: _Gathered, rows: np.ndarray) -> np.ndarray:
    """Return the rank of each of these rows within its cluster."""
    is_kept = np.zeros(len(found.mz), dtype=bool)
    is_kept[rows] = True
    is_voter = is_kept[group]
    net = _net_votes(peaks.keep(is_voter).offsets, height_levels(peaks)[is_voter])
    votes = np.bincount(group[is_voter], net, minlength=len(is_kept))
    return places_within(found.cluster[rows], found.mz[rows], -found.height[rows], -votes[rows]) + 1


def _groups(
    peaks: PeakLists, cluster: np.ndarray, size: np.ndarray, tolerance: Tolerance
) -> tuple[np.ndarray, np.ndarray]:
    """Return the consensus peak that each peak is part of, and each consensus peak's cluster."""
    # Clusters are laid end to end on one axis, so that one pass serves them all. Rounding makes
    # that sum exact, so a tie falls the same way wherever its cluster lies.
    position = np.round(tolerance.scale(peaks.mz) * 2**20) / 2**20
    position += cluster * (np.ceil(np.ptp(position)) + 4 if len(position) else 0)
    order = np.argsort(position, kind="stable")
    position = position[order]
    crowd = np.searchsorted(position, position + 0.5) - np.searchsorted(position, position - 0.5)
    group = np.empty(len(order), dtype=np.int64)
    # In the smallest type that holds them, the keys are sorted by radix.
    keys = crowd.max(initial=0) - crowd
    seeds = np.argsort(keys.astype(np.min_scalar_type(keys.max(initial=0))), kind="stable")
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
