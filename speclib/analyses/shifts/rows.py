"""Mass shifts in spectra, runs and libraries."""

import logging
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain, islice
from pathlib import Path

import numpy as np

from speclib.analyses.shifts import series
from speclib.analyses.shifts.names import masses_of, name_of
from speclib.analyses.shifts.pairs import MIN_SHIFT, Pairs, Species, carriers, pairs, species
from speclib.analyses.shifts.results import MapPanel, MapRow, ShiftPanel, ShiftRow
from speclib.analyses.shifts.sites import locate
from speclib.analyses.shifts.tally import Tally
from speclib.chemistry.isotopes import SPACING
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

log = logging.getLogger("speclib")

_FIGURES = "analyses.shifts.figures"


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


def _width(tolerance: Tolerance) -> float:
    """Return the tolerance in m/z. One in ppm is taken at m/z 1000."""
    return float(tolerance.width(np.array([1000.0]))[0])


def _species(spectrum: Spectrum, tolerance: Tolerance) -> Species:
    # A spectrum without a retention time is taken for MALDI, whose baseline and noise must go.
    picked = as_peak_list(spectrum, Settings()) if not spectrum.retention_time else spectrum
    return species(*centroids(picked), _width(tolerance))


def strongest(
    spectra: Iterable[Spectrum],
    against: Spectrum | None,
    tolerance: Tolerance,
    max_shift: float,
    top: int,
    together: bool,
) -> Rows:
    """Return the `top` shifts within each spectrum, or between it and `against`."""
    width = _width(tolerance)
    reference = None if against is None else _species(against, tolerance)
    rows: list[ShiftRow] = []
    panels: list[ShiftPanel] = []

    def report(title: str, tally: Tally) -> None:
        for shift in tally.strongest(top):
            name, charge = name_of(shift.mz, shift.charge, width)
            rows.append(ShiftRow(title, shift.mz, charge or None, name, shift.score, shift.pairs))
        if len(panels) <= MOST_PANELS:
            own_rows = [row for row in rows[-top:] if row.spectrum == title]
            panels.append(ShiftPanel(title, tally.strongest(150), own_rows))

    total = Tally(max_shift, width)
    for spectrum in track(spectra, "Correlating"):
        own = _species(spectrum, tolerance)
        tally = total if together else Tally(max_shift, width)
        if reference is None:
            tally.add(pairs(own, None, max_shift))
        else:
            tally.add(pairs(reference, own, max_shift))
        if not together:
            report(spectrum.name, tally)
    if together:
        report("all", total)
    return Rows(ShiftRow._fields, rows, partial(draw, f"{_FIGURES}.strongest", panels))


def delay_series(
    spectra: Iterable[Spectrum], against: Spectrum | None, tolerance: Tolerance, max_shift: float
) -> Rows:
    """Return the paper's correlation at every delay. No peaks are picked or gathered."""
    step = _width(tolerance)
    longest = int(max_shift / step)
    delays = np.arange(0 if against is None else -longest, longest + 1)
    shifts = (delays * step).tolist()
    rows: list[tuple[str, float, float]] = []
    for spectrum in filter(len, spectra):
        reference = against if against is not None and len(against) else spectrum
        low = min(reference.mz[0], spectrum.mz[0])
        high = max(reference.mz[-1], spectrum.mz[-1])
        if (high - low) / step > series.MAX_BINS or len(rows) + len(delays) > 2_000_000:
            raise SpeclibError(
                "the series passes the limit of 2,000,000 rows. "
                "Take fewer spectra or a wider tolerance."
            )
        grid = low + step * np.arange(int((high - low) / step) + 2)
        scores = series.correlation(_resampled(reference, grid), _resampled(spectrum, grid), delays)
        rows += zip([spectrum.name] * len(delays), shifts, scores.tolist(), strict=True)
    result = Rows(("spectrum", "shift", "score"), rows)
    return result.drawn_by(partial(draw, f"{_FIGURES}.lines", result, "spectrum", "shift"))


def _resampled(spectrum: Spectrum, grid: np.ndarray) -> np.ndarray:
    intensity = np.ones(len(spectrum)) if spectrum.intensity is None else spectrum.intensity
    return series.resample(spectrum.mz, intensity, grid, kind_of(spectrum) == "profile")


def _maps(
    spectra: Iterable[Spectrum], mass: float, tolerance: Tolerance
) -> Iterator[tuple[Spectrum, Species, Pairs]]:
    """Yield each spectrum, its monoisotopic peaks, and the pairs of those that lie `mass` apart."""
    least = MIN_SHIFT
    if mass <= MIN_SHIFT:
        least, tolerance = mass / 4, _beside_isotopes(mass, tolerance)
    for spectrum in track(spectra, "Correlating"):
        own = _species(spectrum, tolerance)
        yield spectrum, own, carriers(pairs(own, None, mass + 1, least), mass, _width(tolerance))


def _beside_isotopes(mass: float, tolerance: Tolerance) -> Tolerance:
    """Return a tolerance that tells a small shift, such as deamidation, from an isotope peak."""
    gap = abs(mass - round(mass) * SPACING)
    needed = gap / 3
    if _width(tolerance) <= needed:
        return tolerance
    cause = f"{mass:.4f} Da lies only {gap:.4f} Da from an isotope peak"
    if _width(tolerance) > 10 * needed:
        raise SettingError(f"shift: {cause}, so it takes a tolerance of {needed:.4f} Da or less")
    log.warning(
        "%s, so the tolerance is narrowed to %.4f Da. If the spectra are less accurate than that, "
        "the pairs are isotope peaks.",
        cause,
        needed,
    )
    return Tolerance.parse(f"{needed:.6f} Da")


def convolution_map(
    spectra: Iterable[Spectrum], shift: str | float, tolerance: Tolerance, peptide: str | None
) -> Rows:
    """Return the pairs of peaks that lie `shift` apart. A peptide names their ions and the site."""
    mass, carried = masses_of(shift)
    known = None if peptide is None else _parse_peptide(peptide)
    rows = []
    panels: list[MapPanel] = []
    for spectrum, own, found in _maps(spectra, mass, tolerance):
        ions: list[str | None] = [None] * len(found.light)
        site = None
        if known:
            ions, site = locate(found, known, carried, tolerance)
        columns = (column.tolist() for column in found)
        for light, heavy, charge, score, ion in zip(*columns, ions, strict=True):
            time = spectrum.retention_time
            rows.append(MapRow(spectrum.name, time, light, heavy, charge, score, ion, site))
        if ions and len(panels) <= MOST_PANELS:
            panels.append(MapPanel(spectrum.name, own, found, ions))
    return Rows(MapRow._fields, rows, partial(draw, f"{_FIGURES}.maps", panels))


def _parse_peptide(text: str) -> Peptide:
    try:
        peptide = Peptide.parse(text)
        if peptide:
            peptide.masses()  # This fails for a peptide whose fragments are uncertain.
    except ValueError as error:
        raise SettingError(str(error)) from None
    return peptide


def chromatogram(spectra: Iterable[Spectrum], shift: str | float, tolerance: Tolerance) -> Rows:
    """Return the correlation at one shift in each MS1 scan of a run."""
    scans = (
        scan for scan in spectra if scan.retention_time is not None and scan.ms_level in (None, 1)
    )
    first = list(islice(scans, 2))
    if len(first) < 2:
        raise SpeclibError(
            "a chromatogram needs an LC-MS run: several MS1 scans with retention times."
        )
    maps = _maps(chain(first, scans), masses_of(shift).difference, tolerance)
    rows = (
        (scan.source, scan.name, scan.retention_time, float(found.product.sum()), len(found.light))
        for scan, _, found in maps
    )
    result = Rows(("file", "spectrum", "retention_time", "score", "pairs"), rows)
    return result.drawn_by(partial(draw, f"{_FIGURES}.lines", result, "file", "retention_time"))
