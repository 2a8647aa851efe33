"""The compiled search. It scores exactly only the entries whose bound can still reach the top.

Candidates wait until many have gathered, or the blocks have ended. Those with the highest bounds
are then scored first, which raises the bar for the rest.
"""

import math
from typing import NamedTuple

import numpy as np

from speclib.similarity import methods
from speclib.similarity.bounds import (
    Candidates,
    Reach,
    block_of,
    find_candidates,
    reach_of,
    room_for_candidates,
)
from speclib.similarity.compiling import cached_hot, hot, inlined
from speclib.similarity.measures.base import Measure
from speclib.similarity.pairing import (
    Comparison,
    Pairs,
    Weighed,
    fill_pairs,
    partner,
    room_for_pairs,
)
from speclib.similarity.postings import Postings, bin_of
from speclib.similarity.prefetch import prefetch

_WAITING = 512  # candidates of one query
_ROOM = 16_384  # hits
_AHEAD = 3  # candidates whose peaks are fetched from memory before their turn
_ROUNDING = 1e-3  # the share by which a bound may fall short, as it is summed in 32 bits
_U = np.uint64


class Search(NamedTuple):
    """A library, and what is asked of it."""

    measure: Measure
    library: Weighed
    postings: Postings
    floor: float  # the lowest score that counts
    top: int  # how many hits of a query are wanted, or 0 for all
    later: bool  # the queries are the entries, and each meets only those after it


class _Queue(NamedTuple):
    """One query, with the candidates that wait for their scores."""

    number: int
    rows: tuple[int, int]  # its peaks in the `Reach`
    entries: np.ndarray
    bounds: np.ndarray
    best: np.ndarray  # its best scores so far, the lowest first


class _Desk(NamedTuple):
    """Some queries, and the room to search them in."""

    queries: Weighed
    first: int  # the number of the first query
    reach: Reach
    found: Candidates
    waiting: np.ndarray  # for each query, the length of its queue
    entries: np.ndarray  # these three have a row for each query, as in `_Queue`
    bounds: np.ndarray
    best: np.ndarray
    highest: np.ndarray  # room for the highest bounds of a queue
    reached: np.ndarray  # for each bin, the first of a query's peaks that reaches it, from 1
    pairs: Pairs


def score_pairs(
    measure: Measure, queries: Weighed, query: np.ndarray, library: Weighed, entry: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the score and the matches of each pair. With too few, the score is minus infinity."""
    scores = np.full(len(query), -math.inf)
    matches = np.empty(len(query), dtype=np.int32)
    pairs = room_for_pairs(np.diff(queries.offsets).max(initial=0))
    _score_pairs(measure, queries, query, library, entry, pairs, scores, matches)
    return scores, matches


@cached_hot
def _score_pairs(
    measure: Measure,
    queries: Weighed,
    query: np.ndarray,
    library: Weighed,
    entry: np.ndarray,
    pairs: Pairs,
    scores: np.ndarray,
    matches: np.ndarray,
) -> None:
    for k in range(len(query)):
        ours = (queries.offsets[query[k]], queries.offsets[query[k] + 1])
        theirs = (library.offsets[entry[k]], library.offsets[entry[k] + 1])
        n = fill_pairs(queries.position, ours, library.position, theirs, pairs.ours, pairs.theirs)
        matches[k] = n
        if n >= measure.min_matches:
            compared = Comparison(queries, library, entry[k], pairs, n)
            scores[k] = methods.score(measure, compared, -math.inf)


def search(asked: Search, queries: Weighed, first: int) -> np.ndarray:
    """Return a row of query, entry, score and matches for each hit, and for those that tie.

    `first` is the number of the first query.
    """
    postings = asked.postings
    count = len(queries.offsets) - 1
    desk = _Desk(
        queries=queries,
        first=first,
        reach=reach_of(asked.measure, queries, postings),
        found=room_for_candidates(postings.block_size),
        waiting=np.zeros(count, dtype=np.int64),
        entries=np.empty((count, _WAITING), dtype=np.int32),
        bounds=np.empty((count, _WAITING)),
        best=np.full((count, max(asked.top, 1)), asked.floor),
        highest=np.empty(max(asked.top, 1)),
        reached=np.zeros(postings.bins.total, dtype=np.uint16),
        pairs=room_for_pairs(postings.longest),
    )
    # A turn is one query in one block.
    turn = count * (first // postings.block_size) if asked.later else 0
    parts = [np.empty((0, 4))]
    while turn < count * len(postings.starts):
        hits = np.empty((2 * (postings.block_size + _WAITING) + _ROOM, 4))
        turn, filled = _take_turns(asked, desk, turn, hits)
        parts.append(hits[:filled])
    rows = np.concatenate(parts)
    return rows[rows[:, 2] >= desk.best[rows[:, 0].astype(np.int64) - first, 0]]


@cached_hot
def _take_turns(asked: Search, desk: _Desk, turn: int, hits: np.ndarray) -> tuple[int, int]:
    """Search to the end, or until `hits` may overflow. Return the next turn and the rows used."""
    measure, postings, found = asked.measure, asked.postings, desk.found
    count, blocks = len(desk.waiting), len(postings.starts)
    filled = 0
    while turn < count * blocks and filled + postings.block_size + _WAITING <= len(hits):
        number, q = divmod(turn, count)
        block = block_of(postings, asked.library, number)
        rows = (desk.queries.offsets[q], desk.queries.offsets[q + 1])
        queue = _Queue(desk.first + q, rows, desk.entries[q], desk.bounds[q], desk.best[q])
        waiting, needed = desk.waiting[q], _needed(measure, queue.best[0])
        listed = find_candidates(measure, desk.reach, rows, asked.library, block, needed, found)
        for k in range(listed + 1):
            is_last = k == listed and number == blocks - 1
            if waiting == _WAITING or (waiting and is_last):
                filled = _score_queue(asked, desk, queue, waiting, hits, filled)
                waiting, needed = 0, _needed(measure, queue.best[0])
            entry = block.first + found.entries[k]
            if (
                k < listed
                and found.bounds[k] >= needed
                and (entry > queue.number or not asked.later)
            ):
                queue.entries[waiting], queue.bounds[waiting] = entry, found.bounds[k]
                waiting += 1
        desk.waiting[q] = waiting
        turn += 1
    return turn, filled


@inlined
def _needed(measure: Measure, score: float) -> float:
    return methods.needed(measure, score) * (1 - _ROUNDING)


@inlined
def _insert(best: np.ndarray, value: float) -> None:
    """Put a value among the sorted `best`, in place of the lowest."""
    place = 1
    while place < len(best) and best[place] < value:
        best[place - 1] = best[place]
        place += 1
    best[place - 1] = value


@hot
def _score_queue(
    asked: Search, desk: _Desk, queue: _Queue, waiting: int, hits: np.ndarray, filled: int
) -> int:
    """Score the waiting candidates, add their hits after the `filled` rows, and return the rows."""
    _mark(desk, queue, 1)
    leaders = _lead(queue, waiting, desk.highest) if asked.top else 0
    for start, stop in ((0, leaders), (leaders, waiting)):
        needed = _needed(asked.measure, queue.best[0])
        end = start
        for k in range(start, stop):
            queue.entries[end], queue.bounds[end] = queue.entries[k], queue.bounds[k]
            end += queue.bounds[k] >= needed
        for k in range(start, min(start + _AHEAD, end)):
            _fetch(asked.library, queue.entries[k])
        for k in range(start, end):
            if k + 2 * _AHEAD < end:
                prefetch(asked.library.offsets, queue.entries[k + 2 * _AHEAD])
            if k + _AHEAD < end:
                _fetch(asked.library, queue.entries[k + _AHEAD])
            if queue.bounds[k] < needed:
                continue
            entry = int(queue.entries[k])
            matches = _match(asked, desk, queue, entry)
            if matches < asked.measure.min_matches:
                continue
            compared = Comparison(desk.queries, asked.library, entry, desk.pairs, matches)
            score = methods.score(asked.measure, compared, queue.best[0])
            if score >= queue.best[0]:
                hits[filled, 0], hits[filled, 1] = queue.number, entry
                hits[filled, 2], hits[filled, 3] = score, matches
                filled += 1
                if asked.top:
                    _insert(queue.best, score)
                    needed = _needed(asked.measure, queue.best[0])
    _mark(desk, queue, 0)
    return filled


@inlined
def _lead(queue: _Queue, waiting: int, highest: np.ndarray) -> int:
    """Move the candidates with the highest bounds to the front of the queue, and count them."""
    entries, bounds = queue.entries, queue.bounds
    highest[:] = -math.inf
    for k in range(waiting):
        if highest[0] < bounds[k] < math.inf:
            _insert(highest, bounds[k])
    leaders = 0
    for k in range(waiting):
        if bounds[k] >= highest[0]:
            entries[leaders], entries[k] = entries[k], entries[leaders]
            bounds[leaders], bounds[k] = bounds[k], bounds[leaders]
            leaders += 1
    return leaders


@inlined
def _fetch(library: Weighed, entry: int) -> None:
    """Candidates lie all over the memory, so ask for an entry's peaks before they are needed."""
    start, stop = library.offsets[entry], library.offsets[entry + 1]
    for peak in range(start, stop, 8):
        prefetch(library.position, peak)
    width = library.weights.shape[1]
    for weight in range(start * width, stop * width, 16):
        prefetch(library.weights, weight)
    prefetch(library.constants, entry * library.constants.shape[1])


@inlined
def _mark(desk: _Desk, queue: _Queue, on: int) -> None:
    start, stop = queue.rows
    for row in range(stop - 1, start - 1, -1):
        for place in range(_U(desk.reach.low[row]), _U(desk.reach.high[row])):
            desk.reached[place] = on * (row - start + 1)


@inlined
def _match(asked: Search, desk: _Desk, queue: _Queue, entry: int) -> int:
    """Pair the query's peaks with the entry's, as `fill_pairs` does but faster, and count them."""
    position, (ours, theirs, _) = asked.library.position, desk.pairs
    span = (asked.library.offsets[entry], asked.library.offsets[entry + 1])
    close = 0
    for peak in range(span[0], span[1]):  # without a branch, which would be mispredicted
        first = desk.reached[bin_of(position[_U(peak)], asked.postings.bins)]
        ours[_U(close)], theirs[_U(close)] = queue.rows[0] + first - 1, peak
        close += first > 0
    matches, free = 0, queue.rows[0]
    for k in range(close):
        peak = theirs[k]
        found = partner(desk.queries.position, max(ours[k], free), queue.rows, position, peak, span)
        if found >= 0:
            ours[matches], theirs[matches] = found, peak
            matches, free = matches + 1, found + 1
    return matches
