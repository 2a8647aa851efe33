"""The inverted index itself: for each bin of mass, the entries that have a peak there.

Entries are taken in blocks, so that the counters of one block stay in the processor's cache. Where
many entries share a mass, it also gets a column with a byte for every entry, which is read many
times faster than a list.
"""

import math
from typing import NamedTuple

import numpy as np

from speclib.similarity import methods
from speclib.similarity.compiling import cached, inlined
from speclib.similarity.measures.base import Measure
from speclib.similarity.pairing import Weighed

REACH = 1.000001  # tolerances: how far apart two peaks may be, with room for rounding
STEPS = 255  # a weight is kept as a byte, rounded up
BINS_PER_CELL = 2  # a column serves the query peaks in so many bins

_BINS_PER_TOLERANCE = 4
_MAX_BINS = 2**18
_SPARSE_BLOCK = 32_768  # entries
_DENSE_BLOCK = 4096
_COMMON = 0.1  # a cell gets a column if this share of the entries have a peak in its reach
_U = np.uint64


class Bins(NamedTuple):
    origin: float  # the position at which the first bin starts
    per_unit: float  # bins in one tolerance
    total: int


class Postings(NamedTuple):
    bins: Bins
    block_size: int
    longest: int  # the most peaks in an entry
    starts: np.ndarray  # [block, bin]: where the bin begins among the block's postings
    entries: np.ndarray  # for each posting, counted from the start of its block
    weights: np.ndarray  # for each posting, as the measure has posted it, in `STEPS`
    least: np.ndarray  # [bin, weight]: the lowest of each weight among the bin's peaks
    column_of: np.ndarray  # for each cell, or -1
    columns: np.ndarray  # [block, column, entry]: the entry's highest weight in the cell's reach


def make_postings(measure: Measure, library: Weighed, block_size: int | None = None) -> Postings:
    """Choose the bins, the columns and the blocks, and fill them."""
    size = len(library.offsets) - 1
    bins = _choose_bins(library.position)
    counts, least = _survey(library, bins)
    in_reach = _peaks_in_reach(counts, bins)
    is_common = (in_reach >= _COMMON * max(size, 1)) & measure.has_sum_for_bound
    is_dense = 2 * in_reach[is_common].sum() > in_reach.sum()
    block_size = max(1, min(block_size or (_DENSE_BLOCK if is_dense else _SPARSE_BLOCK), size))
    blocks = math.ceil(size / block_size)
    postings = Postings(
        bins=bins,
        block_size=block_size,
        longest=int(np.diff(library.offsets).max(initial=0)),
        starts=np.zeros((blocks, bins.total + 1), dtype=np.uint32),
        entries=np.empty(len(library.position), dtype=np.uint16),
        weights=np.empty(len(library.position), dtype=np.uint8),
        least=least,
        column_of=np.where(is_common, np.cumsum(is_common) - 1, -1).astype(np.int32),
        columns=np.zeros((blocks, is_common.sum(), block_size), dtype=np.uint8),
    )
    _fill(measure, library, postings)
    return postings


def _choose_bins(position: np.ndarray) -> Bins:
    origin, end = (position.min(), position.max()) if len(position) else (0.0, 0.0)
    most = min(_MAX_BINS, 4 * len(position) + 1)
    per_unit = min(_BINS_PER_TOLERANCE, most / (end - origin + 1))
    return Bins(float(origin), float(per_unit), int((end - origin) * per_unit) + 1)


def _peaks_in_reach(counts: np.ndarray, bins: Bins) -> np.ndarray:
    """Count, for each cell, the peaks that a query peak there may match."""
    first = np.arange(0, bins.total, BINS_PER_CELL)
    reach = round(bins.per_unit)
    below = np.append(0, np.cumsum(counts))
    stop = np.minimum(first + BINS_PER_CELL + reach, bins.total)
    return below[stop] - below[np.maximum(first - reach, 0)]


@inlined
def bin_of(position: float, bins: Bins) -> np.uint64:
    """Return the bin of a position, or the nearest bin if it lies outside them all."""
    return _U(np.int64(min(max((position - bins.origin) * bins.per_unit, 0.0), bins.total - 1.0)))


@cached
def _survey(library: Weighed, bins: Bins) -> tuple[np.ndarray, np.ndarray]:
    """Return, for each bin, its number of peaks and the lowest of each of their weights."""
    counts = np.zeros(bins.total, dtype=np.int64)
    least = np.full((bins.total, library.weights.shape[1]), np.inf, dtype=np.float32)
    for peak in range(len(library.position)):
        place = bin_of(library.position[peak], bins)
        counts[place] += 1
        for weight in range(least.shape[1]):
            least[place, weight] = min(least[place, weight], library.weights[peak, weight])
    return counts, least


@cached
def _fill(measure: Measure, library: Weighed, postings: Postings) -> None:
    """Sort each block's peaks by bin, by counting them, and enter them in their columns."""
    offsets, bins = library.offsets, postings.bins
    for block in range(len(postings.starts)):
        starts = postings.starts[block]
        first = block * postings.block_size
        last = min(first + postings.block_size, len(offsets) - 1)
        for peak in range(offsets[first], offsets[last]):
            starts[bin_of(library.position[peak], bins) + _U(1)] += 1
        for place in range(bins.total):
            starts[place + 1] += starts[place]
        free = starts.copy()
        for entry in range(first, last):
            for peak in range(offsets[entry], offsets[entry + 1]):
                position = library.position[peak]
                weight = min(
                    math.ceil(STEPS * np.float64(methods.posted(measure, library, peak))), STEPS
                )
                place = bin_of(position, bins)
                postings.entries[offsets[first] + free[place]] = entry - first
                postings.weights[offsets[first] + free[place]] = weight
                free[place] += 1
                _enter_in_columns(postings, block, entry - first, position, weight)


@inlined
def _enter_in_columns(
    postings: Postings, block: int, entry: int, position: float, weight: int
) -> None:
    low = np.int64(bin_of(position - REACH, postings.bins)) // BINS_PER_CELL
    high = np.int64(bin_of(position + REACH, postings.bins)) // BINS_PER_CELL
    for cell in range(low, high + 1):
        column = postings.column_of[cell]
        if column >= 0 and weight > postings.columns[block, column, entry]:
            postings.columns[block, column, entry] = weight
