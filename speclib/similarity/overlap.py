"""How much of an entry a peak list shows, and which of the list's peaks the entry explains."""

from typing import NamedTuple

import numpy as np

from speclib.similarity.compiling import cached
from speclib.similarity.entries import Entries
from speclib.similarity.pairing import fill_pairs
from speclib.spectra.peaklists import PeakLists, ranges
from speclib.spectra.tolerance import Tolerance


class _Scaled(NamedTuple):
    """Peak lists with their masses on the tolerance's scale."""

    offsets: np.ndarray
    position: np.ndarray
    height: np.ndarray


def explain(
    entries: Entries,
    tolerance: Tolerance,
    lists: PeakLists,
    entry: np.ndarray,
    left: np.ndarray,
    clear: float,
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


@cached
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
        matches = fill_pairs(
            position, (start, stop), their_position, (low, high), pairs[0], pairs[1]
        )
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
        visible = clear * height[start:stop].min() / _median(ratios)
        for j in range(low, high):
            inside = position[start] < their_position[j] < position[stop - 1]
            if inside and their_height[j] >= visible and not matched[j - low]:
                due += np.sqrt(their_height[j]) * occurrence[j] ** 2
        result[query, 0] = seen / (seen + due)
        result[query, 1] = own / seen
    return result


@cached
def _median(values: np.ndarray) -> float:
    """Sort a few values in place, and return their median. numba's own is slow to compile."""
    for end in range(1, len(values)):
        while end and values[end - 1] > values[end]:
            values[end - 1], values[end] = values[end], values[end - 1]
            end -= 1
    return (values[len(values) // 2] + values[(len(values) - 1) // 2]) / 2
