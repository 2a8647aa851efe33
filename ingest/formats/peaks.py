"""What every format does with the points of one spectrum."""

import numpy as np

from speclib.ingest.files.source import Source
from speclib.ingest.files.text import quote, warn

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
