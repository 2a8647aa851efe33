"""Which peaks of two lists match: those that are each other's nearest, within one tolerance.

Positions are on the tolerance's scale. Indexes are unsigned where they are hot, which spares the
test for negative ones.
"""

import math
from typing import NamedTuple

import numpy as np

from speclib.similarity.compiling import cached, inlined

_TIE = 1e-6  # tolerances: gaps that differ by less do so by rounding
_U = np.uint64


class Weighed(NamedTuple):
    """Peak lists as a measure has prepared them."""

    offsets: np.ndarray
    position: np.ndarray
    weights: np.ndarray  # a row for each peak
    constants: np.ndarray  # a row for each list

    def part(self, start: int, stop: int) -> "Weighed":
        offsets = self.offsets[start : stop + 1]
        peaks = slice(offsets[0], offsets[-1])
        constants = self.constants[start:stop]
        return Weighed(offsets - offsets[0], self.position[peaks], self.weights[peaks], constants)


class Pairs(NamedTuple):
    """Room for the matched peaks of a query and an entry, as places in their flat arrays."""

    ours: np.ndarray
    theirs: np.ndarray
    levels: np.ndarray  # two rows for `rank_correlation` to work in


class Comparison(NamedTuple):
    """A query and an entry, whose first `matches` pairs of peaks are in `pairs`."""

    queries: Weighed
    library: Weighed
    entry: int
    pairs: Pairs
    matches: int


def room_for_pairs(most: int) -> Pairs:
    places = np.empty((2, most + 1), dtype=np.int64)
    return Pairs(places[0], places[1], np.empty((2, most + 1), dtype=np.int32))


@inlined
def _is_nearest(values: np.ndarray, at: int, start: int, stop: int, target: float) -> bool:
    """Tell whether `values[at]` is the nearest to the target. Of two equals, the lighter is."""
    gap, above = abs(values[_U(at)] - target), at + 1
    while above < stop and values[_U(above)] <= target - gap + _TIE:
        above += 1
    below_wins = at > start and abs(values[_U(at - 1)] - target) <= gap + _TIE
    return not (below_wins or (above < stop and values[_U(above)] < target + gap - _TIE))


@inlined
def partner(
    a: np.ndarray, i: int, a_span: tuple[int, int], b: np.ndarray, j: int, b_span: tuple[int, int]
) -> int:
    """Return the peak of `a`, from `i` on, that pairs with `b[j]`, or -1."""
    y, found = b[_U(j)], -1
    while found < 0 and i < a_span[1] and a[_U(i)] - y <= 1:
        x = a[_U(i)]
        if (
            y - x <= 1
            and _is_nearest(a, i, a_span[0], a_span[1], y)
            and _is_nearest(b, j, b_span[0], b_span[1], x)
        ):
            found = i
        i += 1
    return found


@inlined
def fill_pairs(
    a: np.ndarray,
    a_span: tuple[int, int],
    b: np.ndarray,
    b_span: tuple[int, int],
    ours: np.ndarray,
    theirs: np.ndarray,
) -> int:
    """Write the pairs of a span of `a` and a span of `b` to `ours` and `theirs`, and count them."""
    n, i = 0, a_span[0]
    for j in range(b_span[0], b_span[1]):
        while i < a_span[1] and b[_U(j)] - a[_U(i)] > 1:
            i += 1
        found = partner(a, i, a_span, b, j, b_span)
        if found >= 0:
            ours[n], theirs[n] = found, j
            n, i = n + 1, found + 1
    return n


@cached
def pair_peaks(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return two rows: the peaks of `a` that match, and their partners in `b`."""
    pairs = np.empty((2, len(a)), dtype=np.int64)
    return pairs[:, : fill_pairs(a, (0, len(a)), b, (0, len(b)), pairs[0], pairs[1])]


@inlined
def rank_correlation(compared: Comparison) -> float:
    """Return Pearson's r of the matched peaks' midranks, or NaN if all of one side tie.

    The first weight of each peak must be its level of height.
    """
    queries, library, _, pairs, n = compared
    ours, theirs = pairs.levels[0], pairs.levels[1]
    for p in range(n):
        ours[p] = queries.weights[_U(pairs.ours[p]), 0]
        theirs[p] = library.weights[_U(pairs.theirs[p]), 0]
    xx = yy = xy = 0
    for p in range(n):
        x = y = np.int32(0)  # twice the midrank's distance from the mean rank
        for q in range(_U(n)):
            x = np.int32(x + (ours[p] > ours[q]) - (ours[p] < ours[q]))
            y = np.int32(y + (theirs[p] > theirs[q]) - (theirs[p] < theirs[q]))
        xx += int(x * x)
        yy += int(y * y)
        xy += int(x * y)
    return xy / math.sqrt(float(xx) * yy) if xx and yy else math.nan
