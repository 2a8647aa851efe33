"""How wide a profile's peaks are, from its tallest."""

import numpy as np

FWHM = 2.3548  # standard deviations of a Gaussian
_RESOLVED = 0.85  # Da at half height: wider peaks are whole isotope patterns


def tall_peak_widths(
    mz: np.ndarray, signal: np.ndarray, noise: np.ndarray, stretches: int = 60
) -> tuple[np.ndarray, np.ndarray]:
    """The mass and width at half height of the tallest clear peak in each stretch of points."""
    size = max(len(mz) // stretches, 8)
    tops = signal[: len(mz) // size * size].reshape(-1, size).argmax(axis=1)
    tops += size * np.arange(len(tops))
    clear = signal[tops] / noise[tops]
    found = []
    for top in tops[clear >= max(8, np.sort(clear)[-16:][0])]:
        left, right = (
            _half_way(mz[side][:size], signal[side][:size])
            for side in (slice(top, None, -1), slice(top, None))
        )
        if right > left:
            found.append((mz[top], right - left))
    at, width = np.array(found).reshape(-1, 2).T
    return at, width


def _half_way(mz: np.ndarray, signal: np.ndarray) -> float:
    """Where a flank falls to half of its first point; NaN if it rises above it first."""
    k = int(np.argmax(signal < signal[0] / 2))
    if k == 0 or signal[:k].max() > signal[0]:
        return np.nan
    return mz[k] + (mz[k - 1] - mz[k]) * (signal[0] / 2 - signal[k]) / (signal[k - 1] - signal[k])


def isotope_sd(mz: np.ndarray, signal: np.ndarray, noise: np.ndarray) -> tuple[float, float] | None:
    """a and b, such that an isotope peak's SD is a * (m/z)^b. None if isotopes are not resolved."""
    if np.median(np.diff(mz[:: 1 + len(mz) // 1000])) / (1 + len(mz) // 1000) > 0.35:
        return None
    at, width = tall_peak_widths(mz, signal, noise)
    resolved = width < _RESOLVED
    if not len(at):
        return 1 / 10_000 / FWHM, 1.0  # nothing is tall enough to measure: a usual reflector
    if resolved.mean() < 0.25:
        return None
    x, y = np.log(at[resolved]), np.log(width[resolved] / FWHM)
    apart = x[:, None] - x > 0.15
    slopes = (y[:, None] - y)[apart] / (x[:, None] - x)[apart]
    power = float(np.clip(np.median(np.append(slopes, [0.75] * 5)), 0, 1.5))
    return float(np.exp(np.median(y - power * x))), power
