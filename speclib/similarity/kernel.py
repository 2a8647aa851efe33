"""The compiled search: count shared peaks through the postings, then score the candidates.

Scoring and searching share this file because numba's cache notices changes to one file only.
"""

import math
from typing import TYPE_CHECKING

import numpy as np
from numba import njit

if TYPE_CHECKING:
    from speclib.similarity.index import Postings
    from speclib.similarity.measures import Weighed

COSINE, ENTROPY, MASS_CORRELATION, MONIGATTI, LIKELIHOOD = range(5)

# Spectra come weak and strong. The likelihood averages over these factors on a peak's odds.
STRENGTHS = (0.04, 0.2, 1.0, 4.0)
# 99% of true pairs lie within one tolerance, which is 2.576 SD of their difference.
_GAUSSIAN = 2.576**2 / 2
_TIE = 1e-6  # tolerances: gaps that differ by less do so by rounding

# The measure's code, the fewest matches that count, and the rank weight.
Rule = tuple[int, int, float]


@njit(cache=True, nogil=True, inline="always")
def pair_peaks(
    a: np.ndarray, i: int, a_stop: int, b: np.ndarray, j: int, b_stop: int, pairs: np.ndarray
) -> int:
    """Fill `pairs` with the peaks that are each other's nearest, at most 1 apart.

    Such peaks are neighbours in the merged order. Of two equally near, the lighter wins.
    """
    found = 0
    a_start, b_start = i, j
    while i < a_stop and j < b_stop:
        x, y = a[i], b[j]
        gap = abs(x - y)
        if gap <= 1:
            beaten = (
                (i > a_start and abs(a[i - 1] - y) <= gap + _TIE)
                or (j > b_start and abs(b[j - 1] - x) <= gap + _TIE)
                or _nearer_above(a, i, a_stop, y, gap)
                or _nearer_above(b, j, b_stop, x, gap)
            )
            if not beaten:
                pairs[0, found], pairs[1, found] = i, j
                found += 1
        i += x <= y
        j += y <= x
    return found


@njit(cache=True, nogil=True, inline="always")
def _nearer_above(values: np.ndarray, at: int, stop: int, target: float, gap: float) -> bool:
    above = at + 1
    while above < stop and values[above] <= target - gap + _TIE:
        above += 1
    return above < stop and values[above] < target + gap - _TIE


@njit(cache=True, nogil=True, inline="always")
def _rank_correlation(a: np.ndarray, b: np.ndarray, pairs: np.ndarray, n: int) -> float:
    """Pearson's r of the paired peaks' midranks, from their levels. NaN if a side all ties."""
    for p in range(n):
        pairs[2, p], pairs[3, p] = a[pairs[0, p], 0], b[pairs[1, p], 0]
    aa = bb = ab = 0
    for p in range(n):
        x = y = 0  # twice the midrank's distance from the mean rank
        for q in range(n):
            x += np.sign(pairs[2, p] - pairs[2, q])
            y += np.sign(pairs[3, p] - pairs[3, q])
        aa, bb, ab = aa + x * x, bb + y * y, ab + x * y
    return ab / math.sqrt(float(aa) * bb) if aa and bb else math.nan


@njit(cache=True, nogil=True, inline="always")
def _likelihood(query: "Weighed", library: "Weighed", e: int, pairs: np.ndarray, n: int) -> float:
    """ln of the mean, over strengths, of prod(1 - shows) * prod over matches (1 + odds * gain)."""
    total = -math.inf
    gains = pairs[4].view(np.float32)
    for p in range(n):
        i, j = pairs[0, p], pairs[1, p]
        spread = library.weights[j, 3]
        z = (query.position[i] - library.position[j]) / spread
        # The error's density against an even one. A fifth of errors are not Gaussian.
        fit = 0.2 + 0.8 * math.sqrt(2 / math.pi) / spread * math.exp(-z * z / 2)
        chance = max(query.weights[i, 2], library.weights[j, 2])
        gains[p] = library.weights[j, 1] * query.weights[i, 1] * fit / chance
    for s in range(len(STRENGTHS)):
        log, product = library.constants[e, s], 1.0
        for p in range(n):
            product *= 1 + STRENGTHS[s] * gains[p]
            if product > 1e200:
                log, product = log + math.log(product), 1.0
        total = np.logaddexp(total, log + math.log(product))
    return total - math.log(len(STRENGTHS))


@njit(cache=True, nogil=True, error_model="numpy")
def _score(
    rule: Rule, query: "Weighed", q: int, library: "Weighed", e: int, pairs: np.ndarray
) -> tuple[float, int]:
    """The score and the matches. With too few matches the score is minus infinity."""
    code, min_matches, rank_weight = rule
    a, b = query.weights, library.weights
    n = pair_peaks(
        query.position, query.offsets[q], query.offsets[q + 1],
        library.position, library.offsets[e], library.offsets[e + 1],
        pairs,
    )  # fmt: skip
    if n < min_matches:
        return -math.inf, n
    if code == LIKELIHOOD:
        return _likelihood(query, library, e, pairs, n) + _order_evidence(a, b, pairs, n), n
    total = 0.0
    for p in range(n):
        i, j = pairs[0, p], pairs[1, p]
        if code == COSINE:
            total += float(a[i, 0]) * b[j, 0]
        elif code == ENTROPY:
            x, y = np.float64(a[i, 0]), np.float64(b[j, 0])
            total += (x * math.log2(1 + y / x) + y * math.log2(1 + x / y)) / 2
        else:
            total += math.exp(-_GAUSSIAN * (query.position[i] - library.position[j]) ** 2)
    if code in (MASS_CORRELATION, MONIGATTI):
        peaks = query.offsets[q + 1] - query.offsets[q]
        total /= math.sqrt(peaks * (library.offsets[e + 1] - library.offsets[e]))
    if code == MONIGATTI:
        agreement = _rank_correlation(a, b, pairs, n)
        if not math.isnan(agreement):
            total = (total * max(agreement, 0.0) ** rank_weight) ** (1 / (1 + rank_weight))
    return min(total, 1.0), n


@njit(cache=True, nogil=True, inline="always")
def _order_evidence(a: np.ndarray, b: np.ndarray, pairs: np.ndarray, n: int) -> float:
    """ln of the likelihood ratio of the rank correlation: 0.5 in four true pairs of five, else 0.

    By chance it is close to normal, with mean 0 and variance 1 / (n - 1).
    """
    agreement = _rank_correlation(a, b, pairs, n)
    if math.isnan(agreement):
        return 0.0
    return np.logaddexp(math.log(0.8) + 0.5 * (n - 1) * (agreement - 0.25), math.log(0.2))


@njit(cache=True, nogil=True)
def _workspace(query: "Weighed", start: int, stop: int) -> np.ndarray:
    longest = 0
    for q in range(start, stop):
        longest = max(longest, query.offsets[q + 1] - query.offsets[q])
    return np.empty((5, longest), dtype=np.int32)


@njit(cache=True, nogil=True)
def score_pairs(
    rule: Rule, query: "Weighed", queries: np.ndarray, library: "Weighed", entries: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    pairs = _workspace(query, 0, len(query.offsets) - 1)
    scores, matches = np.empty(len(queries)), np.empty(len(queries), dtype=np.int32)
    for k in range(len(queries)):
        scores[k], matches[k] = _score(rule, query, queries[k], library, entries[k], pairs)
    return scores, matches


@njit(cache=True, nogil=True, inline="always")
def bin_of(position: float, origin: float, per_unit: float, bins: int) -> int:
    return int(min(max((position - origin) * per_unit, 0.0), bins - 1.0))


@njit(cache=True, nogil=True)
def fill_postings(library: "Weighed", postings: "Postings") -> None:
    """A counting sort of each block's peaks by bin."""
    offsets, size, bins = library.offsets, postings.block_size, postings.starts.shape[1] - 1
    for block in range(len(postings.starts)):
        starts = postings.starts[block]
        first, last = block * size, min((block + 1) * size, len(offsets) - 1)
        for position in library.position[offsets[first] : offsets[last]]:
            starts[bin_of(position, postings.origin, postings.per_unit, bins) + 1] += 1
        for b in range(bins):
            starts[b + 1] += starts[b]
        free = starts.copy()
        for e in range(first, last):
            for position in library.position[offsets[e] : offsets[e + 1]]:
                b = bin_of(position, postings.origin, postings.per_unit, bins)
                postings.entries[offsets[first] + free[b]] = e - first
                free[b] += 1


@njit(cache=True, nogil=True, inline="always")
def _candidates(
    positions: np.ndarray,
    postings: "Postings",
    block: int,
    entries: np.ndarray,
    needed: int,
    counts: np.ndarray,
    found: np.ndarray,
) -> int:
    """The block's entries that `needed` postings point to. Bins can only overcount matches."""
    starts = postings.starts[block]
    bins = len(starts) - 1
    counts[:] = 0
    n = 0
    for position in positions:
        low = bin_of(position - 1.000001, postings.origin, postings.per_unit, bins)
        high = bin_of(position + 1.000001, postings.origin, postings.per_unit, bins)
        for entry in entries[starts[low] : starts[high + 1]]:
            count = counts[entry] + 1
            if count <= needed:  # so a byte never overflows
                counts[entry] = count
                if count == needed:
                    found[n] = entry
                    n += 1
    return n


@njit(cache=True, nogil=True)
def search(
    rule: Rule,
    query: "Weighed",
    start: int,
    stop: int,
    library: "Weighed",
    postings: "Postings",
    floor: float,
    later: bool,
) -> np.ndarray:
    """A row of query, entry, score and matches for every pair that scores `floor` or more.

    With `later`, the queries are the entries, and each meets those after it.
    """
    size = postings.block_size
    pairs = _workspace(query, start, stop)
    counts, found = np.empty(size, dtype=np.uint8), np.empty(size, dtype=np.int64)
    hits, n = np.empty((1024, 4)), 0
    for block in range(start // size if later else 0, len(postings.starts)):
        entries = postings.entries[library.offsets[block * size] :]
        for q in range(start, stop):
            positions = query.position[query.offsets[q] : query.offsets[q + 1]]
            count = _candidates(positions, postings, block, entries, rule[1], counts, found)
            if n + count > len(hits):
                hits = np.concatenate((hits, np.empty((n + count, 4))))
            for e in found[:count]:
                e += block * size
                if later and e <= q:
                    continue
                score, matches = _score(rule, query, q, library, e, pairs)
                if score >= floor and matches >= rule[1]:
                    hits[n, 0], hits[n, 1], hits[n, 2], hits[n, 3] = q, e, score, matches
                    n += 1
    return hits[:n]
