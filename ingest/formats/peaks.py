"""What every format does with the points of one spectrum."""

import numpy as np

from speclib.ingest.files.source import Source
from speclib.ingest.files.text import quote, warn
from speclib.picking.sampling import is_long_grid, kind_of
from speclib.spectra.spectrum import Spectrum

MAX_POINTS = 5_000_000
TOO_MANY_POINTS = f"the spectrum has more than the limit of {MAX_POINTS:,} points"


def whole_intensities(
    source: Source, name: str, intensity: np.ndarray, lines: np.ndarray | list[int]
) -> np.ndarray | None:
    """The intensities, or None if any is missing (NaN): we keep every mass and invent nothing."""
    missing = np.isnan(intensity)
    if not missing.any():
        return intensity
    if not missing.all():
        cause = f"an intensity is missing, so {quote(name)} is read as masses alone"
        warn(source, f"{cause}; fill it in or remove the row", int(lines[missing.argmax()]))
    return None


def is_trace(mz: np.ndarray, intensity: np.ndarray) -> bool:
    """Whether the points are those of a profile. Numbers that make no spectrum are not."""
    try:
        spectrum = Spectrum(mz, intensity)
    except ValueError:
        return False
    return is_long_grid(spectrum.mz) or kind_of(spectrum) == "profile"


def from_zero(mz: np.ndarray, intensity: np.ndarray | None) -> tuple[np.ndarray, np.ndarray | None]:
    """Return the points without those that `before_zero` counts."""
    if intensity is None or len(intensity) != len(mz):
        return mz, intensity
    early = before_zero(mz, intensity)
    return mz[early:], intensity[early:]


def before_zero(mz: np.ndarray, intensity: np.ndarray) -> int:
    """Count the points of a trace that were recorded before any ion left, as in SELDI exports.

    Their masses rise to zero from below. In any other spectrum a negative mass is a fault.
    """
    if not len(mz) or not mz[0] < 0 or not (np.diff(mz) >= 0).all():
        return 0
    count = int(np.count_nonzero(mz <= 0))
    return count if is_trace(mz[count:], intensity[count:]) else 0
