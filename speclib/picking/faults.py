"""Faults that only a profile shows, and its picked peaks do not."""

import numpy as np

from speclib.picking.sampling import quantum

NO_SIGNAL = "no signal"
ONLY_NOISE = "only noise"
SATURATED = "the detector is saturated"

_BLOCKS = 30
_MIN_BLOCK = 32  # points
_CLEAR = 5.0  # SDs of the noise
_MIN_RISES = 3
_LOWEST_DECILE = 1.282  # SDs below the median of a normal distribution
_FEW_COUNTS = 10  # below this, neighbours share the greatest height by chance
_MAX_FLAT_TOPS = 10
_MAX_CLIPPED = 0.25  # of the points


def profile_fault(intensity: np.ndarray) -> str | None:
    """Return why a profile is too bad to use, or None. Without points it shows no fault."""
    if not len(intensity):
        return None
    if not np.ptp(intensity):
        return NO_SIGNAL
    if _is_saturated(intensity):
        return SATURATED
    return ONLY_NOISE if _clear_rises(intensity) < _MIN_RISES else None


def _clear_rises(intensity: np.ndarray) -> int:
    """Count the places where the profile rises well above its own scatter.

    The pickers take the noise from neighbouring points, so smoothed noise gives them peaks of
    any signal-to-noise. Here the noise is how far the profile dips below its median, which
    neither smoothing nor peaks can hide.
    """
    signal = intensity - _running_quantile(intensity, 0.5, _BLOCKS)
    dip = -_running_quantile(signal, 0.1, _BLOCKS)
    noise = np.maximum(dip / _LOWEST_DECILE, quantum(intensity))
    # A rise lasts until the profile is back in the noise, so a ragged top counts once.
    stretch = np.cumsum(signal <= noise)
    is_clear = signal > _CLEAR * noise
    # The median cannot follow the matrix hump up to the first point.
    is_clear[: len(signal) // _BLOCKS // 2] = False
    return len(np.unique(stretch[is_clear]))


def _running_quantile(values: np.ndarray, share: float, blocks: int) -> np.ndarray:
    """Return a quantile for each point, interpolated between those of blocks of points."""
    size = min(len(values), max(len(values) // blocks, _MIN_BLOCK))
    rows = values[: len(values) // size * size].reshape(-1, size)
    middles = size * (np.arange(len(rows)) + 0.5)
    # This is np.quantile, which takes several times as long as a whole sort.
    rank, between = divmod(share * (size - 1), 1)
    low, high = np.sort(rows)[:, [int(rank), min(int(rank) + 1, size - 1)]].T
    return np.interp(np.arange(len(values)), middles, low + (high - low) * between)


def _is_saturated(intensity: np.ndarray) -> bool:
    """Return whether many peaks, or much of the profile, are cut off at one height."""
    if np.ptp(intensity) < _FEW_COUNTS * quantum(intensity):
        return False
    at_top = intensity == intensity.max()
    level = at_top[:-2] & at_top[1:-1] & at_top[2:]
    flat_tops = np.count_nonzero(level[1:] & ~level[:-1])
    return bool(flat_tops >= _MAX_FLAT_TOPS or level.mean() > _MAX_CLIPPED)
