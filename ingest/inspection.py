"""What files hold, and the peaks that would be taken from them, without a library."""

import logging
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from speclib.errors import OnError
from speclib.ingest.reader import read
from speclib.picking.sampling import kind_of
from speclib.rows import MOST_PANELS, Rows, first_panels
from speclib.settings import Settings
from speclib.spectra.peaklists import PeakLists
from speclib.spectra.spectrum import Spectrum
from speclib.work import track

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

log = logging.getLogger("speclib")

_AS_READ = (
    "file",
    "spectrum",
    "kind",
    "ms_level",
    "precursor_mz",
    "charge",
    "points",
    "min_mz",
    "max_mz",
    "intensity_sum",
    "retention_time",
)
_PEAKS = ("spectrum", "mz", "intensity", "signal_to_noise", "mz_error", "calibrated_mz", "noise")


def inspect(inputs: Sequence[Path], settings: Settings, on_error: OnError | None) -> Rows:
    """Return a row for each spectrum, as it is in its file."""
    spectra = track(read(inputs, on_error), "Reading spectra")
    return Rows(_AS_READ, map(_summary, spectra), partial(_figure, inputs, settings))


def _summary(spectrum: Spectrum) -> tuple[Any, ...]:
    points = len(spectrum)
    intensity_sum = None
    if spectrum.intensity is not None or not points:
        intensity_sum = float(PeakLists.of([spectrum]).intensity.sum())
    return (
        spectrum.source,
        spectrum.name,
        kind_of(spectrum),
        spectrum.ms_level,
        spectrum.precursor_mz,
        spectrum.charge,
        points,
        float(spectrum.mz[0]) if points else None,
        float(spectrum.mz[-1]) if points else None,
        intensity_sum,
        spectrum.retention_time,
    )


def peaks(
    inputs: Sequence[Path], settings: Settings, isotopes: bool, on_error: OnError | None
) -> Rows:
    """Return a row for each picked peak. Isotope peaks are left out unless `isotopes`."""
    # These load numba and scipy, and the figure loads plotly, so both are imported late.
    from speclib.cleaning.background import NO_BACKGROUND
    from speclib.cleaning.clean import clean
    from speclib.cleaning.noise import Noise
    from speclib.cleaning.quality import why_each_poor
    from speclib.picking.pick import as_peak_list

    picked = read(inputs, on_error, partial(as_peak_list, settings=settings))
    spectra = list(track(picked, "Picking peaks"))
    cleaned = clean(PeakLists.of(spectra), settings, NO_BACKGROUND)
    calibrated = cleaned.calibration.apply(cleaned.read).mz
    poor = why_each_poor(spectra, settings)

    def rows() -> Iterator[tuple[Any, ...]]:
        for i, spectrum in enumerate(spectra):
            if not len(spectrum):
                log.warning("%s: spectrum %r has no peaks", spectrum.source, spectrum.name)
            elif poor[i]:
                log.warning("%s: spectrum %r is poor: %s", spectrum.source, spectrum.name, poor[i])
            span = cleaned.read.span(i)
            true_mz = calibrated[span] if cleaned.calibrated[i] else None
            columns = (
                spectrum.mz,
                spectrum.intensity,
                spectrum.signal_to_noise,
                spectrum.mz_error,
                true_mz,
            )
            cells = (
                [None] * len(spectrum) if column is None else column.tolist() for column in columns
            )
            for *values, code in zip(*cells, cleaned.noise[span], strict=True):
                if isotopes or code != Noise.ISOTOPE:
                    noise = Noise(code).name.lower() if code else None
                    yield spectrum.name, *values, noise

    return Rows(_PEAKS, rows(), partial(_figure, inputs, settings))


def _figure(inputs: Sequence[Path], settings: Settings) -> "Figure":
    """Profiles are too large to keep, so the first few are read again."""
    from speclib.figures.picking import picking_figure

    readable = read(inputs, on_error=lambda error: None)  # the first reading reported the errors
    spectra = list(islice(readable, MOST_PANELS + 1))
    return picking_figure(first_panels(spectra), settings)
