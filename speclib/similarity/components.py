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
# So a query must show this share of its first entry. It may show less of a weaker, later one.
_COMPLETE_FIRST = 0.4
_COMPLETE_LATER = 0.25
_CLEAR = 2.0  # a peak should have been seen if it is due at this many times the query's lowest
_OWN = 1 / 3  # the least share of a hit's matched signal that earlier hits must leave to it

# Takes peak lists and their query numbers. Returns each list's best hit, and its shift in ppm.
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


class _Scaled(NamedTuple):
    """Peak lists with their masses on the tolerance's scale."""

    offsets: np.ndarray
    position: np.ndarray
    height: np.ndarray


def find_components(
    index: Index,
    queries: PeakLists,
    first: tuple[Hits, np.ndarray],
    search: Search | None,
    floor: float,
    is_noise: np.ndarray,
) -> Components:
    """Return each query's best hit of each round, up to the first that scores below `floor`.

    `index` must use the likelihood. `first` holds the first round's hits and their shifts in ppm,
    and `search` runs the later rounds, if there are to be any. A noise cluster's peaks are
    explained like any others, so that a protein behind them is found.
    """
    left = np.ones(len(queries.mz), dtype=bool)
    found = []
    best, ppm = first
    for number in range(_ROUNDS):
        least = _COMPLETE_LATER if number else _COMPLETE_FIRST
        verdict = _judge(index, queries, left, best, ppm, least)
        verdict[is_noise[best.entry]] = Verdict.NOISE
        verdict[best.score < floor] = Verdict.CHANCE
        found.append(Components(best, ppm, np.full(len(ppm), number), verdict))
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
    """Return IDENTIFIED or RELATED for each hit, and clear the peaks it explains from `left`.

    `least` is the share of its entry that a query must show.
    """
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
    """Compare each list with its `entry`, and clear the matched peaks from the mask `left`.

    Returns two rows. The first is the share of the entry's signal that the list shows. A missing
    peak counts against it only if it was due at `clear` times the list's lowest peak or more. The
    second is the share of the matched signal that was still `left`.
    """
    theirs = entries.peaks.take(entry)
    count = entries.count[ranges(entries.peaks.offsets[entry], theirs.sizes)]
    occurrence = count / theirs.spread(entries.size[entry])
    return _explain(
        _scaled(lists, tolerance), _scaled(theirs, tolerance), occurrence, left, clear
    ).T


def _scaled(peaks: PeakLists, tolerance: Tolerance) -> _Scaled:
    return _Scaled(peaks.offsets, tolerance.scale(peaks.mz), peaks.intensity)


@njit(cache=True, nogil=True, error_model="numpy")
def _explain(
    ours: _Scaled, theirs: _Scaled, occurrence: np.ndarray, left: np.ndarray, clear: float
) -> np.ndarray:
    offsets, position, height = ours
    their_offsets, their_position, their_height = theirs
    result = np.zeros((len(offsets) - 1, 2))
    for query in range(len(result)):
        start = offsets[query]
        stop = offsets[query + 1]
        low = their_offsets[query]
        high = their_offsets[query + 1]
        pairs = np.empty((2, stop - start), dtype=np.int32)
        matches = pair_peaks(position, start, stop, their_position, low, high, pairs)
        if not matches:
            continue
        ratios = np.empty(matches)
        seen = own = due = 0.0
        matched = np.zeros(high - low, dtype=np.bool_)
        for pair in range(matches):
            i = pairs[0, pair]
            j = pairs[1, pair]
            weight = np.sqrt(their_height[j]) * occurrence[j]
            seen = seen + weight
            own = own + weight * left[i]
            ratios[pair] = height[i] / their_height[j]
            matched[j - low] = True
            left[i] = False
        visible = clear * height[start:stop].min() / np.median(ratios)
        for j in range(low, high):
            inside = position[start] < their_position[j] < position[stop - 1]
            if inside and their_height[j] >= visible and not matched[j - low]:
                due += np.sqrt(their_height[j]) * occurrence[j] ** 2
        result[query, 0] = seen / (seen + due)
        result[query, 1] = own / seen
    return result
