"""From peaks as read to the peaks that are compared, with a reason for each that is not."""

from dataclasses import dataclass, replace

import numpy as np

from speclib.cleaning import contaminants
from speclib.cleaning.background import NO_BACKGROUND, Background, evenly, find_background
from speclib.cleaning.calibration import Calibration, calibrate, find_standards
from speclib.cleaning.collagen_masses import Peptides
from speclib.cleaning.isotopes import find_isotopes
from speclib.cleaning.noise import Noise
from speclib.cleaning.polymers import find_polymers
from speclib.settings import Settings
from speclib.spectra.peaklists import PeakLists
from speclib.work import in_blocks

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

    def signal(self, max_peaks: int) -> PeakLists:
        """The tallest peaks that are not noise, at their calibrated masses."""
        peaks = _with_heights(self.read).keep(self.noise == Noise.NONE)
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

    def block(start: int, stop: int) -> tuple[np.ndarray, ...]:
        line, noise = _clean_each(peaks.part(start, stop), settings, background, collagen)
        return line.offset, line.slope, line.anchors, noise

    blocks = in_blocks(block, len(peaks), "Calibrating", size=4096)
    offset, slope, anchors, noise = map(np.concatenate, zip(*blocks, strict=True))
    return Cleaned(peaks, Calibration(offset, slope, anchors), noise, background)


def own_background(peaks: PeakLists, settings: Settings) -> Background:
    """Find the background masses in a sample of the lists, if the settings remove them."""
    if "background" not in settings.remove:
        return NO_BACKGROUND
    sample = peaks.take(evenly(np.arange(len(peaks)), _SAMPLE))
    signal = clean(sample, settings, NO_BACKGROUND).signal(settings.max_peaks)
    return find_background(signal, settings.tolerance)


def _with_heights(peaks: PeakLists) -> PeakLists:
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
    """Return the lists' calibration, and a Noise for each peak. The first reason found stays."""
    tolerance = settings.tolerance
    read = _with_heights(read)
    noise = _empty_and_duplicate(read)
    real = noise == Noise.NONE
    peaks = read.keep(real)
    reasons = np.zeros(len(peaks.mz), dtype=np.uint8)

    def mark(reason: Noise, found: np.ndarray) -> None:
        if reason.name.lower() in settings.remove:
            reasons[found & (reasons == Noise.NONE)] = reason

    # Isotopes and polymers go first. They are found by spacing, which needs no calibration, and
    # their peaks could be mistaken for calibrants.
    if "isotope" in settings.remove:
        mark(Noise.ISOTOPE, find_isotopes(peaks, tolerance))
    if "polymer" in settings.remove:
        left = reasons == Noise.NONE
        reasons[left] = find_polymers(peaks.keep(left), tolerance) * Noise.POLYMER
    calibration = calibrate(peaks.keep(reasons == Noise.NONE), settings, background.mz, own)
    peaks = calibration.apply(peaks)
    for trypsin in (contaminants.PORCINE_TRYPSIN, contaminants.BOVINE_TRYPSIN):
        mark(Noise.TRYPSIN, contaminants.find_contaminant(peaks, trypsin, tolerance))
    mark(Noise.STANDARD, find_standards(peaks, settings))
    mark(Noise.MATRIX, contaminants.find_matrix(peaks, tolerance))
    mark(Noise.KERATIN, contaminants.find_contaminant(peaks, contaminants.KERATIN, tolerance))
    mark(Noise.BACKGROUND, contaminants.near(peaks.mz, background.mz, tolerance))

    noise[real] = reasons
    # This comes last, so that calibrants outside the range still calibrate.
    noise[(noise == Noise.NONE) & ~settings.mass_range.holds(read.mz)] = Noise.RANGE
    return calibration, noise
