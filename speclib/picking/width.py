"""How wide a profile's peaks are, from its tallest."""

from statistics import median  # quicker than numpy's, for so few numbers

import numpy as np
from numba import njit

FWHM = 2.3548  # standard deviations of a Gaussian
_RESOLVED = 0.85  # Da at half height: wider peaks are whole isotope patterns


def tall_peak_widths(
    mz: np.ndarray, signal: np.ndarray, noise: np.ndarray, stretches: int = 60
) -> tuple[np.ndarray, np.ndarray]:
    """Return the masses of some tall peaks, and their widths at half height.

    Each stretch of the profile offers its tallest peak. Of those, the 16 that stand highest above
    the noise are measured, if they reach 8 times the noise.
    """
    size = max(len(mz) // stretches, 8)
    tops = signal[: len(mz) // size * size].reshape(-1, size).argmax(axis=1)
    tops += size * np.arange(len(tops))
    clear = signal[tops] / noise[tops]
    tops = tops[clear >= max(8, np.sort(clear)[-16:][0])]
    width = _widths(mz, signal, tops, size)
    return mz[tops[width > 0]], width[width > 0]


@njit(cache=True, nogil=True)
def _widths(mz: np.ndarray, signal: np.ndarray, tops: np.ndarray, reach: int) -> np.ndarray:
    """Return the width at half height of each top, or NaN. A flank has at most `reach` points."""
    widths = np.empty(len(tops))
    for i, top in enumerate(tops):
        left = _half_way(mz, signal, top, max(top - reach, -1), -1)
        right = _half_way(mz, signal, top, min(top + reach, len(mz)), 1)
        widths[i] = right - left
    return widths


@njit(cache=True, nogil=True, error_model="numpy")
def _half_way(mz: np.ndarray, signal: np.ndarray, top: int, stop: int, step: int) -> float:
    """Return the m/z where a flank falls to half of its top, or NaN if it first rises above it."""
    half = signal[top] / 2
    for at in range(top + step, stop, step):
        if signal[at] > signal[top]:
            break
        if signal[at] < half:
            share = (half - signal[at]) / (signal[at - step] - signal[at])
            return mz[at] + (mz[at - step] - mz[at]) * share
    return np.nan


def is_too_coarse(mz: np.ndarray) -> bool:
    """Tell whether there are fewer than three points between isotopes, too few to resolve them."""
    stride = 1 + len(mz) // 1000
    return median(np.diff(mz[::stride]).tolist()) / stride > 0.35


def isotope_sd(mz: np.ndarray, signal: np.ndarray, noise: np.ndarray) -> tuple[float, float] | None:
    """Return `scale` and `power`, such that an isotope peak's SD is scale * (m/z)^power.

    Returns None if the isotopes are not resolved.
    """
    at, width = tall_peak_widths(mz, signal, noise)
    resolved = width < _RESOLVED
    if not len(at):
        return 1 / 10_000 / FWHM, 1.0  # nothing is tall enough to measure: a usual reflector
    if resolved.mean() < 0.25:
        return None
    return _power_law(at[resolved], width[resolved] / FWHM)


def _power_law(mz: np.ndarray, sd: np.ndarray) -> tuple[float, float]:
    """Fit sd = scale * mz^power by the median slope between pairs of peaks, on log axes.

    Five slopes of 0.75 are added, so that a few peaks cannot give a wild power.
    """
    x = np.log(mz)
    y = np.log(sd)
    apart = x[:, None] - x > 0.15
    slopes = (y[:, None] - y)[apart] / (x[:, None] - x)[apart]
    power = min(max(median(slopes.tolist() + [0.75] * 5), 0.0), 1.5)
    return float(np.exp(median((y - power * x).tolist()))), power
