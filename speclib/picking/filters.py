"""Three filters of scipy.ndimage, compiled for one dimension, where they take a third of its time.

As there, the values are mirrored at both ends.
"""

import numpy as np
from numba import njit

_CACHED = 1024  # points that are filtered at once, so that they stay in the processor's cache


@njit(cache=True, nogil=True, fastmath=True)
def gaussian(values: np.ndarray, sd: float) -> np.ndarray:
    """Return the values after a Gaussian filter, whose SD is given in points."""
    reach = int(4 * sd + 0.5)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sd) ** 2)
    weights /= weights.sum()
    padded = _mirrored(values, reach, reach)
    sums = values * weights[reach]
    for start in range(0, len(sums), _CACHED):
        target = sums[start : start + _CACHED]
        for lag in range(reach):
            weight = weights[lag]
            left, right = padded[start + lag :], padded[start + 2 * reach - lag :]
            for k in range(len(target)):
                target[k] += weight * (left[k] + right[k])
    return sums


@njit(cache=True, nogil=True)
def running_mean(values: np.ndarray, span: int) -> np.ndarray:
    """Return the mean of the `span` points around each point."""
    padded = _mirrored(values, span // 2, span - span // 2)
    means, total = np.empty(len(values)), padded[:span].sum()
    for k in range(len(values)):
        means[k] = total / span
        total += padded[k + span] - padded[k]
    return means


def opening(values: np.ndarray, span: int) -> np.ndarray:
    """Return the values without their peaks: the running maximum of their running minimum."""
    lowest = _running_minimum(values, span, span // 2)
    return -_running_minimum(-lowest, span, (span - 1) // 2)


@njit(cache=True, nogil=True, fastmath=True)
def _running_minimum(values: np.ndarray, span: int, before: int) -> np.ndarray:
    """Return the least of `span` points, from `before` points below each one (van Herk 1992).

    The points are cut into runs of `span`. Each window is then the end of one run and the start
    of the next, and one pass each way gives the minima of those.
    """
    padded = _mirrored(values, before, 2 * span)
    minima = np.empty(len(values) + span)
    for start in range(0, len(values), span):
        run, following, target = padded[start:], padded[start + span - 1 :], minima[start:]
        least = run[span - 1]
        for k in range(span - 1, -1, -1):
            least = target[k] = min(least, run[k])
        least = following[0]
        for k in range(span):
            least = min(least, following[k])
            target[k] = min(target[k], least)
    return minima[: len(values)]


@njit(cache=True, nogil=True)
def _mirrored(values: np.ndarray, before: int, after: int) -> np.ndarray:
    """Return the values with this many mirrored points before and after them."""
    count = len(values)
    padded = np.empty(before + count + after)
    middle = padded[before:]
    for k in range(count):
        middle[k] = values[k]
    for k in range(after):
        middle[count + k] = middle[count - 1 - k % count + k // count * count]
    for k in range(before):
        padded[before - 1 - k] = padded[before + k % count - k // count * count]
    return padded
