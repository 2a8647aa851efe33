"""Peak lists as vectors over narrow bins of mass, so that linear algebra applies to them."""

import math
from typing import NamedTuple

import numpy as np
from numba import njit
from scipy.sparse import csr_array

from speclib.spectra.peaklists import PeakLists
from speclib.spectra.tolerance import Tolerance

_BINS_PER_TOLERANCE = 2
# A peak is spread over four bins as a Gaussian of this SD, so no bin edge parts two close masses.
_SD = 0.7  # bins
_FALL = math.exp(-1 / _SD**2)
# Heights vary several times over between cultures, so little more than presence should count.
_POWER = 0.25
_MOST_SHIFTS = 30  # on either side of 0
_ONE, _TWO = np.uint64(1), np.uint64(2)  # unsigned indexes spare the test for negative ones


class Emphasis(NamedTuple):
    """How much each bin counts."""

    weights: np.ndarray
    elsewhere: float  # the weight of a peak outside the bins


def occupied_bins(peaks: PeakLists, tolerance: Tolerance) -> np.ndarray:
    """The numbers of the bins that these peaks reach, in order."""
    centres = np.unique(np.floor(_positions(peaks, tolerance))).astype(np.int64)
    return np.unique(centres[:, None] + np.arange(-2, 4))


def nearest_peaks(peaks: PeakLists, tolerance: Tolerance, bins: np.ndarray) -> np.ndarray:
    """The peak of one list that is nearest to each of these bins."""
    positions = _positions(peaks, tolerance)
    return np.searchsorted((positions[1:] + positions[:-1]) / 2, bins)


def as_vectors(
    peaks: PeakLists, tolerance: Tolerance, bins: np.ndarray, emphasis: Emphasis | None = None
) -> csr_array:
    """A row for each list, with a column for each of `bins`.

    A row is scaled to length 1 before other bins are dropped, so foreign peaks lower its cosines.
    """
    return as_drifted_vectors(peaks, tolerance, bins, emphasis, np.zeros(1))


def as_drifted_vectors(
    peaks: PeakLists,
    tolerance: Tolerance,
    bins: np.ndarray,
    emphasis: Emphasis | None,
    drifts: np.ndarray,
) -> csr_array:
    """As `as_vectors`, with a run of rows for each list: one for each of the rising `drifts`."""
    weights, elsewhere = emphasis or (np.ones(len(bins)), 1.0)
    factor = 1 + 1e-6 * drifts
    if tolerance.unit == "ppm":
        lines = np.ones(len(drifts)), _BINS_PER_TOLERANCE * tolerance.scale(factor)
    else:
        lines = factor, np.zeros(len(drifts))
    position, height = _positions(peaks, tolerance), peaks.intensity**_POWER
    rows = _spread(peaks.offsets, position, height, lines, bins, weights, elsewhere)
    return csr_array(rows, shape=(len(peaks) * len(drifts), len(bins)))


def trial_drifts(peaks: PeakLists, tolerance: Tolerance, max_drift: float) -> np.ndarray:
    """Even steps in ppm to either side of 0, each at most an eighth of the tolerance.

    They go half as far again as `max_drift`, since a label's own spectra may be off as well.
    """
    max_drift *= 1.5
    middle = np.median(peaks.mz, keepdims=True) if len(peaks.mz) else np.array([2000.0])
    step = 0.125e6 * float(tolerance.width(middle)[0] / middle[0])
    steps = min(int(np.ceil(max_drift / step - 1e-6)), _MOST_SHIFTS)
    return np.linspace(-max_drift, max_drift, 2 * steps + 1)


def moved(rows: np.ndarray, tolerance: Tolerance, bins: np.ndarray, ppm: np.ndarray) -> np.ndarray:
    """Dense rows, each with its masses raised by its own number of ppm."""
    if tolerance.unit == "ppm":
        return _interpolate(
            rows, bins, np.ones(len(ppm)), -_BINS_PER_TOLERANCE * ppm / tolerance.value
        )
    return _interpolate(rows, bins, 1 - 1e-6 * ppm, np.zeros(len(ppm)))


@njit(cache=True, nogil=True, error_model="numpy")
def _interpolate(
    rows: np.ndarray, bins: np.ndarray, factors: np.ndarray, terms: np.ndarray
) -> np.ndarray:
    """Return each row's values at its own `bins * factor + term`, as `np.interp` does."""
    result = np.empty_like(rows)
    for i, row in enumerate(rows):
        left = np.uint64(0)
        for column in range(np.uint64(len(bins))):
            at = bins[column] * factors[i] + terms[i]
            while left + _TWO < len(bins) and bins[left + _ONE] <= at:
                left += _ONE
            share = min(max((at - bins[left]) / (bins[left + _ONE] - bins[left]), 0.0), 1.0)
            result[i, column] = row[left] + share * (row[left + _ONE] - row[left])
    return result


def best_drift(scores: np.ndarray, drifts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The highest score along the first axis, which has one for each drift, and that drift.

    Both come from a parabola through the best three, so the steps leave no mark on the score.
    """
    if len(drifts) < 3:
        return scores[0], np.zeros(scores.shape[1:])
    best, ppm = _vertices(np.ascontiguousarray(scores).reshape(len(drifts), -1), drifts)
    return best.reshape(scores.shape[1:]), ppm.reshape(scores.shape[1:])


@njit(cache=True, nogil=True, error_model="numpy")
def _vertices(scores: np.ndarray, drifts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    top, ppm = np.empty(scores.shape[1]), np.empty(scores.shape[1])
    highest, places = scores[0].copy(), np.zeros(len(top), dtype=np.int32)
    for k in range(1, len(drifts)):
        for i in range(len(top)):
            places[i] = k if scores[k, i] > highest[i] else places[i]
            highest[i] = max(highest[i], scores[k, i])
    for i in range(len(top)):
        best = int(places[i])
        middle = min(max(best, 1), len(drifts) - 2)
        low, centre, high = scores[middle - 1, i], scores[middle, i], scores[middle + 1, i]
        slope, bend = (high - low) / 2, low + high - 2 * centre
        step = min(max(-slope / bend, -1.0), 1.0) if bend < -1e-9 else best - middle
        top[i] = centre + step * (slope + step * bend / 2)
        ppm[i] = drifts[middle] + step * (drifts[1] - drifts[0]) if centre > 0 else 0.0
    return top, ppm


def _positions(peaks: PeakLists, tolerance: Tolerance) -> np.ndarray:
    return _BINS_PER_TOLERANCE * tolerance.scale(peaks.mz)


@njit(cache=True, nogil=True, error_model="numpy")
def _spread(
    offsets: np.ndarray,
    position: np.ndarray,
    height: np.ndarray,
    lines: tuple[np.ndarray, np.ndarray],
    bins: np.ndarray,
    weights: np.ndarray,
    elsewhere: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The values, columns and row starts of a sparse matrix.

    Each list gets a row for each of the `lines`: a factor and a term that move its positions.
    """
    factors, terms = lines
    values = np.empty(4 * len(position) * len(terms), dtype=np.float32)
    columns = np.empty(len(values), dtype=np.int32)
    starts = np.zeros((len(offsets) - 1) * len(terms) + 1, dtype=np.int32)
    row = kept = 0
    for i in range(len(offsets) - 1):
        span = slice(offsets[i], offsets[i + 1])
        unmoved, heights = position[span], height[span]
        reached, sums = np.empty(4 * len(unmoved), dtype=np.int64), np.empty(4 * len(unmoved))
        # For each peak, a column at or before its first. These only rise from line to line.
        lowest = np.searchsorted(bins, np.floor(unmoved * factors[0] + terms[0]) - 1)
        for line in range(len(terms)):
            count, square = 0, 0.0
            for peak in range(len(unmoved)):
                at = unmoved[peak] * factors[line] + terms[line]
                count = _add_peak(at, heights[peak], reached, sums, count)
            peak = column = 0
            for k in range(count):
                if k == 0 or reached[k] > reached[k - 1] + 1:
                    while unmoved[peak] * factors[line] + terms[line] < reached[k]:
                        peak += 1
                    column = lowest[peak]
                while column < len(bins) and bins[column] < reached[k]:
                    column += 1
                is_known = column < len(bins) and bins[column] == reached[k]
                value = sums[k] * (weights[column] if is_known else elsewhere)
                square += value * value
                values[kept], columns[kept] = value, column
                kept += is_known
                column += is_known
            scale = 1 / np.sqrt(square) if square > 0 else 1.0
            for k in range(starts[row], kept):
                values[k] *= scale
            row += 1
            starts[row] = kept
    return values[:kept], columns[:kept], starts


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def _add_peak(at: float, height: float, reached: np.ndarray, sums: np.ndarray, count: int) -> int:
    """Add a peak to the `count` bins that lighter ones have reached, and return the new count."""
    first = int(np.floor(at)) - 1
    shared = max(reached[count - 1] + 1 - first, 0) if count else 0
    # From one bin to the next, a Gaussian changes by a ratio that itself falls by a fixed one.
    value = height * np.exp(-0.5 * ((at - first) / _SD) ** 2)
    ratio = np.exp((at - first - 0.5) / _SD**2)
    for k in range(4):
        place = count - shared + k
        reached[place] = first + k
        sums[place] = value + (sums[place] if k < shared else 0.0)
        value, ratio = value * ratio, ratio * _FALL
    return count - shared + 4
