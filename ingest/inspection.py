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
    "file", "spectrum", "kind", "ms_level", "precursor_mz", "charge", "points", "min_mz", "max_mz",
    "intensity_sum", "retention_time",
)  # fmt: skip
_PEAKS = ("spectrum", "mz", "intensity", "signal_to_noise", "mz_error", "calibrated_mz", "noise")


def inspect(inputs: Sequence[Path], settings: Settings, on_error: OnError | None) -> Rows:
    def row(s: Spectrum) -> tuple[Any, ...]:
        ends = (float(s.mz[0]), float(s.mz[-1])) if len(s) else (None, None)
        total = None if s.intensity is None and len(s) else float(PeakLists.of([s]).intensity.sum())
        about = (s.source, s.name, kind_of(s), s.ms_level, s.precursor_mz, s.charge)
        return (*about, len(s), *ends, total, s.retention_time)

    spectra = track(read(inputs, on_error), "Reading spectra")
    return Rows(_AS_READ, map(row, spectra), partial(_figure, inputs, settings))


def peaks(
    inputs: Sequence[Path], settings: Settings, isotopes: bool, on_error: OnError | None
) -> Rows:
    from speclib.cleaning.background import NO_BACKGROUND
    from speclib.cleaning.clean import clean
    from speclib.cleaning.noise import Noise
    from speclib.picking.pick import as_peak_list

    picked = read(inputs, on_error, partial(as_peak_list, settings=settings))
    spectra = list(track(picked, "Picking peaks"))
    cleaned = clean(PeakLists.of(spectra), settings, NO_BACKGROUND)
    calibrated = cleaned.calibration.apply(cleaned.read).mz

    def rows() -> Iterator[tuple[Any, ...]]:
        for i, s in enumerate(spectra):
            if not len(s):
                log.warning("%s: spectrum %r has no peaks", s.source, s.name)
            span = cleaned.read.span(i)
            true_mz = calibrated[span] if cleaned.calibrated[i] else None
            columns = (s.mz, s.intensity, s.signal_to_noise, s.mz_error, true_mz)
            cells = ([None] * len(s) if c is None else c.tolist() for c in columns)
            for *values, code in zip(*cells, cleaned.noise[span], strict=True):
                if isotopes or code != Noise.ISOTOPE:
                    yield s.name, *values, Noise(code).name.lower() if code else None

    return Rows(_PEAKS, rows(), partial(_figure, inputs, settings))


def _figure(inputs: Sequence[Path], settings: Settings) -> "Figure":
    """Profiles are too large to keep, so the first few are read again."""
    from speclib.figures.picking import picking_figure

    spectra = list(islice(read(inputs, lambda reported_already: None), MOST_PANELS + 1))
    return picking_figure(first_panels(spectra), settings)
