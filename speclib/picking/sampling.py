"""How a spectrum's points were sampled: as a profile or as peaks, and with or without its zeros."""

from typing import Literal

import numpy as np
from numba import njit

from speclib.chemistry.isotopes import SPACING
from speclib.spectra.peaklists import ranges
from speclib.spectra.spectrum import Spectrum

_LONGEST_LIST = 20_000  # points
MIN_GRID = 200  # points: no list of real peaks is both this long and evenly spaced
_MAX_ZEROS = 3_000_000  # put back into one spectrum


def kind_of(spectrum: Spectrum) -> Literal["profile", "centroid"]:
    """Tell a profile from a peak list, by what the file says or else by its points.

    A flat line is a profile whatever the file says: none of its points is a peak.
    """
    mz, intensity = spectrum.mz, spectrum.intensity
    if intensity is not None and is_flat_line(mz, intensity):
        return "profile"
    if spectrum.kind:
        return spectrum.kind
    if intensity is None or len(mz) < 20:
        return "centroid"
    if len(mz) >= _LONGEST_LIST:
        return "profile"
    gaps = np.diff(mz)
    if 2 * np.count_nonzero(gaps > 0.005 * mz[len(mz) // 2]) > len(gaps):
        return "centroid"
    return "profile" if _on_a_grid(gaps, intensity) or _has_flanks(gaps, intensity) else "centroid"


def is_flat_line(mz: np.ndarray, intensity: np.ndarray) -> bool:
    """Tell an empty profile from a peak list that has one number in place of its intensities."""
    return len(mz) >= MIN_GRID and not np.ptp(intensity) and is_long_grid(mz)


def is_long_grid(mz: np.ndarray) -> bool:
    """Tell whether there are too many evenly spaced points for them to be peaks."""
    return len(mz) >= MIN_GRID and _is_even(np.diff(mz), slack=0.25)


def _is_even(gaps: np.ndarray, slack: float) -> bool:
    """Tell whether most gaps differ from the one before by at most the share `slack`."""
    return bool(np.mean(np.abs(np.diff(gaps)) <= slack * gaps[1:]) >= 0.8)


def _on_a_grid(gaps: np.ndarray, intensity: np.ndarray) -> bool:
    """Tell whether the points are evenly spaced, as a profile's are.

    A list of isotope peaks is nearly even too, so steps like theirs must agree more closely.
    """
    slack = 0.002 if np.abs(np.median(gaps) * np.arange(1, 4) - 1).min() < 0.05 else 0.25
    if not _is_even(gaps, slack):
        return False
    # No even peak list has 2000 points. A shorter profile must have neighbours of like height.
    return len(gaps) >= 2000 or bool(np.var(np.diff(intensity)) <= 1.2 * np.var(intensity))


def _has_flanks(gaps: np.ndarray, intensity: np.ndarray) -> bool:
    """Whether most of the tallest maxima fall away over close points that are not isotopes."""
    middle = intensity[2:-2]
    tops = np.flatnonzero((middle > intensity[1:-3]) & (middle >= intensity[3:-1])) + 2
    tops = tops[np.argsort(-intensity[tops])[:10]]
    tops = tops[intensity[tops] >= 0.1 * intensity[tops].max(initial=0)]
    left, right = gaps[tops - 1], gaps[tops]
    isotope = np.abs(right[:, None] * np.arange(1, 5) - SPACING).min(axis=1) < 0.06
    close = (np.maximum(left, right) < 0.3) & ~(isotope & (np.abs(left - right) < 0.02))
    raised = np.minimum(intensity[tops - 1], intensity[tops + 1]) > 0.2 * intensity[tops]
    return bool(2 * np.sum(close & raised) > len(tops))


def quantum(intensity: np.ndarray) -> float:
    """The smallest step between heights: one count, where the detector counts."""
    steps = np.abs(np.diff(intensity[:: 1 + len(intensity) // 10_000]))
    return float(steps[steps > 0].min(initial=np.inf))


def with_zeros(mz: np.ndarray, intensity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Put back the zeros that an exporter dropped: without them the noise would seem a baseline.

    A gap whose ends are far above zero is only uneven sampling, and is left alone.
    """
    if not _has_jump(mz):
        return mz, intensity
    gaps = np.diff(mz)
    # Time-of-flight steps grow with the root of the mass. The shortest are the undisturbed ones.
    root = np.sqrt(mz[1:])
    step = np.quantile((gaps / root)[:: 1 + len(gaps) // 5000], 0.2) * root
    wide = np.flatnonzero(gaps > 1.7 * step)
    if not len(wide):
        return mz, intensity
    scatter = max(np.median(np.abs(np.diff(intensity))), quantum(intensity))
    wide = wide[np.minimum(intensity[wide], intensity[wide + 1]) <= 4 * scatter]
    missing = np.minimum(gaps[wide] / step[wide] - 0.5, _MAX_ZEROS)
    missing = (missing * min(1, _MAX_ZEROS / (missing.sum() + 1))).astype(np.int64)
    after = np.repeat(wide, missing)
    share = ranges(np.ones_like(missing), missing) / np.repeat(missing + 1, missing)
    added = mz[after] + share * gaps[after]
    return np.insert(mz, after + 1, added), np.insert(intensity, after + 1, 0)


@njit(cache=True, nogil=True)
def _has_jump(mz: np.ndarray) -> bool:
    """Tell whether any gap between points is half as wide again as the one before."""
    jumps = 0
    for k in range(len(mz) - 2):
        jumps += mz[k + 2] - mz[k + 1] >= 1.5 * (mz[k + 1] - mz[k])
    return jumps > 0
