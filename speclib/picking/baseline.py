"""The baseline and the noise of a profile with narrow peaks."""

import numpy as np
from numba import njit

_BLOCK = 25.0  # Da: several isotope patterns wide
_MIN_POINTS = 64  # in a block
_ENOUGH = 250  # the points that suffice to measure a block; a larger one is thinned
_NO_CEILING = np.finfo(float).max  # fastmath assumes that nothing is infinite


def blocks_of(mz: np.ndarray) -> np.ndarray:
    """Divide a profile into blocks. Return each one's first point, then the number of points."""
    count = int(np.clip((mz[-1] - mz[0]) / _BLOCK, 1, max(1, len(mz) // _MIN_POINTS)))
    return np.linspace(0, len(mz), count + 1).astype(np.int64)


def level_and_noise(
    values: np.ndarray, blocks: np.ndarray, floor: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each block's mean and SD, leaving out its peaks. The SD is at least `floor`."""
    stride = max(1, len(values) // len(floor) // _ENOUGH)
    thinned_blocks = (blocks + stride - 1) // stride
    level, noise = _clipped(values[::stride].copy(), thinned_blocks, floor)
    return _without_humps(level), _without_humps(noise)


def censored_noise(intensity: np.ndarray, blocks: np.ndarray) -> np.ndarray:
    """Estimate each block's noise where a program has cut the intensities off at zero.

    The noise then shows as lone points between zeros. A block with fewer than three of them gets
    0, as do all blocks of a profile that was not cut off.
    """
    if intensity.min() != 0:
        return np.zeros(len(blocks) - 1)
    zero = intensity == 0
    lone = np.flatnonzero(zero[:-2] & ~zero[1:-1] & zero[2:]) + 1
    block = np.searchsorted(blocks, lone, "right") - 1
    count = np.bincount(block, minlength=len(blocks) - 1)
    total = np.bincount(block, intensity[lone], minlength=len(blocks) - 1)
    return np.where(count >= 3, 1.4 * total / (count + 1), 0.0)


def _without_humps(values: np.ndarray) -> np.ndarray:
    """Lower each block to its higher neighbour, since one large pattern may fill a block."""
    lowered = values.copy()
    lowered[1:-1] = np.minimum(values[1:-1], np.maximum(values[:-2], values[2:]))
    return lowered


@njit(cache=True, nogil=True, fastmath=True)
def _clipped(
    values: np.ndarray, blocks: np.ndarray, floors: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each block's mean and SD, after dropping high points until none stands out.

    The cut-off comes from the spread of the points below the mean, which peaks do not widen.
    """
    level, noise = np.empty(len(blocks) - 1), np.empty(len(blocks) - 1)
    for b, floor in enumerate(floors):
        block = values[blocks[b] : blocks[b + 1]]
        ceiling, before = _NO_CEILING, -1.0
        for _ in range(20):
            # Loops over an index, without branches, are compiled to take several points at once.
            count = total = 0.0
            for k in range(len(block)):
                value = block[k]
                kept = 1.0 if value <= ceiling else 0.0
                count, total = count + kept, total + kept * value
            mean = total / count
            lower = below = squares = 0.0
            for k in range(len(block)):
                value = block[k]
                kept = 1.0 if value <= ceiling else 0.0
                low = 1.0 if value < mean else 0.0
                square = (value - mean) * (value - mean)
                lower, below, squares = lower + low, below + low * square, squares + kept * square
            level[b], noise[b] = mean, max(np.sqrt(squares / count), floor)
            if abs(count - before) <= 0.005 * count:
                break
            ceiling, before = mean + 3.5 * max(np.sqrt(below / max(lower, 1.0)), floor), count
    return level, noise


@njit(cache=True, nogil=True)
def join(values: np.ndarray, blocks: np.ndarray, line: np.ndarray) -> None:
    """Fill `line` by interpolating between the middles of the blocks. The ends are flat."""
    start, previous = 0, values[0]
    for b in range(len(values) + 1):
        stop = (blocks[b] + blocks[b + 1]) // 2 if b < len(values) else len(line)
        value = values[min(b, len(values) - 1)]
        slope = (value - previous) / max(stop - start, 1)
        part = line[start:stop]
        for k in range(len(part)):
            part[k] = previous + slope * k
        start, previous = stop, value
