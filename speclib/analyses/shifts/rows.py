"""Mass shifts in spectra, runs and libraries."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from speclib.analyses.shifts import series
from speclib.analyses.shifts.names import SHIFTS, name_of
from speclib.analyses.shifts.pairs import Pairs, Species, Tally, carriers, locate, pairs, species
from speclib.chemistry.peptides import Peptide
from speclib.errors import SettingError, SpeclibError
from speclib.figures import draw
from speclib.ingest.jobs import schedule
from speclib.picking.centroids import centroids
from speclib.picking.pick import as_peak_list
from speclib.picking.sampling import kind_of
from speclib.rows import MOST_PANELS, Rows
from speclib.schema import store
from speclib.schema.spectra import load_cleaned
from speclib.settings import Settings
from speclib.spectra.spectrum import Spectrum
from speclib.spectra.tolerance import Tolerance
from speclib.work import track


def spectra_in(library: Path) -> Iterator[Spectrum]:
    """Calibrated, and without their noise."""
    with store.reading(library) as db:
        schedule.require_built(db, library)
        ids, cleaned = load_cleaned(db)
    peaks = cleaned.signal(1000)
    for i, number in enumerate(ids):
        yield Spectrum(
            peaks.mz[peaks.span(i)], peaks.intensity[peaks.span(i)], str(number), kind="centroid"
        )


def _width(tolerance: Tolerance) -> float:
    return float(tolerance.width(np.array([1000.0]))[0])


def _species(spectrum: Spectrum, tolerance: Tolerance) -> Species:
    # Only a MALDI profile lacks a time, and only that has a baseline and noise to be rid of.
    picked = as_peak_list(spectrum, Settings()) if not spectrum.retention_time else spectrum
    return species(*centroids(picked), _width(tolerance))


def strongest(
    spectra: Iterable[Spectrum], against: Spectrum | None, tolerance: Tolerance, max_shift: float,
    top: int, together: bool,
) -> Rows:  # fmt: skip
    width, other = _width(tolerance), None if against is None else _species(against, tolerance)
    rows, drawn, tally = list[tuple[Any, ...]](), list[Any](), Tally(max_shift, width)

    def report(name: str, tally: Tally) -> None:
        for shift, charge, score, count in tally.strongest(top):
            label, charge = name_of(shift, charge, width)
            rows.append((name, shift, charge or None, label, score, count))
        if len(drawn) <= MOST_PANELS:
            drawn.append(
                (name, tally.strongest(150), [row for row in rows[-top:] if row[0] == name])
            )

    for spectrum in track(spectra, "Correlating"):
        own = _species(spectrum, tolerance)
        tally = tally if together else Tally(max_shift, width)
        tally.add(pairs(own, None, max_shift) if other is None else pairs(other, own, max_shift))
        if not together:
            report(spectrum.name, tally)
    if together:
        report("all", tally)
    columns = ("spectrum", "shift", "charge", "name", "score", "pairs")
    return Rows(columns, rows, partial(draw, "analyses.shifts.figures.strongest", drawn))


def delay_series(
    spectra: Iterable[Spectrum], against: Spectrum | None, tolerance: Tolerance, max_shift: float
) -> Rows:
    """The paper's own series, with nothing picked or gathered."""
    rows, step = list[tuple[str, float, float]](), _width(tolerance)
    delays = np.arange(0 if against is None else -int(max_shift / step), int(max_shift / step) + 1)
    for spectrum in filter(len, spectra):
        both = [s for s in (spectrum if against is None else against, spectrum) if len(s)]
        low, high = min(s.mz[0] for s in both), max(s.mz[-1] for s in both)
        if (high - low) / step > series.MAX_BINS or len(rows) + len(delays) > 2_000_000:
            raise SpeclibError(
                "the series passes the limit of 2,000,000 rows. "
                "Take fewer spectra or a wider tolerance."
            )
        grid = low + step * np.arange(int((high - low) / step) + 2)
        sampled = [
            series.resample(
                s.mz,
                np.ones(len(s)) if s.intensity is None else s.intensity,
                grid,
                kind_of(s) == "profile",
            )
            for s in both
        ]
        r = series.correlation(sampled[0], sampled[-1], delays)
        rows += zip([spectrum.name] * len(r), (delays * step).tolist(), r.tolist(), strict=True)
    result = Rows(("spectrum", "shift", "score"), rows)
    return result.drawn_by(
        partial(draw, "analyses.shifts.figures.lines", result, "spectrum", "shift")
    )


def _mass(shift: str | float) -> tuple[float, float]:
    """A mass, and what the heavier peak has over the plain ion."""
    named = {name.lower(): masses for name, masses in SHIFTS.items()}
    try:
        masses = named.get(str(shift).lower().strip()) or (abs(float(shift)),) * 2
    except ValueError:
        masses = (0.0, 0.0)
    if not 2.5 < masses[0] < 5000:
        raise SettingError(
            f"shift: {shift!r} is no mass from 2.5 to 5000, nor one of {'; '.join(SHIFTS)}"
        )
    near = (known for known in SHIFTS.values() if abs(known[0] - masses[0]) < 0.05 and known[1])
    return masses[0], next(near, masses)[1]


def _maps(
    spectra: Iterable[Spectrum], mass: float, tolerance: Tolerance
) -> Iterator[tuple[Spectrum, Species, Pairs]]:
    for spectrum in track(spectra, "Correlating"):
        own = _species(spectrum, tolerance)
        yield spectrum, own, carriers(pairs(own, None, mass + 1), mass, _width(tolerance))


def convolution_map(
    spectra: Iterable[Spectrum], shift: str | float, tolerance: Tolerance, peptide: str | None
) -> Rows:
    mass, carried = _mass(shift)
    try:
        known = None if peptide is None else Peptide.parse(peptide)
        if known:
            known.masses()
    except ValueError as error:
        raise SettingError(str(error)) from None
    rows, drawn = list[tuple[Any, ...]](), list[Any]()
    for spectrum, own, found in _maps(spectra, mass, tolerance):
        ions, site = (
            locate(found, known, carried, tolerance) if known else ([None] * len(found.light), None)
        )
        each = zip(*(column.tolist() for column in found), ions, strict=True)
        rows += [(spectrum.name, spectrum.retention_time, *pair, site) for pair in each]
        if len(ions) and len(drawn) <= MOST_PANELS:
            drawn.append((spectrum.name, own, found, ions))
    columns = (
        "spectrum",
        "retention_time",
        "light_mz",
        "heavy_mz",
        "charge",
        "score",
        "ion",
        "site",
    )
    return Rows(columns, rows, partial(draw, "analyses.shifts.figures.maps", drawn))


def chromatogram(spectra: Iterable[Spectrum], shift: str | float, tolerance: Tolerance) -> Rows:
    scans = (s for s in spectra if s.retention_time is not None and s.ms_level in (None, 1))
    first = list(islice(scans, 2))
    if len(first) < 2:
        raise SpeclibError(
            "a chromatogram needs an LC-MS run: several MS1 scans with retention times."
        )
    maps = _maps(chain(first, scans), _mass(shift)[0], tolerance)
    rows = (
        (s.source, s.name, s.retention_time, float(p.product.sum()), len(p.light))
        for s, _, p in maps
    )
    result = Rows(("file", "spectrum", "retention_time", "score", "pairs"), rows)
    return result.drawn_by(
        partial(draw, "analyses.shifts.figures.lines", result, "file", "retention_time")
    )
