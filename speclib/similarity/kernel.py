"""The compiled search: count shared peaks through the postings, then score the candidates.

Scoring and searching share this file because numba's cache notices changes to one file only.
Helpers are inlined, since a call with a tuple of arrays costs more than a score.
Indexes are unsigned where they are hot, which spares the test for negative ones.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from speclib.similarity.prefetch import prefetch

COSINE, ENTROPY, MASS_CORRELATION, MONIGATTI, LIKELIHOOD = range(5)

# Spectra come weak and strong. The likelihood averages over these factors on a peak's odds.
STRENGTHS = (0.04, 0.2, 1.0, 4.0)
# 99% of true pairs lie within one tolerance, which is 2.576 SD of their difference.
_GAUSSIAN = 2.576**2 / 2
_AHEAD = 3  # candidates
_TIE = 1e-6  # tolerances: gaps that differ by less do so by rounding

# The measure's code, the fewest matches that count, and the rank weight.
Rule = tuple[int, int, float]


class Weighed(NamedTuple):
    """Peak lists as the kernel takes them."""

    offsets: np.ndarray
    position: np.ndarray  # on the tolerance's scale
    weights: np.ndarray  # a row for each peak
    constants: np.ndarray


class Postings(NamedTuple):
    """For each block of entries and each bin of mass, the entries with a peak there."""

    block_size: int
    origin: float  # the position at which the first bin starts
    per_unit: float  # bins in one tolerance
    starts: np.ndarray  # [block, bin]: where the bin begins among the block's postings
    entries: np.ndarray  # counted from the start of their block
    longest: int


_compiled = njit(cache=True, nogil=True, error_model="numpy")
_inlined = njit(cache=True, nogil=True, error_model="numpy", inline="always")
# For loops that allocate nothing: numba would count references to every array at each turn.
_hot = njit(cache=True, nogil=True, error_model="numpy", _nrt=False)
_U = np.uint64


@_inlined
def _is_nearest(values: np.ndarray, at: int, start: int, stop: int, target: float) -> bool:
    """Of two that are equally near, the lighter is."""
    gap, above = abs(values[_U(at)] - target), at + 1
    while above < stop and values[_U(above)] <= target - gap + _TIE:
        above += 1
    below_wins = at > start and abs(values[_U(at - 1)] - target) <= gap + _TIE
    return not (below_wins or (above < stop and values[_U(above)] < target + gap - _TIE))


@_inlined
def _partner(
    a: np.ndarray,
    i: int,
    a_start: int,
    a_stop: int,
    b: np.ndarray,
    j: int,
    b_start: int,
    b_stop: int,
) -> int:
    """The peak of `a`, from `i` on, such that it and `b[j]` are each other's nearest. Or -1."""
    y, found = b[_U(j)], -1
    while found < 0 and i < a_stop and a[_U(i)] - y <= 1:
        x = a[_U(i)]
        if (
            y - x <= 1
            and _is_nearest(a, i, a_start, a_stop, y)
            and _is_nearest(b, j, b_start, b_stop, x)
        ):
            found = i
        i += 1
    return found


@_inlined
def pair_peaks(
    a: np.ndarray,
    a_start: int,
    a_stop: int,
    b: np.ndarray,
    b_start: int,
    b_stop: int,
    pairs: np.ndarray,
) -> int:
    """Fill `pairs` with the peaks that are each other's nearest, at most 1 apart."""
    n, i = 0, a_start
    for j in range(b_start, b_stop):
        while i < a_stop and b[j] - a[i] > 1:
            i += 1
        partner = _partner(a, i, a_start, a_stop, b, j, b_start, b_stop)
        if partner >= 0:
            pairs[0, n], pairs[1, n] = partner, j
            n, i = n + 1, partner + 1
    return n


@_inlined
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


@_inlined
def _likelihood(
    x: np.ndarray,
    a: np.ndarray,
    y: np.ndarray,
    b: np.ndarray,
    absent: np.ndarray,
    e: int,
    pairs: np.ndarray,
    n: int,
    bar: float,
) -> float:
    """ln of the mean, over strengths, of prod(1 - shows) * prod over matches (1 + odds * gain).

    The order of heights adds to that: a rank correlation of 0.5 in four true pairs of five,
    against a normal one of mean 0 and variance 1 / (n - 1). Below `bar`, any low value will do.
    """
    s0, s1, s2, s3, scale = 1.0, 1.0, 1.0, 1.0, 0.0
    for p in range(n):
        i, j = _U(pairs[0, p]), _U(pairs[1, p])
        spread = b[j, 3]
        z = (x[i] - y[j]) / spread
        # The error's density against an even one. A fifth of errors are not Gaussian.
        fit = 0.2 + 0.8 * math.sqrt(2 / math.pi) / spread * math.exp(-z * z / 2)
        gain = b[j, 1] * a[i, 1] * fit / max(a[i, 2], b[j, 2])
        s0, s1 = s0 * (1 + STRENGTHS[0] * gain), s1 * (1 + STRENGTHS[1] * gain)
        s2, s3 = s2 * (1 + STRENGTHS[2] * gain), s3 * (1 + STRENGTHS[3] * gain)
        if s3 > 1e100:
            s0, s1, s2, s3, scale = s0 / s3, s1 / s3, s2 / s3, 1.0, scale + math.log(s3)
    t0, t1 = absent[e, 0] + math.log(s0), absent[e, 1] + math.log(s1)
    t2, t3 = absent[e, 2] + math.log(s2), absent[e, 3] + math.log(s3)
    top = max(t0, t1, t2, t3)
    score = top + scale
    if score + 0.375 * (n - 1) + 1e-9 >= bar:
        mean = math.exp(t0 - top) + math.exp(t1 - top) + math.exp(t2 - top) + math.exp(t3 - top)
        score += math.log(mean / 4)
        agreement = _rank_correlation(a, b, pairs, n)
        if not math.isnan(agreement):
            score += np.logaddexp(math.log(0.8) + 0.5 * (n - 1) * (agreement - 0.25), math.log(0.2))
    return score


@_inlined
def _similarity(
    rule: Rule,
    x: np.ndarray,
    a: np.ndarray,
    y: np.ndarray,
    b: np.ndarray,
    sizes: int,
    pairs: np.ndarray,
    n: int,
) -> float:
    """By any other measure. `sizes` is the product of the two lists' lengths."""
    code, _, rank_weight = rule
    total = 0.0
    for p in range(n):
        i, j = _U(pairs[0, p]), _U(pairs[1, p])
        if code == COSINE:
            total += np.float64(a[i, 0]) * b[j, 0]
        elif code == ENTROPY:
            u, v = np.float64(a[i, 0]), np.float64(b[j, 0])
            total += (u * math.log2(1 + v / u) + v * math.log2(1 + u / v)) / 2
        else:
            total += math.exp(-_GAUSSIAN * (x[i] - y[j]) ** 2) / math.sqrt(sizes)
    if code == MONIGATTI:
        agreement = _rank_correlation(a, b, pairs, n)
        if not math.isnan(agreement):
            total = (total * max(agreement, 0.0) ** rank_weight) ** (1 / (1 + rank_weight))
    return min(total, 1.0)


@_compiled
def score_pairs(
    rule: Rule, query: Weighed, queries: np.ndarray, library: Weighed, entries: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Scores and matches. With too few matches the score is minus infinity."""
    pairs = np.empty((4, max(np.diff(query.offsets)) if len(queries) else 0), dtype=np.int64)
    scores, matches = np.full(len(queries), -math.inf), np.empty(len(queries), dtype=np.int32)
    _score_pairs(rule, query, queries, library, entries, pairs, scores, matches)
    return scores, matches


@_hot
def _score_pairs(
    rule: Rule,
    query: Weighed,
    queries: np.ndarray,
    library: Weighed,
    entries: np.ndarray,
    pairs: np.ndarray,
    scores: np.ndarray,
    matches: np.ndarray,
) -> None:
    (ours, x, a, _), (theirs, y, b, absent) = query, library
    for k in range(len(queries)):
        q, e = queries[k], entries[k]
        n = matches[k] = pair_peaks(x, ours[q], ours[q + 1], y, theirs[e], theirs[e + 1], pairs)
        if n >= rule[1] and rule[0] == LIKELIHOOD:
            scores[k] = _likelihood(x, a, y, b, absent, e, pairs, n, -math.inf)
        elif n >= rule[1]:
            sizes = (ours[q + 1] - ours[q]) * (theirs[e + 1] - theirs[e])
            scores[k] = _similarity(rule, x, a, y, b, sizes, pairs, n)


@_inlined
def _bin(position: float, origin: float, per_unit: float, bins: int) -> np.uint64:
    return _U(np.int64(min(max((position - origin) * per_unit, 0.0), bins - 1.0)))


@_compiled
def fill_postings(library: Weighed, postings: Postings) -> None:
    """A counting sort of each block's peaks by bin."""
    offsets, (size, origin, per_unit, all_starts, entries, _) = library.offsets, postings
    bins = all_starts.shape[1] - 1
    for block, starts in enumerate(all_starts):
        first, last = block * size, min((block + 1) * size, len(offsets) - 1)
        for position in library.position[offsets[first] : offsets[last]]:
            starts[_bin(position, origin, per_unit, bins) + _U(1)] += 1
        for b in range(bins):
            starts[b + 1] += starts[b]
        free = starts.copy()
        for e in range(first, last):
            for position in library.position[offsets[e] : offsets[e + 1]]:
                place = _bin(position, origin, per_unit, bins)
                entries[offsets[first] + free[place]] = e - first
                free[place] += 1


@_hot
def _candidates(
    windows: np.ndarray,
    starts: np.ndarray,
    entries: np.ndarray,
    needed: int,
    counts: np.ndarray,
    found: np.ndarray,
) -> int:
    """The block's entries that `needed` postings point to. Bins can only overcount matches."""
    for k in range(len(counts)):
        counts[k] = 0
    n = 0
    for k in range(len(windows)):
        for posting in range(_U(starts[windows[k, 0]]), _U(starts[windows[k, 1]])):
            entry = entries[posting]
            count = counts[entry] + 1
            if count <= needed:  # so a byte never overflows
                counts[entry] = count
                if count == needed:
                    found[n] = entry
                    n += 1
    return n


@_hot
def _score_candidates(
    rule: Rule,
    query: Weighed,
    q: int,
    library: Weighed,
    postings: Postings,
    found: np.ndarray,
    reached: np.ndarray,
    pairs: np.ndarray,
    best: np.ndarray,
    top: int,
    hits: np.ndarray,
) -> int:
    """Put those that reach the lowest of the `best` scores into `hits`, and count them."""
    (ours, x, a, _), (theirs, y, b, absent) = query, library
    low, high, rows = ours[q], ours[q + 1], 0
    for k, e in enumerate(found):
        # Candidates lie all over the memory, so ask for them before their turn.
        if k + 2 * _AHEAD < len(found):
            prefetch(theirs, found[k + 2 * _AHEAD])
        if k + _AHEAD < len(found):
            coming = found[k + _AHEAD]
            for j in range(theirs[coming], theirs[coming + 1], 8):
                prefetch(y, j)
            for j in range(theirs[coming] * b.shape[1], theirs[coming + 1] * b.shape[1], 16):
                prefetch(b, j)
            prefetch(absent, coming * absent.shape[1])
        first, last, close = theirs[e], theirs[e + 1], 0
        for j in range(first, last):  # without a branch, which would be mispredicted
            peak = reached[_bin(y[_U(j)], postings.origin, postings.per_unit, len(reached))]
            pairs[2, _U(close)], pairs[3, _U(close)] = low + peak - 1, j
            close += peak > 0
        n, free = 0, low
        for c in range(close):
            i = _partner(x, max(pairs[2, c], free), low, high, y, pairs[3, c], first, last)
            if i >= 0:
                pairs[0, n], pairs[1, n], n, free = i, pairs[3, c], n + 1, i + 1
        if n < rule[1]:
            continue
        if rule[0] == LIKELIHOOD:
            score = _likelihood(x, a, y, b, absent, e, pairs, n, best[0])
        else:
            score = _similarity(rule, x, a, y, b, (high - low) * (last - first), pairs, n)
        if score >= best[0]:
            hits[rows, 0], hits[rows, 1], hits[rows, 2], hits[rows, 3] = q, e, score, n
            rows, place = rows + 1, 1
            while place < top and best[place] < score:
                best[place - 1], place = best[place], place + 1
            if top:
                best[place - 1] = score
    return rows


@_compiled
def search(
    rule: Rule,
    query: Weighed,
    start: int,
    stop: int,
    library: Weighed,
    postings: Postings,
    floor: float,
    top: int,
    later: bool,
) -> np.ndarray:
    """A row of query, entry, score and matches for every pair that scores `floor` or more.

    With a `top` above 0, only each query's best so many, and those that tie with them. With
    `later`, the queries are the entries, and each meets those after it.
    """
    size, origin, per_unit, starts, entries, longest = postings
    bins, ours = starts.shape[1] - 1, query.offsets[start : stop + 1] - query.offsets[start]
    windows = np.empty((ours[-1], 2), dtype=np.uint32)  # the bins that each query peak reaches
    for k, position in enumerate(query.position[query.offsets[start] : query.offsets[stop]]):
        windows[k, 0] = _bin(position - 1.000001, origin, per_unit, bins)
        windows[k, 1] = _bin(position + 1.000001, origin, per_unit, bins) + _U(1)
    counts, found = np.empty(size, dtype=np.uint8), np.empty(size, dtype=np.int64)
    reached = np.zeros(bins, dtype=np.uint16)  # by which of the query's peaks first, from 1
    pairs = np.empty((4, longest + 1), dtype=np.int64)
    best = np.full((stop - start, max(top, 1)), floor)  # each query's best scores, lowest first
    hits, rows = np.empty((1024, 4)), 0
    for block in range(start // size if later else 0, len(starts)):
        listed = entries[library.offsets[block * size] :]
        for q in range(start, stop):
            own = windows[ours[q - start] : ours[q - start + 1]]
            kept = 0
            for k in range(_candidates(own, starts[block], listed, rule[1], counts, found)):
                found[kept] = found[k] + block * size
                kept += found[kept] > q or not later
            if not kept:
                continue
            if rows + kept > len(hits):
                hits = np.concatenate((hits, np.empty((rows + kept, 4))))
            _mark(reached, own, 1)
            rows += _score_candidates(
                rule,
                query,
                q,
                library,
                postings,
                found[:kept],
                reached,
                pairs,
                best[q - start],
                top,
                hits[rows:],
            )
            _mark(reached, own, 0)
    return hits[:rows][hits[:rows, 2] >= best[:, 0][hits[:rows, 0].astype(np.int64) - start]]


@_hot
def _mark(reached: np.ndarray, windows: np.ndarray, on: int) -> None:
    for k in range(len(windows) - 1, -1, -1):
        for place in range(_U(windows[k, 0]), _U(windows[k, 1])):
            reached[place] = on * (k + 1)
