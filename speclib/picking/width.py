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
        left = _half_way(mz[top::-1][:size], signal[top::-1][:size])
        right = _half_way(mz[top:][:size], signal[top:][:size])
        if right > left:
            found.append((mz[top], right - left))
    at, width = np.array(found).reshape(-1, 2).T
    return at, width


def _half_way(mz: np.ndarray, signal: np.ndarray) -> float:
    """Where a flank falls to half of its first point; NaN if it rises above it first."""
    i = int(np.argmax(signal < signal[0] / 2))
    if i == 0 or signal[:i].max() > signal[0]:
        return np.nan
    return mz[i] + (mz[i - 1] - mz[i]) * (signal[0] / 2 - signal[i]) / (signal[i - 1] - signal[i])


def isotope_sd(mz: np.ndarray, signal: np.ndarray, noise: np.ndarray) -> tuple[float, float] | None:
    """Return `scale` and `power`, such that an isotope peak's SD is scale * (m/z)^power.

    Returns None if the isotopes are not resolved.
    """
    stride = 1 + len(mz) // 1000
    if np.median(np.diff(mz[::stride])) / stride > 0.35:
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
