"""How a spectrum's points were sampled: as a profile or as peaks, and with or without its zeros."""

from typing import Literal

import numpy as np
from numba import njit

from speclib.chemistry.isotopes import SPACING
from speclib.spectra.peaklists import ranges
from speclib.spectra.spectrum import Spectrum

_LONG_TRACE = 20_000  # points: so many need no closer look if they start evenly
_SHORTEST_TRACE = 50  # points: with fewer, a file that says "peaks" is believed
MIN_GRID = 200  # points: no list of real peaks is both this long and evenly spaced
_LEAST_REPEAT = 10  # daltons between the peaks of a polymer
_MAX_ZEROS = 3_000_000  # put back into one spectrum


def kind_of(spectrum: Spectrum) -> Literal["profile", "centroid"]:
    """Tell a profile from a peak list, by its `kind` or else by its points.

    A flat line is a profile whatever its `kind`: none of its points is a peak.
    """
    mz, intensity = spectrum.mz, spectrum.intensity
    if intensity is not None and is_flat_line(mz, intensity):
        return "profile"
    if spectrum.kind:
        return spectrum.kind
    if intensity is None or len(mz) < 20:
        return "centroid"
    if len(mz) >= _LONG_TRACE and _is_even(np.diff(mz[:MIN_GRID]), slack=0.25):
        return "centroid" if _is_binned(mz, intensity) else "profile"
    return "profile" if _may_be_trace(mz, intensity) else "centroid"


def true_kind(spectrum: Spectrum) -> Literal["profile", "centroid"] | None:
    """Return the `kind` that a file gave, or the other one if the points plainly show that."""
    mz, intensity = spectrum.mz, spectrum.intensity
    if intensity is None:
        return spectrum.kind
    if spectrum.kind == "centroid" and _is_trace(mz, intensity):
        return "profile"
    if spectrum.kind == "profile" and _is_scattered(mz, intensity):
        return "centroid"
    return spectrum.kind


def _is_trace(mz: np.ndarray, intensity: np.ndarray) -> bool:
    """Tell whether the points are beyond doubt samples of a curve, and not peaks."""
    if len(mz) < _SHORTEST_TRACE:
        return False
    gaps = np.diff(mz)
    if _has_many_ties(gaps):
        return _is_trace(*without_ties(mz, intensity))
    even = _even_share(gaps, slack=0.25)
    if len(mz) < MIN_GRID:
        is_steady = even >= 0.85
    else:  # rounded masses make single steps uneven, but not stretches of several
        is_steady = _is_even(np.diff(mz[:: 8 if len(mz) < 2000 else 32]), slack=0.25)
    if not is_steady and len(mz) < MIN_GRID:
        return False
    if not is_steady and len(mz) < 1000 and even < 0.3 and not _is_smooth(intensity):
        return False  # most lists end here, at little cost
    if _is_sparse(mz, gaps) or _is_binned(mz, intensity) or _is_ladder(mz, intensity):
        return False
    if is_steady and _is_smooth(intensity):
        return True
    if len(mz) < MIN_GRID or _is_nominal(mz):
        return False
    return _on_a_grid(gaps, intensity) or _has_sampled_peaks(mz, intensity)


def _may_be_trace(mz: np.ndarray, intensity: np.ndarray) -> bool:
    """Tell whether the points are more like a trace than like peaks."""
    gaps = np.diff(mz)
    if _is_sparse(mz, gaps) or _is_binned(mz, intensity):
        return False
    return _on_a_grid(gaps, intensity) or _has_flanks(gaps, intensity) or _is_trace(mz, intensity)


def _is_scattered(mz: np.ndarray, intensity: np.ndarray) -> bool:
    """Tell whether the points are beyond doubt peaks.

    A trace of a few ions has no shape either, but its exporter leaves zeros beside them.
    """
    if len(mz) < 4 or _is_even(np.diff(mz[:MIN_GRID]), slack=0.25):
        return False
    gaps = np.diff(mz)
    if np.mean(intensity <= 0) > 0.2 or _has_many_ties(gaps) or _is_even(gaps, slack=0.25):
        return False
    if len(mz) < 20:
        return _is_sparse(mz, gaps)
    if _is_smooth(intensity) and not _is_sparse(mz, gaps):
        return False
    return not (_may_be_trace(mz, intensity) or _has_sampled_peaks(mz, intensity))


def _is_smooth(intensity: np.ndarray) -> bool:
    """Tell whether neighbouring points are far more alike in height than any two."""
    return bool(np.var(np.diff(intensity)) < 0.3 * np.var(intensity))


def _is_sparse(mz: np.ndarray, gaps: np.ndarray) -> bool:
    """Tell whether most points lie further apart than any instrument samples."""
    return bool(2 * np.count_nonzero(gaps > 0.005 * mz[len(mz) // 2]) > len(gaps))


def _is_ladder(mz: np.ndarray, intensity: np.ndarray) -> bool:
    """Tell whether these are a polymer's peaks: equal, wide steps under one broad envelope.

    A time of flight's steps grow with the mass, and so coarse a trace has few points on a peak.
    """
    steps = np.diff(mz[::12]) / 12  # the same too where up to four adducts take turns
    least, usual = np.quantile(steps, [0.1, 0.5])
    if usual < _LEAST_REPEAT or least < 0.97 * usual:
        return False
    top = int(intensity.argmax())
    near = intensity[max(top - 10, 0) : top + 11]
    return bool(np.median(near) > 0.2 * intensity[top])


def _has_many_ties(gaps: np.ndarray) -> bool:
    """Tell whether masses repeat, as where a trace was rounded to more than its step."""
    return bool(np.count_nonzero(gaps) < 0.95 * len(gaps))


def without_ties(mz: np.ndarray, intensity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each mass once, with the mean of its intensities."""
    first = np.flatnonzero(np.diff(mz, prepend=-1))
    return mz[first], np.add.reduceat(intensity, first) / np.diff(first, append=len(mz))


def _is_binned(mz: np.ndarray, intensity: np.ndarray) -> bool:
    """Tell whether these are peaks in wide bins: mostly zeros, with the rest standing alone."""
    filled = intensity != 0
    count = np.count_nonzero(filled)
    if not 0 < 2 * count < len(mz) or np.median(np.diff(mz)) < 0.3:
        return False
    return bool(2 * np.count_nonzero(filled[1:] & filled[:-1]) < count)


def _is_nominal(mz: np.ndarray) -> bool:
    """Tell whether these are light ions about a dalton apart, as an ion trap or GC-MS lists them.

    A trace of such ions would need several points to a dalton.
    """
    return bool(mz[len(mz) // 2] < 2000 and 0.7 < np.median(np.diff(mz)) < 1.3)


def _has_sampled_peaks(mz: np.ndarray, intensity: np.ndarray) -> bool:
    """Tell whether most of the tallest maxima are humps of five or more evenly spaced points.

    This finds a trace whose runs of zeros were left out. The isotopes of a heavy ion make such a
    hump too, so the steps must not all be a dalton divided by a charge.
    """
    tops = _tallest_maxima(intensity)
    raised = np.minimum(intensity[tops - 1], intensity[tops + 1]) > 0.2 * intensity[tops]
    humps = _even_steps(mz, tops[raised])
    if 2 * len(humps) <= len(tops):
        return False
    if _is_wider_than_isotopes(mz, intensity, tops[0], float(np.median(humps))):
        return True
    everywhere = _even_steps(mz, np.arange(2, len(mz) - 2, 1 + len(mz) // 2000))
    return _isotope_share(humps) < 0.7 or _isotope_share(everywhere) < 0.5


def _is_wider_than_isotopes(mz: np.ndarray, intensity: np.ndarray, top: int, step: float) -> bool:
    """Tell whether a hump is still high where the isotopes of an ion with this step would end."""
    ion_mass = mz[top] * max(SPACING / step, 1)
    reach = int(2 * np.sqrt(ion_mass / 1500)) + 1  # in points: two standard deviations
    near = slice(max(top - reach, 0), top + reach + 1)
    is_unbroken = np.ptp(mz[near]) < 3 * reach * step
    return bool(is_unbroken and intensity[near].min() > 0.3 * intensity[top])


def _even_steps(mz: np.ndarray, middles: np.ndarray) -> np.ndarray:
    """Return the mean step of the five points around each middle, if they are evenly spaced.

    Rounding the masses leaves steps of just two sizes, which count as even.
    """
    gaps = np.diff(mz[middles[:, None] + np.arange(-2, 3)])
    step, least, most = gaps.mean(axis=1), gaps.min(axis=1), gaps.max(axis=1)
    between = np.minimum(gaps - least[:, None], most[:, None] - gaps).max(axis=1)
    slack = np.where(between < 2e-7 * mz[middles], 1, 0.25)
    return step[(step > 0) & (most - least <= slack * step)]


def _isotope_share(steps: np.ndarray) -> float:
    """Return the share of the steps that are those between the isotopes of some charge."""
    charge = SPACING / steps
    is_whole = np.abs(charge - np.maximum(charge.round(), 1)) < np.minimum(0.05 * charge, 0.15)
    return np.count_nonzero(is_whole & (charge < 50)) / max(len(steps), 1)


def is_flat_line(mz: np.ndarray, intensity: np.ndarray) -> bool:
    """Tell an empty profile from a peak list that has one number in place of its intensities."""
    return len(mz) >= MIN_GRID and not np.ptp(intensity) and is_long_grid(mz)


def is_long_grid(mz: np.ndarray) -> bool:
    """Tell whether there are too many evenly spaced points for them to be peaks."""
    return len(mz) >= MIN_GRID and _is_even(np.diff(mz), slack=0.25)


def _is_even(gaps: np.ndarray, slack: float) -> bool:
    """Tell whether most gaps differ from the one before by at most the share `slack`."""
    return _even_share(gaps, slack) >= 0.8


def _even_share(gaps: np.ndarray, slack: float) -> float:
    """Return the share of the gaps that differ from the one before by at most the share `slack`."""
    return np.count_nonzero(np.abs(gaps[1:] - gaps[:-1]) <= slack * gaps[1:]) / (len(gaps) - 1)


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
    tops = _tallest_maxima(intensity)
    left, right = gaps[tops - 1], gaps[tops]
    isotope = np.abs(right[:, None] * np.arange(1, 5) - SPACING).min(axis=1) < 0.06
    close = (np.maximum(left, right) < 0.3) & ~(isotope & (np.abs(left - right) < 0.02))
    raised = np.minimum(intensity[tops - 1], intensity[tops + 1]) > 0.2 * intensity[tops]
    return bool(2 * np.sum(close & raised) > len(tops))


def _tallest_maxima(intensity: np.ndarray) -> np.ndarray:
    """Return the places of up to ten maxima that reach a tenth of the tallest."""
    middle = intensity[2:-2]
    tops = np.flatnonzero((middle > intensity[1:-3]) & (middle >= intensity[3:-1])) + 2
    tops = tops[np.argsort(-intensity[tops])[:10]]
    return tops[intensity[tops] >= 0.1 * intensity[tops].max(initial=0)]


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
