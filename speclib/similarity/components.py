"""Which entries a query holds: take its best, explain those peaks, and search what is left."""

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numba import njit

from speclib.similarity.entries import Entries
from speclib.similarity.index import Hits, Index
from speclib.similarity.kernel import pair_peaks
from speclib.spectra.peaklists import PeakLists, ranges
from speclib.spectra.tolerance import Tolerance

_ROUNDS = 4
# A relative shares too many peaks for chance too, but lacks many that should have been seen.
_COMPLETE = (0.4, 0.25)  # for the first component, and for one that it overshadows
_CLEAR = 2.0  # times the query's lowest peak, from where a peak should have been seen
_OWN = 1 / 3  # of a further component's matched signal lies in peaks that nothing else explains

# The best hit for each list, with the ppm that it needed, given the lists and their queries.
Search = Callable[[PeakLists, np.ndarray], tuple[Hits, np.ndarray]]


class Verdict(IntEnum):
    IDENTIFIED = 0
    RELATED = 1  # beyond chance, but incomplete, or through peaks that a better hit explains
    NOISE = 2
    CHANCE = 3


class Components(NamedTuple):
    hits: Hits  # scores are ln likelihood ratios, on the peaks that were left
    ppm: np.ndarray
    round: np.ndarray
    verdict: np.ndarray


def find_components(
    index: Index,
    queries: PeakLists,
    first: tuple[Hits, np.ndarray],
    search: Search | None,
    floor: float,
    is_noise: np.ndarray,
) -> Components:
    """Each round's best hit, up to the first that is below `floor`. `index` is of the likelihood.

    A noise cluster is explained like any other, so that a protein behind it is found.
    """
    left, found = np.ones(len(queries.mz), dtype=bool), []
    best, ppm = first
    for number in range(_ROUNDS):
        verdict = _judge(index, queries, left, best, ppm, _COMPLETE[number > 0])
        verdict[is_noise[best.entry]] = Verdict.NOISE
        verdict[best.score < floor] = Verdict.CHANCE
        found.append((best, ppm, np.full(len(ppm), number), verdict))
        active = best.query[verdict != Verdict.CHANCE]
        if search is None or not len(active) or number == _ROUNDS - 1:
            break
        best, ppm = search(queries.keep(left).take(active), active)
        best = best._replace(query=active[best.query])
    hits, *columns = zip(*found, strict=True)
    return Components(Hits.joined(hits), *map(np.concatenate, columns))


def _judge(
    index: Index, queries: PeakLists, left: np.ndarray, best: Hits, ppm: np.ndarray, least: float
) -> np.ndarray:
    """Identified or related. The peaks that each hit explains are no longer `left`."""
    lists = queries.take(best.query).shifted(ppm)
    peaks = ranges(queries.offsets[best.query], lists.sizes)
    unexplained = left[peaks]
    complete, own = explain(index.entries, index.measure.tolerance, lists, best.entry, unexplained)
    left[peaks] = unexplained
    return np.where((complete >= least) & (own >= _OWN), Verdict.IDENTIFIED, Verdict.RELATED)


def explain(
    entries: Entries,
    tolerance: Tolerance,
    lists: PeakLists,
    entry: np.ndarray,
    left: np.ndarray,
    clear: float = _CLEAR,
) -> np.ndarray:
    """For each list: the share of its entry that it shows, and how much of that was `left`."""
    theirs = entries.peaks.take(entry)
    count = entries.count[ranges(entries.peaks.offsets[entry], theirs.sizes)]
    return _explain(
        lists.offsets,
        tolerance.scale(lists.mz),
        lists.intensity,
        left,
        theirs.offsets,
        tolerance.scale(theirs.mz),
        theirs.intensity,
        count / theirs.spread(entries.size[entry]),
        clear,
    ).T


@njit(cache=True, nogil=True, error_model="numpy")
def _explain(
    offsets: np.ndarray,
    position: np.ndarray,
    height: np.ndarray,
    left: np.ndarray,
    their_offsets: np.ndarray,
    their_position: np.ndarray,
    their_height: np.ndarray,
    occurrence: np.ndarray,
    clear: float,
) -> np.ndarray:
    result = np.zeros((len(offsets) - 1, 2))
    for q in range(len(result)):
        start, stop, low, high = offsets[q], offsets[q + 1], their_offsets[q], their_offsets[q + 1]
        pairs = np.empty((2, stop - start), dtype=np.int32)
        n = pair_peaks(position, start, stop, their_position, low, high, pairs)
        if not n:
            continue
        ratios = np.empty(n)
        seen = own = due = 0.0
        matched = np.zeros(high - low, dtype=np.bool_)
        for p in range(n):
            i, j = pairs[0, p], pairs[1, p]
            weight = np.sqrt(their_height[j]) * occurrence[j]
            seen, own = seen + weight, own + weight * left[i]
            ratios[p], matched[j - low], left[i] = height[i] / their_height[j], True, False
        visible = clear * height[start:stop].min() / np.median(ratios)
        for j in range(low, high):
            inside = position[start] < their_position[j] < position[stop - 1]
            if inside and their_height[j] >= visible and not matched[j - low]:
                due += np.sqrt(their_height[j]) * occurrence[j] ** 2
        result[q, 0], result[q, 1] = seen / (seen + due), own / seen
    return result
