"""From spectra and libraries to the peaks that are correlated."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from speclib.ingest.jobs import schedule
from speclib.picking.centroids import centroids
from speclib.picking.pick import as_peak_list
from speclib.schema import store
from speclib.schema.spectra import load_cleaned
from speclib.settings import Settings
from speclib.spectra.spectrum import Spectrum
from speclib.spectra.tolerance import Tolerance


def spectra_in(library: Path) -> Iterator[Spectrum]:
    """Yield a library's spectra, calibrated and without their noise."""
    with store.reading(library) as db:
        schedule.require_built(db, library)
        ids, cleaned = load_cleaned(db)
    peaks = cleaned.signal(1000)
    for i, number in enumerate(ids):
        yield Spectrum(
            peaks.mz[peaks.span(i)], peaks.intensity[peaks.span(i)], str(number), kind="centroid"
        )


def width_of(tolerance: Tolerance) -> float:
    """Return the tolerance in m/z. One in ppm is taken at m/z 1000."""
    return float(tolerance.width(np.array([1000.0]))[0])


def peaks_of(spectrum: Spectrum) -> tuple[np.ndarray, np.ndarray]:
    """Return the m/z and the height of each peak."""
    # A spectrum without a retention time is taken for MALDI, whose baseline and noise must go.
    picked = as_peak_list(spectrum, Settings()) if not spectrum.retention_time else spectrum
    return centroids(picked)
