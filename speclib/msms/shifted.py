"""Open search: a modification shifts the precursor, and the fragments that hold it.

Those fragments keep their distance from the precursor's mass. So one pass over peaks, and one over
those distances, find the candidates. The best are then matched one to one.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from speclib.msms.precursors import Precursors
from speclib.similarity.index import Hits
from speclib.spectra.peaklists import PeakLists
from speclib.spectra.tolerance import Tolerance
from speclib.work import in_blocks

_CANDIDATES = 20  # for each query, beyond those asked for


class _Side(NamedTuple):
    offsets: np.ndarray
    mz: np.ndarray
    weight: np.ndarray
    precursor: np.ndarray
    charge: np.ndarray


def _side(peaks: PeakLists, precursors: Precursors) -> _Side:
    weight = np.sqrt(peaks.intensity / peaks.spread(peaks.total(peaks.intensity)))
    return _Side(
        peaks.offsets, peaks.mz, weight.astype(np.float32), precursors.mz, np.abs(precursors.charge)
    )


class OpenIndex:
    def __init__(self, peaks: PeakLists, precursors: Precursors, tolerance: Tolerance) -> None:
        self._library, self._tolerance = _side(peaks, precursors), tolerance
        # Each charge has postings of its own, since a query meets only one unless it has none.
        charge = peaks.spread(self._library.charge)
        loss = (
            peaks.spread((precursors.mz - 1) * np.where(precursors.charge, self._library.charge, 2))
            - peaks.mz
        )
        keys = np.concatenate([peaks.mz + 2e5 * charge, loss + 2e5 * charge + 1e5])
        order = np.argsort(keys)
        owner = np.tile(peaks.owner, 2)[order].astype(np.uint32)
        self._postings = (
            keys[order],
            owner,
            np.tile(self._library.weight, 2)[order],
            np.unique(charge),
        )

    def search(self, peaks: PeakLists, precursors: Precursors, max_shift: float, top: int) -> Hits:
        """By the cosine of peaks that match with or without the shift."""
        query, width = _side(peaks, precursors), self._tolerance.width(peaks.mz)

        def block(start: int, stop: int) -> Hits:
            rows = _search(
                query,
                width,
                start,
                stop,
                self._library,
                *self._postings,
                max_shift,
                top + _CANDIDATES,
            )
            return Hits(
                rows[:, 0].astype(int), rows[:, 1].astype(int), rows[:, 2], rows[:, 3].astype(int)
            )

        return Hits.joined(in_blocks(block, len(peaks), "Searching", size=128))

    def unshifted(self, peaks: PeakLists, precursors: Precursors, hits: Hits) -> PeakLists:
        """Each hit's query, with the peaks that matched by their shift moved back."""
        query, width = _side(peaks, precursors), self._tolerance.width(peaks.mz)
        lists = peaks.take(hits.query)
        for row, (q, e) in enumerate(zip(hits.query, hits.entry, strict=True)):
            lists.mz[lists.span(row)] -= _match(query, width, q, self._library, e)[2]
        return lists.sorted()


@njit(cache=True, nogil=True)
def mass_shift(mz: float, charge: int, their_mz: float, their_charge: int) -> float:
    return (mz - their_mz) * (abs(charge) or abs(their_charge) or 2)


@njit(cache=True, nogil=True)
def _search(
    query: _Side, width: np.ndarray, start: int, stop: int, library: _Side, keys: np.ndarray,
    owner: np.ndarray, weight: np.ndarray, charges: np.ndarray, max_shift: float, count: int,
) -> np.ndarray:  # fmt: skip
    rows, n = np.empty(((stop - start) * count, 4)), 0
    sums, precursor, charge = (
        np.zeros(len(library.charge), np.float32),
        library.precursor,
        library.charge,
    )
    for q in range(start, stop):
        own, mz = query.charge[q], query.precursor[q]
        for z in charges[(charges == own) | (charges * own == 0)]:
            for i in range(query.offsets[q], query.offsets[q + 1]):
                for key in (query.mz[i], (mz - 1) * (own or z or 2) - query.mz[i] + 1e5):
                    low = np.searchsorted(keys, key + 2e5 * z - width[i])
                    high, height = np.searchsorted(keys, key + 2e5 * z + width[i]), query.weight[i]
                    for k in range(np.uint64(low), np.uint64(high)):
                        sums[owner[k]] += height * weight[k]
        best, chosen = np.zeros(count, np.float32), np.full(count, -1)
        lowest, bar = 0, np.float32(0)
        for e in range(len(sums)):
            if sums[e] > bar and abs(mass_shift(mz, own, precursor[e], charge[e])) <= max_shift:
                best[lowest], chosen[lowest] = sums[e], e
                lowest = int(best.argmin())
                bar = best[lowest]
        sums[:] = 0
        for e in chosen[chosen >= 0]:
            score, matches, _ = _match(query, width, q, library, e)
            rows[n, 0], rows[n, 1], rows[n, 2], rows[n, 3] = q, e, score, matches
            n += 1
    return rows[:n]


@njit(cache=True, nogil=True)
def _match(
    query: _Side, width: np.ndarray, q: int, library: _Side, e: int
) -> tuple[float, int, np.ndarray]:
    """The cosine and the matches of a greedy pairing, and the shift that each query peak took."""
    low, high, first, last = (
        query.offsets[q],
        query.offsets[q + 1],
        library.offsets[e],
        library.offsets[e + 1],
    )
    shift = mass_shift(query.precursor[q], query.charge[q], library.precursor[e], library.charge[e])
    x, y, a, b = (
        query.mz[low:high],
        library.mz[first:last],
        query.weight[low:high],
        library.weight[first:last],
    )
    options = (
        1 if abs(shift) <= width[low] else 2 if max(query.charge[q], library.charge[e]) < 3 else 3
    )
    pairs, n = np.empty((4, 6 * len(x))), 0
    for option in range(options):
        moved, j = shift / option if option else 0.0, 0
        for i in range(len(x)):
            while j < len(y) and y[j] + moved < x[i] - width[low + i]:
                j += 1
            for k in range(j, min(j + 2, len(y))):
                if y[k] + moved <= x[i] + width[low + i]:
                    pairs[0, n], pairs[1, n], pairs[2, n], pairs[3, n] = a[i] * b[k], i, k, moved
                    n += 1
    taken, used, total = np.full(len(x), np.nan), np.zeros(len(y), np.bool_), 0.0
    for p in np.argsort(-pairs[0, :n], kind="mergesort"):
        i, k = int(pairs[1, p]), int(pairs[2, p])
        if np.isnan(taken[i]) and not used[k]:
            taken[i], used[k], total = pairs[3, p], True, total + pairs[0, p]
    return min(total, 1.0), int(used.sum()), np.where(np.isnan(taken), 0.0, taken)
