"""The rows for one given shift: its convolution map, its place in a peptide, its chromatogram."""

import logging
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from speclib.analyses.shifts import annotation, sites
from speclib.analyses.shifts.evidence import Peaks
from speclib.analyses.shifts.names import Sought, sought
from speclib.analyses.shifts.pairs import MIN_SHIFT, Pairs, Species, carriers, pairs, species
from speclib.analyses.shifts.reading import peaks_of, width_of
from speclib.analyses.shifts.recurrence import REACH, Recurrence
from speclib.analyses.shifts.results import MapPanel, MapRow
from speclib.chemistry.peptides import Peptide
from speclib.errors import SettingError, SpeclibError
from speclib.figures import draw
from speclib.rows import MOST_PANELS, Rows
from speclib.significance import q_values
from speclib.spectra.spectrum import Spectrum
from speclib.spectra.tolerance import Tolerance
from speclib.work import track

log = logging.getLogger("speclib")

_FIGURES = "analyses.shifts.figures"
_SIGNIFICANT = "significant"
_CALLS = (_SIGNIFICANT, sites.PLACED, sites.UNDECIDED, sites.NO_SITE)
_CHROMATOGRAM = ("file", "spectrum", "retention_time", "score", "pairs", "p_value", "q_value")


class _Map(NamedTuple):
    """One spectrum's result, which waits for the others to get its q-value."""

    name: str
    retention_time: float | None
    species: Species
    pairs: Pairs
    placement: sites.Placement
    ions: list[annotation.Ion]


def convolution_map(
    spectra: Iterable[Spectrum],
    shift: str | float,
    tolerance: Tolerance,
    peptide: str | None,
    max_q: float,
    ignore_precursor: bool,
) -> Rows:
    """Return the pairs of peaks that lie `shift` apart. A peptide names their ions and the site."""
    wanted = sought(shift)
    known = _parse_peptide(peptide) if peptide else None
    tolerance = _beside_isotopes(wanted, tolerance)
    if ignore_precursor:
        spectra = (replace(spectrum, precursor_mz=None) for spectrum in spectra)
    maps = [_map(spectrum, wanted, known, tolerance) for spectrum in track(spectra, "Correlating")]
    penalised = np.array([one.placement.penalised_p_value for one in maps], float)
    panels: list[MapPanel] = []
    verdicts: Counter[str] = Counter()
    for one, q in zip(maps, np.nan_to_num(q_values(penalised), nan=1).tolist(), strict=True):
        stands = q <= max_q or one.placement.is_ruled_out
        verdict = one.placement.verdict if stands else sites.NOT_SIGNIFICANT
        verdicts[verdict] += 1
        panels.append(_panel(one, q, verdict, known, wanted))
    rows = (row for panel in panels for row in panel.rows)
    drawn = sorted((panel for panel in panels if panel.rows), key=lambda p: not p.is_significant)
    result = Rows(MapRow._fields, rows, partial(draw, f"{_FIGURES}.maps", drawn[: MOST_PANELS + 1]))
    # A spectrum without a pair has no row, so only this line tells what became of it.
    result.summary["spectra"] = ", ".join(f"{n:,} {word}" for word, n in verdicts.most_common())
    if known and not set(verdicts) & set(_CALLS):
        result.summary["note"] = _why_not(set(verdicts), known, wanted)
    return result


def _map(spectrum: Spectrum, wanted: Sought, peptide: Peptide | None, tolerance: Tolerance) -> _Map:
    peaks = Peaks(*peaks_of(spectrum)).tallest()
    own = species(*peaks, width_of(tolerance))
    every, found = _pairs(own, wanted.difference, tolerance)
    if peptide:
        placement = sites.place(spectrum, peaks, peptide, wanted, tolerance)
        ions = annotation.named_ions(found, peaks, peptide, wanted, placement, tolerance)
    else:
        placement = sites.Placement(_p_value(every, wanted.difference, tolerance), _SIGNIFICANT)
        ions = []
    return _Map(spectrum.name, spectrum.retention_time, own, found, placement, ions)


def _pairs(own: Species, mass: float, tolerance: Tolerance) -> tuple[Pairs, Pairs]:
    """Return the pairs that the decoys need, and those of them that lie `mass` apart."""
    every = pairs(own, None, mass + REACH, MIN_SHIFT if mass > MIN_SHIFT else mass / 4)
    return every, carriers(every.take(every.shift < mass + 1), mass, width_of(tolerance))


def _p_value(every: Pairs, mass: float, tolerance: Tolerance) -> float:
    recurrence = Recurrence(width_of(tolerance))
    recurrence.add(every)
    return recurrence.p_value_at_any_charge(mass)


def _panel(one: _Map, q: float, verdict: str, peptide: Peptide | None, wanted: Sought) -> MapPanel:
    """Return a spectrum's rows and their sticks. Ions and a site are named only after a call."""
    placement = one.placement
    is_called = verdict in _CALLS
    named = {ion.pair: ion.name for ion in one.ions if is_called}
    site = _site_name(peptide, placement.residues) if is_called else None
    stretch = _site_name(peptide, placement.stretch) if is_called else None
    site_p = placement.site_p_value if site else None
    row_of = partial(
        MapRow,
        one.name,
        one.retention_time,
        site=site,
        p_value=placement.p_value,
        q_value=q,
        verdict=verdict,
        site_p_value=site_p,
        stretch=stretch,
        precursor=placement.precursor.fits,
    )
    columns = zip(*(column.tolist() for column in one.pairs), strict=True)
    rows = [
        row_of(light, heavy, charge, score, named.get(i), paired=True)
        for i, (light, heavy, charge, score) in enumerate(columns)
    ]
    marks = [(row.heavy_mz, row.score) for row in rows]
    for ion in one.ions:
        if is_called and ion.pair is None:
            light, heavy = sorted([ion.mz, ion.mz - wanted.carried / ion.charge])
            rows.append(row_of(light, heavy, ion.charge, 0.0, ion.name, paired=False))
            marks.append((ion.mz, ion.share))
    order = sorted(range(len(rows)), key=lambda i: rows[i].light_mz)
    return MapPanel(one.species, [rows[i] for i in order], is_called, [marks[i] for i in order])


def _site_name(peptide: Peptide | None, residues: tuple[int, int] | None) -> str | None:
    """Return one residue as `M5`, or a range as `S4-T6`."""
    if peptide is None or residues is None:
        return None
    return "-".join(f"{peptide.residues[i]}{i + 1}" for i in sorted(set(residues)))


def _why_not(verdicts: set[str], peptide: Peptide, wanted: Sought) -> str:
    """Return what a user can check when no spectrum has the shift."""
    if sites.OTHER_RESIDUE in verdicts:
        usual = " or ".join(dict.fromkeys(wanted.sites))
        return (
            f"The shift is there, but fits a residue other than {usual}. "
            "To allow other residues, write them after the shift, as (K) or (any)."
        )
    if sites.OTHER_SHIFT in verdicts:
        return "Another shift fits the fragments better. Check the mass and the peptide."
    if sites.NEEDS_PRECURSOR in verdicts:
        return "Any ion may lose this mass, so only a precursor can show that the peptide lost it."
    if verdicts == {sites.WRONG_PRECURSOR}:
        mz = ", ".join(f"{peptide.mz(z) + wanted.carried / z:.4f} at {z}+" for z in (1, 2, 3))
        return (
            f"No precursor fits the peptide with this shift ({mz}). "
            "Write any other modifications into the peptide, or ignore the precursor."
        )
    return "No fragments carry this shift more often than they carry decoy shifts."


def _beside_isotopes(wanted: Sought, tolerance: Tolerance) -> Tolerance:
    """Return a tolerance that tells a small shift, such as deamidation, from an isotope peak."""
    mass, gap = wanted.difference, wanted.isotope_gap
    needed = gap / 3
    if mass > MIN_SHIFT or width_of(tolerance) <= needed:
        return tolerance
    cause = f"{mass:.4f} Da lies only {gap:.4f} Da from an isotope peak"
    if width_of(tolerance) > 10 * needed:
        raise SettingError(f"shift: {cause}, so it takes a tolerance of {needed:.4f} Da or less")
    log.warning(
        "%s, so the tolerance is narrowed to %.4f Da. If the spectra are less accurate than that, "
        "the pairs are isotope peaks.",
        cause,
        needed,
    )
    return Tolerance.parse(f"{needed:.6f} Da")


def _parse_peptide(text: str) -> Peptide:
    try:
        peptide = Peptide.parse(text)
        peptide.masses()  # This fails for a peptide whose fragments are uncertain.
    except ValueError as error:
        raise SettingError(str(error)) from None
    if len(peptide) < 2:
        raise SettingError(f"peptide: {text[:60]!r} has no bond, and so no fragments")
    return peptide


def chromatogram(
    spectra: Iterable[Spectrum], shift: str | float, tolerance: Tolerance, max_q: float
) -> Rows:
    """Return the correlation at one shift in each MS1 scan of a run."""
    scans = (
        scan for scan in spectra if scan.retention_time is not None and scan.ms_level in (None, 1)
    )
    first = list(islice(scans, 2))
    if len(first) < 2:
        raise SpeclibError(
            "a chromatogram needs an LC-MS run: several MS1 scans with retention times."
        )
    wanted = sought(shift)
    tolerance = _beside_isotopes(wanted, tolerance)
    points = list(_points(chain(first, scans), wanted.difference, tolerance))
    q = q_values(np.array([point[-1] for point in points])).tolist()
    result = Rows(_CHROMATOGRAM, ((*point, q) for point, q in zip(points, q, strict=True)))
    return result.drawn_by(partial(draw, f"{_FIGURES}.chromatograms", result, max_q))


def _points(
    scans: Iterable[Spectrum], mass: float, tolerance: Tolerance
) -> Iterator[tuple[str, str, float | None, float, int, float]]:
    for scan in track(scans, "Correlating"):
        every, found = _pairs(species(*peaks_of(scan), width_of(tolerance)), mass, tolerance)
        score, p = float(found.product.sum()), _p_value(every, mass, tolerance)
        yield scan.source, scan.name, scan.retention_time, score, len(found.light), p
