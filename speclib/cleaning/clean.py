"""From peaks as read to the peaks that are compared, with a reason for each that is not."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from speclib.cleaning import contaminants
from speclib.cleaning.background import NO_BACKGROUND, Background, evenly, find_background
from speclib.cleaning.calibration import Calibration, calibrate, find_standards
from speclib.cleaning.collagen_noise import CollagenNoise
from speclib.cleaning.families import Family, find_family
from speclib.cleaning.isotopes import find_isotopes
from speclib.cleaning.noise import Noise
from speclib.cleaning.peptide_fit import Peptides
from speclib.cleaning.polymers import find_polymers
from speclib.settings import Settings
from speclib.spectra.peaklists import PeakLists, ranges
from speclib.work import in_shipped_blocks

_TRYPSINS = (contaminants.PORCINE_TRYPSIN, contaminants.BOVINE_TRYPSIN)
_SAMPLE = 20_000  # spectra: enough to find a background peak in a few percent of them


@dataclass(frozen=True)
class Cleaned:
    """Peak lists as they were read, with their calibration and their noise marked."""

    read: PeakLists
    calibration: Calibration
    noise: np.ndarray  # a Noise for each peak of `read`
    background: Background

    @property
    def calibrated(self) -> np.ndarray:
        return self.calibration.anchors > 0

    def take(self, lists: np.ndarray) -> "Cleaned":
        """Return the chosen lists, in the order given."""
        line = self.calibration
        calibration = Calibration(line.offset[lists], line.slope[lists], line.anchors[lists])
        noise = self.noise[ranges(self.read.offsets[lists], self.read.sizes[lists])]
        return Cleaned(self.read.take(lists), calibration, noise, self.background)

    def signal(self, max_peaks: int) -> PeakLists:
        """The tallest peaks that are not noise, at their calibrated masses."""
        peaks = with_heights(self.read).keep(self.noise == Noise.NONE)
        return self.calibration.apply(peaks.tallest(max_peaks))


def clean(
    peaks: PeakLists,
    settings: Settings,
    background: Background | None = None,
    collagen: Peptides | None = None,
) -> Cleaned:
    """Calibrate the lists and mark their noise. Without a `background`, find their own.

    `collagen` holds a caller's own peptides, which count beside the built-in ones.
    """
    if background is None:
        background = own_background(peaks, settings)
    task = partial(_clean_each, settings=settings, background=background, own=collagen)
    cleaned = in_shipped_blocks(
        task, lambda *block: (peaks.part(*block),), len(peaks), "Calibrating", size=4096
    )
    blocks = ((line.offset, line.slope, line.anchors, noise) for line, noise in cleaned)
    offset, slope, anchors, noise = map(np.concatenate, zip(*blocks, strict=True))
    return Cleaned(peaks, Calibration(offset, slope, anchors), noise, background)


def own_background(
    peaks: PeakLists, settings: Settings, families: tuple[Family, ...] = ()
) -> Background:
    """Find the background masses in a sample of the lists, if the settings remove them.

    The `families` of contaminants are taken out first, and are part of the result.
    """
    known = NO_BACKGROUND._replace(families=families)
    if "background" not in settings.remove:
        return known
    sample = peaks.take(evenly(np.arange(len(peaks)), _SAMPLE))
    signal = clean(sample, settings, known).signal(settings.max_peaks)
    return find_background(signal, settings.tolerance)._replace(families=families)


def with_heights(peaks: PeakLists) -> PeakLists:
    """Give a height of 1 to the peaks of a list whose intensities are all 0.

    Some programs write zeros where they have no intensities.
    """
    flat = peaks.total(peaks.intensity != 0) == 0
    if not flat.any():
        return peaks
    return replace(peaks, intensity=np.where(peaks.spread(flat), 1.0, peaks.intensity))


def _empty_and_duplicate(peaks: PeakLists) -> np.ndarray:
    """Return a Noise for each peak. Of several with one mass, only the last is kept."""
    noise = np.zeros(len(peaks.mz), dtype=np.uint8)
    same_as_next = (np.diff(peaks.mz) == 0) & (np.diff(peaks.owner) == 0)
    noise[np.flatnonzero(same_as_next)] = Noise.DUPLICATE
    noise[(peaks.mz < 1) | (peaks.intensity <= 0)] = Noise.EMPTY
    return noise


def _clean_each(
    read: PeakLists, settings: Settings, background: Background, own: Peptides | None
) -> tuple[Calibration, np.ndarray]:
    """Return the lists' calibration, and a Noise for each peak."""
    read = with_heights(read)
    noise = _empty_and_duplicate(read)
    real = noise == Noise.NONE
    peaks = read.keep(real)
    # Isotopes and polymers go first. They are found by spacing, which needs no calibration, and
    # their peaks could be mistaken for calibrants. A contaminant's many tall peaks would mislead
    # all three steps, so they are left out of them.
    marks = _Marks(peaks, settings)
    usable = ~_in_families(peaks, np.zeros(len(peaks), dtype=bool), background, settings)
    if "isotope" in settings.remove:
        marks.add(Noise.ISOTOPE, find_isotopes(peaks, settings.tolerance) & usable)
    if "polymer" in settings.remove:
        left = marks.left & usable
        rungs = find_polymers(peaks.keep(left), settings.tolerance, is_of_collagen(settings))
        marks.reasons[left] = rungs * Noise.POLYMER
    calibration = calibrate(peaks.keep(marks.left & usable), settings, background.mz, own)
    peaks = calibration.apply(peaks)
    if is_of_collagen(settings):
        # Only calibrated masses show which peaks may be collagen, so all are judged afresh.
        finder = CollagenNoise(peaks, calibration.anchors > 0, settings.tolerance, own)
        marks = _mark_in_collagen(peaks, finder, marks.reasons == Noise.POLYMER, settings)
    elif settings.remove:
        _mark_contaminants(marks, peaks, settings)
    marks.add(Noise.CONTAMINANT, _in_families(peaks, calibration.anchors > 0, background, settings))
    marks.add(Noise.BACKGROUND, contaminants.near(peaks.mz, background.mz, settings.tolerance))

    noise[real] = marks.reasons
    # This comes last, so that calibrants outside the range still calibrate.
    noise[(noise == Noise.NONE) & ~settings.mass_range.holds(read.mz)] = Noise.RANGE
    return calibration, noise


def _in_families(
    peaks: PeakLists, calibrated: np.ndarray, background: Background, settings: Settings
) -> np.ndarray:
    found = np.zeros(len(peaks.mz), dtype=bool)
    for family in background.families:
        found |= find_family(peaks, calibrated, family.mz, settings)
    return found


def is_of_collagen(settings: Settings) -> bool:
    """Tell whether the spectra are of bones, whatever they are calibrated on."""
    return settings.preset == "zooms" or "collagen" in settings.calibrants


class _Marks:
    """A Noise for each peak, of the kinds that the settings remove. The first one found stays."""

    def __init__(self, peaks: PeakLists, settings: Settings) -> None:
        self.reasons = np.zeros(len(peaks.mz), dtype=np.uint8)
        self._remove = settings.remove

    @property
    def left(self) -> np.ndarray:
        return self.reasons == Noise.NONE

    def add(self, reason: Noise, found: np.ndarray) -> None:
        if reason.name.lower() in self._remove:
            self.reasons[found & self.left] = reason


def _mark_contaminants(marks: _Marks, peaks: PeakLists, settings: Settings) -> None:
    """Mark the contaminants of calibrated protein digests, which are known by their masses."""
    tolerance = settings.tolerance
    for trypsin in _TRYPSINS:
        marks.add(Noise.TRYPSIN, contaminants.find_contaminant(peaks, trypsin, tolerance))
    marks.add(Noise.STANDARD, find_standards(peaks, settings))
    marks.add(Noise.MATRIX, contaminants.find_matrix(peaks, tolerance))
    marks.add(Noise.KERATIN, contaminants.find_contaminant(peaks, contaminants.KERATIN, tolerance))


def _mark_in_collagen(
    peaks: PeakLists, noise: CollagenNoise, rungs: np.ndarray, settings: Settings
) -> _Marks:
    """Return the noise of collagen fingerprints: only what other peaks make evident."""
    marks = _Marks(peaks, settings)
    marks.add(Noise.ISOTOPE, noise.isotopes())
    marks.add(Noise.POLYMER, noise.polymers(rungs))
    for trypsin in _TRYPSINS:
        marks.add(Noise.TRYPSIN, noise.protein(trypsin, marks.left))
    marks.add(Noise.STANDARD, find_standards(peaks, settings))
    marks.add(Noise.MATRIX, noise.matrix())
    marks.add(Noise.KERATIN, noise.protein(contaminants.KERATIN, marks.left))
    return marks
