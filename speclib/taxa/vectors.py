"""Peak lists as vectors over narrow bins of mass, so that linear algebra applies to them."""

from typing import NamedTuple

import numpy as np
from numba import njit
from scipy.sparse import csr_array

from speclib.spectra.peaklists import PeakLists
from speclib.spectra.tolerance import Tolerance

_BINS_PER_TOLERANCE = 2
# A peak is spread over four bins as a Gaussian of this SD, so no bin edge parts two close masses.
_SD = 0.7  # bins
# Heights vary several times over between cultures, so little more than presence should count.
_POWER = 0.25
_MOST_SHIFTS = 30  # on either side of 0


class Emphasis(NamedTuple):
    """How much each bin counts."""

    weights: np.ndarray
    elsewhere: float  # the weight of a peak outside the bins


def occupied_bins(peaks: PeakLists, tolerance: Tolerance) -> np.ndarray:
    """The numbers of the bins that these peaks reach, in order."""
    centres = np.unique(np.floor(_positions(peaks, tolerance))).astype(np.int64)
    return np.unique(centres[:, None] + np.arange(-2, 4))


def as_vectors(
    peaks: PeakLists, tolerance: Tolerance, bins: np.ndarray, emphasis: Emphasis | None = None
) -> csr_array:
    """A row for each list, with a column for each of `bins`.

    A row is scaled to length 1 before other bins are dropped, so foreign peaks lower its cosines.
    """
    weights, elsewhere = emphasis or (np.ones(len(bins)), 1.0)
    position = _positions(peaks, tolerance)
    rows = _spread(peaks.offsets, position, peaks.intensity, bins, weights, elsewhere)
    return csr_array(rows, shape=(len(peaks), len(bins)))


def trial_drifts(peaks: PeakLists, tolerance: Tolerance, max_drift: float) -> np.ndarray:
    """Even steps in ppm to either side of 0, each at most an eighth of the tolerance.

    They go half as far again as `max_drift`, since a label's own spectra may be off as well.
    """
    max_drift *= 1.5
    middle = np.median(peaks.mz, keepdims=True) if len(peaks.mz) else np.array([2000.0])
    step = 0.125e6 * float(tolerance.width(middle)[0] / middle[0])
    steps = min(int(np.ceil(max_drift / step - 1e-6)), _MOST_SHIFTS)
    return np.linspace(-max_drift, max_drift, 2 * steps + 1)


def moved(vector: np.ndarray, tolerance: Tolerance, bins: np.ndarray, ppm: float) -> np.ndarray:
    """A dense vector with its masses raised by so many ppm."""
    if tolerance.unit == "ppm":
        return np.interp(bins - _BINS_PER_TOLERANCE * ppm / tolerance.value, bins, vector)
    return np.interp(bins * (1 - 1e-6 * ppm), bins, vector)


def best_drift(scores: np.ndarray, drifts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The highest score along the first axis, which has one for each drift, and that drift.

    Both come from a parabola through the best three, so the steps leave no mark on the score.
    """
    if len(drifts) < 3:
        return scores[0], np.zeros(scores.shape[1:])
    best = scores.argmax(axis=0)[None]
    middle = best.clip(1, len(drifts) - 2)
    low, centre, high = (np.take_along_axis(scores, middle + k, 0)[0] for k in (-1, 0, 1))
    slope, bend = (high - low) / 2, low + high - 2 * centre
    vertex = np.clip(-slope / np.minimum(bend, -1e-9), -1, 1)
    step = np.where(bend < -1e-9, vertex, (best - middle)[0])
    ppm = drifts[middle[0]] + step * (drifts[1] - drifts[0])
    return centre + step * (slope + step * bend / 2), np.where(centre > 0, ppm, 0.0)


def _positions(peaks: PeakLists, tolerance: Tolerance) -> np.ndarray:
    return _BINS_PER_TOLERANCE * tolerance.scale(peaks.mz)


@njit(cache=True, nogil=True)
def _spread(
    offsets: np.ndarray,
    position: np.ndarray,
    height: np.ndarray,
    bins: np.ndarray,
    weights: np.ndarray,
    elsewhere: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The values, columns and row starts of a sparse matrix."""
    values = np.zeros(4 * len(position), dtype=np.float32)
    columns = np.empty(4 * len(position), dtype=np.int32)
    starts = np.zeros(len(offsets), dtype=np.int32)
    kept = 0
    for row in range(len(offsets) - 1):
        reached = np.empty(4 * (offsets[row + 1] - offsets[row]), dtype=np.int64)
        sums = np.zeros(len(reached))
        count = 0
        for peak in range(offsets[row], offsets[row + 1]):
            first, weight = int(np.floor(position[peak])) - 1, height[peak] ** _POWER
            while count and reached[count - 1] >= first:  # bins that the last peak reached too
                count -= 1
            for number in range(first, first + 4):
                reached[count] = number
                sums[count] += weight * np.exp(-0.5 * ((number - position[peak]) / _SD) ** 2)
                count += 1
        column, square = np.searchsorted(bins, reached[:count]), 0.0
        for k in range(count):
            if column[k] < len(bins) and bins[column[k]] == reached[k]:
                values[kept], columns[kept] = sums[k] * weights[column[k]], column[k]
                square += (sums[k] * weights[column[k]]) ** 2
                kept += 1
            else:
                square += (sums[k] * elsewhere) ** 2
        if square > 0:
            values[starts[row] : kept] /= np.sqrt(square)
        starts[row + 1] = kept
    return values[:kept], columns[:kept], starts
