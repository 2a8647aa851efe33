"""Isotope patterns in a resolved profile, fitted one after another from low mass to high.

Isotopes only ever lie above their monoisotopic peak. So whatever the patterns so far leave
unexplained at a maximum starts a new pattern, and overlaps come apart in order.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from speclib.chemistry.isotopes import AVERAGINE_STEP, SPACING, Pattern

SMOOTHING = 0.8  # the filter's SD, as a multiple of a peak's
_BROADENING = math.sqrt(1 + SMOOTHING**2)
_MISFIT = 0.1  # the relative difference between a real peptide's isotope peaks and averagine's
_TAILS = 0.012  # the share of a pattern's height that goes into tails and ringing
_SKEW = 0.04  # how far, in SDs, those tails move the centre that a Gaussian finds
_CLEAR = 2.5  # a maximum is tried if it stands this many times above the noise
_SIGNIFICANT = 5.0  # a pattern's height must exceed this many standard errors


class Trace(NamedTuple):
    """A profile above its baseline. Each field has a value for each point."""

    mz: np.ndarray
    signal: np.ndarray
    noise: np.ndarray
    smooth: np.ndarray
    smooth_noise: np.ndarray
    explained: np.ndarray  # the smoothed height of the patterns so far
    doubt: np.ndarray  # the likely error of that height


@njit(cache=True, nogil=True, fastmath=True)
def add_smoothed(
    signal: np.ndarray, blocks: np.ndarray, sd_points: np.ndarray, smooth: np.ndarray
) -> None:
    """Add the signal to `smooth` through a Gaussian filter, with an SD in points for each block."""
    for b, sd in enumerate(sd_points):
        reach = int(3 * sd + 0.5)
        total = 0.0
        for lag in range(-reach, reach + 1):
            total += math.exp(-0.5 * (lag / sd) ** 2)
        for lag in range(-reach, reach + 1):
            weight = math.exp(-0.5 * (lag / sd) ** 2) / total
            start, stop = max(blocks[b], -lag), min(blocks[b + 1], len(signal) - lag)
            target, source = smooth[start : max(stop, 0)], signal[start + lag :]
            for k in range(len(target)):
                target[k] += weight * source[k]


@njit(cache=True, nogil=True, error_model="numpy")
def fit_patterns(trace: Trace, scale: float, power: float, table: Pattern) -> np.ndarray:
    """Return a row for each pattern: monoisotopic m/z, its height, signal-to-noise, mass error.

    An isotope peak's SD is `scale` * (m/z)^`power`, and `table` holds averagine's patterns. The
    trace's `explained` and `doubt` must start at zero, and are filled in.
    """
    mz, smooth, explained, doubt = trace.mz, trace.smooth, trace.explained, trace.doubt
    tops = _clear_maxima(smooth, trace.smooth_noise)
    found, n = np.empty((len(tops), 4)), 0
    for top in tops:
        if smooth[top] - explained[top] < _CLEAR * math.hypot(trace.smooth_noise[top], doubt[top]):
            continue
        sd = scale * mz[top] ** power
        row = min(int(mz[top] / AVERAGINE_STEP), len(table.abundance) - 1)
        abundance, shift = table.abundance[row], table.shift[row]
        first = _first_peak(trace, top, _seen(abundance, 0, sd) / _seen(abundance, 1, sd))
        height, error, own = _height(trace, first, abundance, shift, sd)
        if height > _SIGNIFICANT * error:
            mono, mz_error = _position(trace, first, shift[:own], sd)
            _explain(trace, first, mono, height, abundance, shift, sd)
            found[n, 0], found[n, 1] = mono, height * abundance[0]
            found[n, 2], found[n, 3] = height / trace.noise[first], mz_error
            n += 1
    return found[:n]


@njit(cache=True, nogil=True)
def _clear_maxima(smooth: np.ndarray, noise: np.ndarray) -> list[int]:
    """Return the maxima that stand above the noise. Most points fail that test, so it is first."""
    return [
        top
        for top in range(1, len(smooth) - 1)
        if smooth[top] >= _CLEAR * noise[top] and smooth[top - 1] < smooth[top] >= smooth[top + 1]
    ]


@njit(cache=True, nogil=True)
def _nearest(mz: np.ndarray, start: int, target: float) -> int:
    """Return the point nearest to `target`, walking from the point `start`."""
    while start + 1 < len(mz) and mz[start + 1] + mz[start] < 2 * target:
        start += 1
    while start > 0 and mz[start - 1] + mz[start] > 2 * target:
        start -= 1
    return start


@njit(cache=True, nogil=True)
def _seen(abundance: np.ndarray, k: int, sd: float) -> float:
    """Return the smoothed height of isotope peak k, with what its neighbours spill into it."""
    beside = (abundance[k - 1] if k else 0.0) + abundance[k + 1]
    return (abundance[k] + beside * math.exp(-0.5 / (sd * _BROADENING) ** 2)) / _BROADENING


@njit(cache=True, nogil=True)
def _first_peak(trace: Trace, top: int, ratio: float) -> int:
    """Return the point of the monoisotopic peak of the pattern that has a maximum at `top`.

    That peak may have been too faint or too blurred to be a maximum, so look up to four isotopes
    lower. `ratio` is the expected height of a monoisotopic peak over that of the next.
    """
    explained, doubt = trace.explained, trace.doubt
    for _ in range(4):
        below = _nearest(trace.mz, top, trace.mz[top] - SPACING)
        left = trace.smooth[below] - explained[below]
        if left < 1.5 * math.hypot(trace.smooth_noise[below], doubt[below]):
            break
        if left < 0.6 * ratio * (trace.smooth[top] - explained[top]):
            break
        top = below
    return top


@njit(cache=True, nogil=True, error_model="numpy")
def _height(
    trace: Trace, first: int, abundance: np.ndarray, shift: np.ndarray, sd: float
) -> tuple[float, float, int]:
    """Return the tallest isotope's height, its standard error, and the number of peaks used.

    Each isotope peak gives an estimate. They are averaged, up to the first peak that another
    pattern has raised.
    """
    explained, doubt = trace.explained, trace.doubt
    height = weight = noise_weight = 0.0
    at, k = first, 0
    while k < 2 or (k < len(abundance) - 1 and abundance[k] >= min(0.25, abundance[k - 1])):
        at = _nearest(trace.mz, at, trace.mz[first] + shift[k])
        seen, left = _seen(abundance, k, sd), trace.smooth[at] - explained[at]
        estimate, noise = left / seen, math.hypot(trace.smooth_noise[at], doubt[at]) / seen
        variance = noise**2 + (_MISFIT * (height if k else estimate)) ** 2
        if k:
            excess = (estimate - height) / math.sqrt(variance + 1 / weight)
            if excess > 2.5:
                break
            if k == 1 and excess < -3 and estimate < 0.35 * height:
                return 0.0, 1.0, 0  # a spike without isotopes
        weight, noise_weight = weight + 1 / variance, noise_weight + 1 / noise**2
        height += (estimate - height) / variance / weight
        k += 1
    return height, noise_weight**-0.5, k


@njit(cache=True, nogil=True, error_model="numpy")
def _position(trace: Trace, first: int, shifts: np.ndarray, sd: float) -> tuple[float, float]:
    """Return the monoisotopic m/z and its standard error, from the isotope peaks' centres."""
    mono, weight, at = trace.mz[first], 0.0, first
    for shift in shifts:
        at = _nearest(trace.mz, at, mono + shift)
        centre, variance = _centre(trace, at, sd)
        if not weight or (abs(centre - shift - mono) < sd and trace.smooth[at] > 0):
            # A peak that is partly another pattern's is pulled towards it.
            variance += (sd * trace.explained[at] / trace.smooth[at]) ** 2 + (_SKEW * sd) ** 2
            weight += 1 / variance
            mono += (centre - shift - mono) / variance / weight
    return mono, math.hypot(weight**-0.5, _SKEW * sd)


@njit(cache=True, nogil=True, error_model="numpy")
def _centre(trace: Trace, at: int, sd: float) -> tuple[float, float]:
    """Fit a Gaussian to the raw points around `at`, and return its centre with the variance.

    Each step is a least-squares fit of the signal y to the Gaussian g and its derivative d. The
    two-letter names are the sums of their products.
    """
    mz, signal = trace.mz, trace.signal
    centre, variance = mz[at], sd * sd
    low, high = _nearest(mz, at, centre - 2.5 * sd), _nearest(mz, at, centre + 2.5 * sd)
    for _ in range(4):
        gg = gd = dd = gy = dy = 0.0
        for k in range(low, high + 1):
            z = (mz[k] - centre) / sd
            g = math.exp(-0.5 * z * z)
            gg, gd, dd = gg + g * g, gd + g * g * z, dd + (g * z) ** 2
            gy, dy = gy + g * signal[k], dy + g * z * signal[k]
        determinant = gg * dd - gd * gd
        height = (dd * gy - gd * dy) / determinant
        if not (determinant > 1e-9 and height > 0):
            return mz[at], sd * sd
        step = max(-0.5, min(0.5, (gg * dy - gd * gy) / determinant / height))
        centre += sd * step
        variance = min(sd * sd, (sd * trace.noise[at] / height) ** 2 * gg / determinant)
        if abs(step) < 0.01:
            break
    return centre, variance


@njit(cache=True, nogil=True)
def _explain(
    trace: Trace,
    first: int,
    mono: float,
    height: float,
    abundance: np.ndarray,
    shift: np.ndarray,
    sd: float,
) -> None:
    """Add a pattern to what is explained, and its likely misfit to the doubt."""
    mz, explained, doubt = trace.mz, trace.explained, trace.doubt
    at, wide = _nearest(mz, first, mono - SPACING / 2), sd * _BROADENING
    for k in range(len(abundance) - 1):
        if k > 1 and abundance[k - 1] < min(0.002, abundance[k - 2]):
            break
        # Sulphur makes the later peaks the least certain.
        misfit = _MISFIT * (1.5 if k < 2 else 2.2)
        before = abundance[k - 1] if k else 0.0
        tails = _TAILS * math.sqrt(max(abundance[k], before))
        while at < len(mz) and mz[at] < mono + shift[k] + SPACING / 2:
            gap = mz[at] - mono - shift[k]
            beside = abundance[k + 1] if gap > 0 else before
            shape = abundance[k] * math.exp(-0.5 * (gap / wide) ** 2)
            shape += beside * math.exp(-0.5 * ((SPACING - abs(gap)) / wide) ** 2)
            explained[at] += height * shape / _BROADENING
            doubt[at] += height * (misfit * shape + tails) / _BROADENING
            at += 1
