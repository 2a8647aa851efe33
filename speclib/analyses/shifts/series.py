"""Delay series: equations 2.1 to 2.3, on evenly resampled spectra."""

import numpy as np
from scipy import fft

MAX_BINS = 20_000_000


def resample(mz: np.ndarray, intensity: np.ndarray, grid: np.ndarray, profile: bool) -> np.ndarray:
    """Return the intensities on the grid. A profile is interpolated, and peaks are binned."""
    if profile:
        return np.interp(grid, mz, intensity, left=0, right=0)
    nearest = np.rint((mz - grid[0]) / (grid[1] - grid[0])).astype(int)
    return np.bincount(nearest, intensity, len(grid))


def correlation(x: np.ndarray, y: np.ndarray, delays: np.ndarray) -> np.ndarray:
    """Return the correlation of two series at each delay d, computed by FFT.

    r_d = sum_i (x_i - mx)(y_i+d - my) / sqrt(sum (x_i - mx)^2 sum (y_i - my)^2),
    where mx and my are the means.
    """
    x = x - x.mean()
    y = y - y.mean()
    size = fft.next_fast_len(2 * len(x), real=True)
    sums = fft.irfft(np.conj(fft.rfft(x, size)) * fft.rfft(y, size), size)
    scale = np.sqrt((x @ x) * (y @ y)) or 1
    return np.where(np.abs(delays) < len(x), sums[delays % size], 0) / scale
