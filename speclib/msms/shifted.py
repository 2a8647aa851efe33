"""Open search: a modification shifts the precursor, and the fragments that hold it.

Those fragments keep their distance from the precursor's mass. So one pass over peaks, and one over
those distances, find the candidates. The best are then matched one to one.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from numba import njit

from speclib.msms.precursors import Precursors
from speclib.similarity.index import Hits
from speclib.spectra.peaklists import PeakLists
from speclib.spectra.tolerance import Tolerance
from speclib.work import in_blocks

_CANDIDATES = 20  # for each query, beyond those asked for
# One sorted array holds every key. These offsets keep charges apart, and losses apart from peaks.
_CHARGE_OFFSET = 2e5
_LOSS_OFFSET = 1e5


class _Spectra(NamedTuple):
    """The queries or the library, as the compiled functions take them."""

    offsets: np.ndarray  # where each spectrum's peaks start
    mz: np.ndarray
    weight: np.ndarray  # The squares add up to 1 in each spectrum.
    precursor: np.ndarray
    charge: np.ndarray  # 0 if unknown


class _Postings(NamedTuple):
    """Each library peak twice: by its m/z, and by its loss from the precursor's mass."""

    keys: np.ndarray  # sorted
    entry: np.ndarray
    weight: np.ndarray
    charges: np.ndarray  # the distinct charges in the library


def _spectra(peaks: PeakLists, precursors: Precursors) -> _Spectra:
    weight = np.sqrt(peaks.intensity / peaks.spread(peaks.total(peaks.intensity)))
    return _Spectra(
        peaks.offsets, peaks.mz, weight.astype(np.float32), precursors.mz, np.abs(precursors.charge)
    )


def _postings(peaks: PeakLists, library: _Spectra) -> _Postings:
    """Each charge has keys of its own, since a query of known charge need not meet the others."""
    charge = peaks.spread(library.charge)
    mass = (library.precursor - 1) * np.where(library.charge, library.charge, 2)
    loss = peaks.spread(mass) - peaks.mz
    offset = _CHARGE_OFFSET * charge
    keys = np.concatenate([peaks.mz + offset, loss + offset + _LOSS_OFFSET])
    order = np.argsort(keys)
    entry = np.tile(peaks.owner, 2)[order].astype(np.uint32)
    return _Postings(keys[order], entry, np.tile(library.weight, 2)[order], np.unique(charge))


class OpenIndex:
    def __init__(self, peaks: PeakLists, precursors: Precursors, tolerance: Tolerance) -> None:
        self._tolerance = tolerance
        self._library = _spectra(peaks, precursors)
        self._postings = _postings(peaks, self._library)

    def search(self, peaks: PeakLists, precursors: Precursors, max_shift: float, top: int) -> Hits:
        """Return candidates, scored by the cosine of peaks that match with or without the shift."""
        queries = _spectra(peaks, precursors)
        width = self._tolerance.width(peaks.mz)
        search = partial(
            _search, queries, width, self._library, self._postings, max_shift, top + _CANDIDATES
        )

        def block(start: int, stop: int) -> Hits:
            query, entry, score, matches = search(start, stop).T
            return Hits(query.astype(int), entry.astype(int), score, matches.astype(int))

        return Hits.joined(in_blocks(block, len(peaks), "Searching", size=128))

    def unshifted(self, peaks: PeakLists, precursors: Precursors, hits: Hits) -> PeakLists:
        """Return each hit's query, with the peaks that matched by their shift moved back."""
        queries = _spectra(peaks, precursors)
        width = self._tolerance.width(peaks.mz)
        lists = peaks.take(hits.query)
        for row, (query, entry) in enumerate(zip(hits.query, hits.entry, strict=True)):
            _, _, shifts = _match(queries, width, query, self._library, entry)
            lists.mz[lists.span(row)] -= shifts
        return lists.sorted()


@njit(cache=True, nogil=True)
def mass_shift(mz: float, charge: int, their_mz: float, their_charge: int) -> float:
    """Return one precursor's mass less another's. If neither has a charge, it is taken as 2."""
    return (mz - their_mz) * (abs(charge) or abs(their_charge) or 2)


@njit(cache=True, nogil=True)
def _search(
    queries: _Spectra,
    width: np.ndarray,
    library: _Spectra,
    postings: _Postings,
    max_shift: float,
    count: int,
    start: int,
    stop: int,
) -> np.ndarray:
    """Return rows of query, entry, score and matches, up to `count` for each query in the range.

    `width` is the tolerance at each query peak.
    """
    rows = np.empty(((stop - start) * count, 4))
    filled = 0
    sums = np.zeros(len(library.charge), np.float32)
    keys, owner, weight, charges = postings
    entry_mz = library.precursor
    entry_charge = library.charge
    for query in range(start, stop):
        own = queries.charge[query]
        mz = queries.precursor[query]
        # Sum the products of all peaks that match in m/z or in loss, for every entry.
        for charge in charges[(charges == own) | (charges * own == 0)]:
            offset = _CHARGE_OFFSET * charge
            mass = (mz - 1) * (own or charge or 2)
            for i in range(queries.offsets[query], queries.offsets[query + 1]):
                height = queries.weight[i]
                for key in (queries.mz[i], mass - queries.mz[i] + _LOSS_OFFSET):
                    low = np.searchsorted(keys, key + offset - width[i])
                    high = np.searchsorted(keys, key + offset + width[i])
                    for k in range(np.uint64(low), np.uint64(high)):
                        sums[owner[k]] += height * weight[k]
        # Keep the entries with the highest sums. A newcomer replaces the lowest.
        best = np.zeros(count, np.float32)
        chosen = np.full(count, -1)
        lowest = 0
        bar = np.float32(0)
        for e in range(len(sums)):
            if (
                sums[e] > bar
                and abs(mass_shift(mz, own, entry_mz[e], entry_charge[e])) <= max_shift
            ):
                best[lowest] = sums[e]
                chosen[lowest] = e
                lowest = int(best.argmin())
                bar = best[lowest]
        sums[:] = 0
        for entry in chosen[chosen >= 0]:
            score, matches, _ = _match(queries, width, query, library, entry)
            row = rows[filled]
            row[0], row[1], row[2], row[3] = query, entry, score, matches
            filled += 1
    return rows[:filled]


@njit(cache=True, nogil=True)
def _match(
    queries: _Spectra, width: np.ndarray, query: int, library: _Spectra, entry: int
) -> tuple[float, int, np.ndarray]:
    """Pair two spectra's peaks one to one, taking the largest products first.

    Return the cosine, the number of matches, and the shift by which each query peak matched.
    """
    ours = slice(queries.offsets[query], queries.offsets[query + 1])
    theirs = slice(library.offsets[entry], library.offsets[entry + 1])
    our_mz, our_weight, our_width = queries.mz[ours], queries.weight[ours], width[ours]
    their_mz, their_weight = library.mz[theirs], library.weight[theirs]
    our_charge, their_charge = queries.charge[query], library.charge[entry]
    shift = mass_shift(queries.precursor[query], our_charge, library.precursor[entry], their_charge)
    # A shifted fragment is tried at charge 1, and also at 2 if a precursor has 3 or more.
    if abs(shift) <= width[queries.offsets[query]]:
        max_charge = 0
    elif max(our_charge, their_charge) < 3:
        max_charge = 1
    else:
        max_charge = 2

    # A query peak has at most two partners at each of three shifts.
    pairs = np.empty((4, 6 * len(our_mz)))
    product, our_peak, their_peak, pair_shift = pairs[0], pairs[1], pairs[2], pairs[3]
    count = 0
    for charge in range(max_charge + 1):
        moved = shift / charge if charge else 0.0
        j = 0
        for i in range(len(our_mz)):
            while j < len(their_mz) and their_mz[j] + moved < our_mz[i] - our_width[i]:
                j += 1
            for k in range(j, min(j + 2, len(their_mz))):
                if their_mz[k] + moved <= our_mz[i] + our_width[i]:
                    product[count] = our_weight[i] * their_weight[k]
                    our_peak[count] = i
                    their_peak[count] = k
                    pair_shift[count] = moved
                    count += 1

    shifts = np.full(len(our_mz), np.nan)  # NaN until the peak has a partner
    used = np.zeros(len(their_mz), np.bool_)
    cosine = 0.0
    for pair in np.argsort(-product[:count], kind="mergesort"):
        i, k = int(our_peak[pair]), int(their_peak[pair])
        if np.isnan(shifts[i]) and not used[k]:
            shifts[i] = pair_shift[pair]
            used[k] = True
            cosine += product[pair]
    return min(cosine, 1.0), int(used.sum()), np.where(np.isnan(shifts), 0.0, shifts)
