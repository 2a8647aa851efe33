"""The first step of a search: which entries of one block may score enough, and how much at most.

Where few entries share a query's masses, its postings are counted, and only entries with enough
matches get a bound. Where many do, the columns are added up for all entries at once.
"""

from typing import NamedTuple

import numpy as np

from speclib.similarity import methods
from speclib.similarity.compiling import cached_hot, hot, inlined
from speclib.similarity.measures.base import LANES, Measure
from speclib.similarity.pairing import Weighed
from speclib.similarity.postings import BINS_PER_CELL, REACH, STEPS, Postings, bin_of

_MOST_BINS = 10  # that one query peak reaches
_SCORE_COST = 400  # an exact score takes about as long as a second reading of so many postings
_FEWEST_COLUMNS = 4  # a query that reaches fewer is searched through the postings alone
_U = np.uint64


class Reach(NamedTuple):
    """Where the peaks of some queries fall in the index. It has a row for each peak."""

    low: np.ndarray  # its first bin
    high: np.ndarray  # the bin after its last
    factors: np.ndarray  # its part in the bound, for each of those bins
    column: np.ndarray  # or -1


class Block(NamedTuple):
    """The postings of one block of entries."""

    first: int  # the number of its first entry
    size: int
    starts: np.ndarray
    entries: np.ndarray
    weights: np.ndarray
    columns: np.ndarray


class Candidates(NamedTuple):
    """Room for the entries of a block that may score enough, and for the work of finding them."""

    entries: np.ndarray  # counted from the start of the block
    bounds: np.ndarray
    counts: np.ndarray  # these three are for each entry of the block
    lanes: np.ndarray
    sums: np.ndarray


def room_for_candidates(size: int) -> Candidates:
    return Candidates(
        entries=np.empty(size + 1, dtype=np.uint32),
        bounds=np.empty(size + 1),
        counts=np.empty(size, dtype=np.uint8),
        lanes=np.empty((size, LANES)),
        sums=np.empty(size, dtype=np.float32),
    )


def reach_of(measure: Measure, queries: Weighed, postings: Postings) -> Reach:
    peaks = len(queries.position)
    reach = Reach(
        low=np.empty(peaks, dtype=np.uint32),
        high=np.empty(peaks, dtype=np.uint32),
        factors=np.zeros((peaks, _MOST_BINS), dtype=np.float32),
        column=np.empty(peaks, dtype=np.int32),
    )
    _fill_reach(measure, queries, postings, reach)
    return reach


@cached_hot
def _fill_reach(measure: Measure, queries: Weighed, postings: Postings, reach: Reach) -> None:
    bins = postings.bins
    for row in range(len(queries.position)):
        position = queries.position[row]
        low = np.int64(bin_of(position - REACH, bins))
        high = np.int64(bin_of(position + REACH, bins)) + 1
        reach.low[row], reach.high[row] = low, high
        reach.column[row] = postings.column_of[np.int64(bin_of(position, bins)) // BINS_PER_CELL]
        for place in range(low, high):
            least = postings.least[place]
            if least[0] < np.inf:  # or else the bin is empty
                middle = bins.origin + (place + 0.5) / bins.per_unit
                gap = max(abs(position - middle) - 0.500001 / bins.per_unit, 0.0)
                factor = methods.factor(measure, queries, row, gap, least)
                reach.factors[row, place - low] = factor


@inlined
def block_of(postings: Postings, library: Weighed, number: int) -> Block:
    first = number * postings.block_size
    return Block(
        first,
        min(postings.block_size, len(library.offsets) - 1 - first),
        postings.starts[number],
        postings.entries[library.offsets[first] :],
        postings.weights[library.offsets[first] :],
        postings.columns[number],
    )


@hot
def find_candidates(
    measure: Measure,
    reach: Reach,
    rows: tuple[int, int],
    library: Weighed,
    block: Block,
    needed: float,
    found: Candidates,
) -> int:
    """Fill `found` with the entries whose bound for one query is at least `needed`; count them.

    `rows` are the query's peaks in `reach`.
    """
    postings = columns = 0
    for row in range(rows[0], rows[1]):
        postings += np.int64(block.starts[reach.high[row]]) - block.starts[reach.low[row]]
        columns += reach.column[row] >= 0
    if columns >= max(_FEWEST_COLUMNS, measure.min_matches) and postings >= block.size:
        return _by_columns(reach, rows, block, needed, found)
    count = _with_enough_matches(reach, rows, block, measure.min_matches, found)
    if count * _SCORE_COST <= postings:
        found.bounds[:count] = np.inf
        return count
    for k in range(count):
        entry = found.entries[k]
        methods.begin(measure, found.lanes[entry], library.constants[_U(block.first + entry)])
    _add_postings(measure, reach, rows, block, found)
    kept = 0
    for k in range(count):
        entry = found.entries[k]
        bound = methods.bound(measure, found.lanes[entry])
        found.entries[kept], found.bounds[kept] = entry, bound
        kept += bound >= needed
    return kept


@hot
def _with_enough_matches(
    reach: Reach, rows: tuple[int, int], block: Block, enough: int, found: Candidates
) -> int:
    """List the entries that `enough` postings point to. Bins can only overcount matches."""
    counts, entries = found.counts, block.entries
    for entry in range(len(counts)):
        counts[entry] = 0
    listed = 0
    for row in range(rows[0], rows[1]):
        for posting in range(_U(block.starts[reach.low[row]]), _U(block.starts[reach.high[row]])):
            entry = entries[posting]
            count = counts[entry] + 1
            if count <= enough:  # so a byte never overflows
                counts[entry] = count
                if count == enough:
                    found.entries[_U(listed)] = entry
                    listed += 1
    return listed


@hot
def _add_postings(
    measure: Measure, reach: Reach, rows: tuple[int, int], block: Block, found: Candidates
) -> None:
    """Read the postings again, and raise the bounds of the entries that were listed."""
    counts, entries, starts = found.counts, block.entries, block.starts
    for row in range(rows[0], rows[1]):
        low = place = _U(reach.low[row])
        for posting in range(_U(starts[low]), _U(starts[reach.high[row]])):
            entry = entries[posting]
            if counts[entry] == measure.min_matches:
                while posting >= starts[place + _U(1)]:
                    place += _U(1)
                factor = reach.factors[_U(row), place - low]
                methods.add(
                    measure, found.lanes[entry], block.weights[posting] * (1 / STEPS), factor
                )


@hot
def _by_columns(
    reach: Reach, rows: tuple[int, int], block: Block, needed: float, found: Candidates
) -> int:
    """Sum the bound of every entry, and list those that reach `needed`."""
    sums = found.sums
    for entry in range(len(sums)):
        sums[entry] = 0
    for row in range(rows[0], rows[1]):
        factor = np.float32(0)
        for place in range(_MOST_BINS):
            factor = max(factor, reach.factors[row, place])
        if reach.column[row] >= 0:
            column = block.columns[reach.column[row]]
            for entry in range(len(sums)):
                sums[entry] += factor * np.float32(column[entry])
        else:
            first, last = block.starts[reach.low[row]], block.starts[reach.high[row]]
            for posting in range(_U(first), _U(last)):
                sums[block.entries[posting]] += factor * np.float32(block.weights[posting])
    listed = 0
    least = max(np.float32(STEPS * needed), np.float32(1e-30))
    for entry in range(block.size):
        if sums[_U(entry)] >= least:
            found.entries[listed], found.bounds[listed] = entry, sums[_U(entry)] * (1 / STEPS)
            listed += 1
    return listed
