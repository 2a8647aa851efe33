"""Peaks of linear-mode spectra, where a whole isotope pattern is one hump.

Counting noise is even in the square root of the intensity, so peaks are found there, by the
difference of two Gaussian filters. That difference ignores the baseline, and turns a peak's
shoulder into a maximum of its own.
"""

from statistics import median

import numpy as np
from numba import njit

from speclib.picking.baseline import censored_noise, join, level_and_noise
from speclib.picking.filters import gaussian, opening, running_mean
from speclib.picking.width import FWHM, tall_peak_widths

_BASELINE_SPAN = 0.04  # of the mass: wider than a group of peaks
_USUAL_WIDTH = 0.002  # of the mass, where no peak is tall enough to measure
# The SDs of the two filters, as multiples of a peak's SD.
_NARROW = 0.75
_WIDE = 3.0
# The difference of the filters leaves this share of a peak's height.
_GAIN = (1 + _NARROW**2) ** -0.5 - (1 + _WIDE**2) ** -0.5
# Heights count from this many times the noise, so that a peak near the limit weighs little.
_FADE = 1.5


def broad_peaks(
    mz: np.ndarray, intensity: np.ndarray, floor: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the peaks, and the baseline at each point. `floor` is the least possible noise.

    Each peak is a row of m/z, height, signal-to-noise and mass error. Its height is about
    (sqrt(peak) - sqrt(baseline))^2, which on a high baseline is less than peak - baseline.
    """
    # Peaks widen with mass, so on a logarithmic grid one filter fits them all.
    position = np.log(mz)
    lowest = min(intensity.min(), 0)
    grid, step = np.linspace(position[0], position[-1], len(mz), retstep=True)
    span = int(np.clip(_BASELINE_SPAN / step, 5, len(mz)))
    roots = np.sqrt(intensity - lowest + floor)
    roots, noise = _on_grid(grid, position, roots, _noise(roots, span, np.sqrt(floor) / 2))

    rough = gaussian(roots, np.clip(_USUAL_WIDTH / step / 10, 0.3, span)) ** 2
    baseline = running_mean(opening(rough, span), span)
    _, widths = tall_peak_widths(grid, rough - baseline, 2 * noise * np.sqrt(baseline))
    width = median(widths.tolist()) if len(widths) else _USUAL_WIDTH
    sd = np.clip(width / FWHM / step, 0.8, span)

    narrow = gaussian(roots, _NARROW * sd)
    wide = gaussian(roots, _WIDE * sd)
    peaks = _maxima((narrow - wide) / _GAIN, noise, grid, step, sd)
    return peaks, _off_grid(position, grid, baseline, lowest - floor)


def _maxima(
    trace: np.ndarray, noise: np.ndarray, grid: np.ndarray, step: float, sd: float
) -> np.ndarray:
    """Return a peak's row for each maximum of the filtered trace that stands above the noise.

    `grid` has each point's ln m/z, and `step` is its spacing. `sd` is that of a peak, in points.
    """
    tops = np.flatnonzero((trace[1:-1] > trace[:-2]) & (trace[1:-1] >= trace[2:])) + 1
    tops = tops[trace[tops] > _FADE * noise[tops]]
    left = trace[tops - 1]
    height = trace[tops]
    right = trace[tops + 1]
    # The centre is the vertex of the parabola through these three points.
    centre = np.exp(grid[tops] + step * 0.5 * (left - right) / ((left - height) + (right - height)))
    signal_to_noise = height / noise[tops]
    error = centre * step * np.sqrt(2 * sd / signal_to_noise**2 + (0.05 * sd) ** 2)
    return np.column_stack([centre, (height - _FADE * noise[tops]) ** 2, signal_to_noise, error])


def _noise(values: np.ndarray, span: int, floor: float) -> np.ndarray:
    """Estimate the noise from second differences, which baselines and peaks barely affect."""
    bends = np.abs(np.diff(values, 2, prepend=values[0], append=values[-1]))
    count = max(1, len(values) // max(2 * span, 64))
    blocks = np.linspace(0, len(values), count + 1).astype(np.int64)
    floors = np.maximum(censored_noise(values - values.min(), blocks), floor)
    level, _ = level_and_noise(bends, blocks, floors)
    # The mean size of a second difference is 1.95 SD. The floor serves profiles without noise.
    noise = np.empty(len(values))
    join(level / 1.95, blocks, noise)
    return np.maximum(noise, floor / 2, out=noise)


@njit(cache=True, nogil=True, error_model="numpy")
def _on_grid(
    grid: np.ndarray, position: np.ndarray, values: np.ndarray, noise: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the values interpolated at each place on the grid, and the next point's noise."""
    gridded, gridded_noise, at = np.empty(len(grid)), np.empty(len(grid)), 1
    gridded[0], gridded_noise[0] = values[0], noise[0]
    for k in range(1, len(grid)):
        while at < len(position) - 1 and position[at] < grid[k]:
            at += 1
        gap = position[at] - position[at - 1]
        share = (grid[k] - position[at - 1]) / gap if gap > 0 else 1.0
        gridded[k] = values[at - 1] + (values[at] - values[at - 1]) * share
        gridded_noise[k] = noise[at]
    return gridded, gridded_noise


@njit(cache=True, nogil=True, error_model="numpy")
def _off_grid(
    position: np.ndarray, grid: np.ndarray, values: np.ndarray, added: float
) -> np.ndarray:
    """Return `added` plus the values of the even grid, interpolated at each position."""
    line, density = np.empty(len(position)), (len(grid) - 1) / (grid[-1] - grid[0])
    for k in range(len(position)):
        place = (position[k] - grid[0]) * density
        at = max(0, min(int(place), len(grid) - 2))
        line[k] = added + values[at] + (values[at + 1] - values[at]) * (place - at)
    return line
