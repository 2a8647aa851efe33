"""Delay series: equations 2.1 to 2.3, on evenly resampled spectra."""

import numpy as np
from scipy import fft

MAX_BINS = 20_000_000


def resample(mz: np.ndarray, intensity: np.ndarray, grid: np.ndarray, profile: bool) -> np.ndarray:
    """A profile is interpolated. A peak goes whole into its nearest bin."""
    if profile:
        return np.interp(grid, mz, intensity, left=0, right=0)
    return np.bincount(
        np.rint((mz - grid[0]) / (grid[1] - grid[0])).astype(int), intensity, len(grid)
    )


def correlation(x: np.ndarray, y: np.ndarray, delays: np.ndarray) -> np.ndarray:
    """r_d = sum_i (x_i - mx)(y_i+d - my) / sqrt(sum (x_i - mx)^2 sum (y_i - my)^2), by FFT."""
    x, y, size = x - x.mean(), y - y.mean(), fft.next_fast_len(2 * len(x), real=True)
    sums = fft.irfft(np.conj(fft.rfft(x, size)) * fft.rfft(y, size), size)
    return np.where(np.abs(delays) < len(x), sums[delays % size], 0) / (
        np.sqrt((x @ x) * (y @ y)) or 1
    )
