"""How wide a profile's peaks are, from its tallest."""

import numpy as np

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
    found = []
    for top in tops[clear >= max(8, np.sort(clear)[-16:][0])]:
        left = _half_way(mz[top::-1][:size], signal[top::-1][:size])
        right = _half_way(mz[top:][:size], signal[top:][:size])
        if right > left:
            found.append((mz[top], right - left))
    at, width = np.array(found).reshape(-1, 2).T
    return at, width


def _half_way(mz: np.ndarray, signal: np.ndarray) -> float:
    """Return the m/z where a flank falls to half its first point, or NaN if it first rises."""
    i = int(np.argmax(signal < signal[0] / 2))
    if i == 0 or signal[:i].max() > signal[0]:
        return np.nan
    return mz[i] + (mz[i - 1] - mz[i]) * (signal[0] / 2 - signal[i]) / (signal[i - 1] - signal[i])


def isotope_sd(mz: np.ndarray, signal: np.ndarray, noise: np.ndarray) -> tuple[float, float] | None:
    """Return `scale` and `power`, such that an isotope peak's SD is scale * (m/z)^power.

    Returns None if the isotopes are not resolved.
    """
    stride = 1 + len(mz) // 1000
    spacing = np.median(np.diff(mz[::stride])) / stride
    if spacing > 0.35:  # fewer than three points between isotopes
        return None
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
    power = float(np.clip(np.median(np.append(slopes, [0.75] * 5)), 0, 1.5))
    return float(np.exp(np.median(y - power * x))), power
