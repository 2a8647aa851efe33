"""Whether a raw profile resolves the isotopes of its peptides."""

import numpy as np

from speclib.spectra.spectrum import Spectrum

_PEAKS = 9  # the tallest, which are measured
_REACH = 6.0  # Da on either side of a peak
_MERGED = 1.1  # Da: a peak that is wider at half its height spans two isotopes


def are_isotopes_merged(profile: Spectrum, peaks: Spectrum) -> bool:
    """Return whether most of the tall peaks that were picked from the profile span two isotopes."""
    if profile.intensity is None or peaks.intensity is None or not len(peaks):
        return False
    tall = peaks.mz[np.argsort(-peaks.intensity, kind="stable")[:_PEAKS]]
    return bool(np.median([_width(profile.mz, profile.intensity, mz) for mz in tall]) > _MERGED)


def _width(mz: np.ndarray, intensity: np.ndarray, centre: float) -> float:
    """Return the width at half height of the tallest peak near `centre`, or 0 if it has no end."""
    near = np.abs(mz - centre) < _REACH
    if not near.any():
        return 0.0
    mz = mz[near]
    intensity = intensity[near]
    top = mz[intensity.argmax()]
    low = mz[intensity < (intensity.max() + intensity.min()) / 2]
    before = low[low < top]
    after = low[low > top]
    return float(after[0] - before[-1]) if len(before) and len(after) else 0.0
