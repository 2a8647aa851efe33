"""Whether a spectrum is too bad to judge, and why. No spectrum's quality depends on another's.

`settings.min_peaks` says how strict to be. With 0, only a spectrum without any signal is poor.
"""

from collections.abc import Sequence

import numpy as np

from speclib.cleaning.background import NO_BACKGROUND
from speclib.cleaning.clean import Cleaned, clean, is_of_collagen, with_heights
from speclib.cleaning.collagen import holds_collagen, is_plainly_collagen
from speclib.cleaning.noise import Noise
from speclib.cleaning.peptide_fit import Peptides
from speclib.cleaning.polymers import find_polymers
from speclib.picking.faults import NO_SIGNAL, profile_fault
from speclib.picking.sampling import MIN_GRID, is_flat_line, is_long_grid
from speclib.settings import Settings
from speclib.spectra.peaklists import PeakLists
from speclib.spectra.spectrum import Spectrum

NO_COLLAGEN = "no collagen"

_CLEAR = 5.0  # the signal-to-noise that picked noise does not reach
_MIN_CLEAR = 5  # peaks
_CONTAMINANTS = (Noise.POLYMER, Noise.TRYPSIN, Noise.STANDARD, Noise.MATRIX, Noise.KERATIN)
_IS_CONTAMINANT = np.isin(np.arange(max(Noise) + 1), _CONTAMINANTS)


def why_poor(spectrum: Spectrum, settings: Settings) -> str | None:
    """Return why a peak list, as `as_peak_list` gives it, is too bad to judge, or None."""
    return why_each_poor([spectrum], settings)[0]


def why_each_poor(
    spectra: Sequence[Spectrum],
    settings: Settings,
    collagen: Peptides | None = None,
    cleaned: Cleaned | None = None,
) -> list[str | None]:
    """Return `why_poor` for each spectrum. This is much faster than a call for each.

    `collagen` holds a caller's own peptides, as for `clean`. A caller that has `cleaned` the
    spectra can spare some work by passing them.
    """
    ratios = [
        np.zeros(len(spectrum)) if spectrum.signal_to_noise is None else spectrum.signal_to_noise
        for spectrum in spectra
    ]
    signal_to_noise = np.concatenate([np.empty(0), *ratios])
    peaks = cleaned.read if cleaned else PeakLists.of(spectra)
    reasons = judge_peaks(peaks, signal_to_noise, settings, collagen, cleaned)
    return [spectrum.poor or reason for spectrum, reason in zip(spectra, reasons, strict=True)]


def judge_peaks(
    peaks: PeakLists,
    signal_to_noise: np.ndarray,
    settings: Settings,
    collagen: Peptides | None = None,
    cleaned: Cleaned | None = None,
) -> list[str | None]:
    """Return why each list is poor, or None. `signal_to_noise` is 0 where it is not known."""
    reasons: list[str | None] = [None] * len(peaks)
    if settings.min_peaks and len(peaks):
        # A background depends on other spectra, so it has no say in quality.
        if not cleaned or len(cleaned.background.mz) or cleaned.background.families:
            cleaned = clean(peaks, settings, NO_BACKGROUND, collagen)
        reasons = _shortages(cleaned, signal_to_noise, settings, collagen)
    for i in np.flatnonzero(peaks.total(settings.mass_range.holds(peaks.mz)) == 0).tolist():
        reasons[i] = "no peaks in the mass range" if peaks.sizes[i] else NO_SIGNAL
    for i in np.flatnonzero(peaks.sizes >= MIN_GRID).tolist():
        span = peaks.span(i)
        reasons[i] = _grid_fault(peaks.mz[span], peaks.intensity[span], settings) or reasons[i]
    return reasons


def _grid_fault(mz: np.ndarray, intensity: np.ndarray, settings: Settings) -> str | None:
    """Return the fault of a profile that passed for a peak list, as a line or white noise can.

    A grid that is mostly zeros is a list of binned peaks.
    """
    if is_flat_line(mz, intensity):
        return NO_SIGNAL
    if settings.min_peaks and np.mean(intensity != 0) > 0.5 and is_long_grid(mz):
        return profile_fault(intensity[settings.mass_range.holds(mz)])
    return None


def _shortages(
    cleaned: Cleaned, signal_to_noise: np.ndarray, settings: Settings, own: Peptides | None
) -> list[str | None]:
    """Return for each list what it lacks: peaks, clear peaks, peaks of the sample, or collagen."""
    peaks, noise = cleaned.read, cleaned.noise
    is_used = noise == Noise.NONE
    is_unmeasured = peaks.spread(peaks.total(signal_to_noise > 0) == 0)
    clear = peaks.keep(is_used & (is_unmeasured | (signal_to_noise >= _CLEAR)))
    # A ladder is looked for even where the settings leave its peaks in.
    rungs = clear.total(find_polymers(clear, settings.tolerance, is_of_collagen(settings)))
    is_contaminant = _IS_CONTAMINANT[noise] & settings.mass_range.holds(peaks.mz)
    counts = np.column_stack(
        [peaks.total(is_used), peaks.total(is_contaminant), clear.sizes, rungs]
    )
    reasons = [_shortage(settings.min_peaks, *row) for row in counts.astype(int).tolist()]
    if "collagen" in settings.calibrants:
        # Peaks outside the mass range show collagen too.
        sample = with_heights(peaks).keep(is_used | (noise == Noise.RANGE))
        doubtful = np.flatnonzero(~is_plainly_collagen(cleaned.calibration.apply(sample)))
        for i in doubtful[~holds_collagen(sample.take(doubtful), settings.max_drift, own)]:
            reasons[i] = reasons[i] or NO_COLLAGEN
    return reasons


def _shortage(min_peaks: int, used: int, contaminants: int, clear: int, rungs: int) -> str | None:
    """Return the reason that these counts of one list's peaks give, or None."""
    if used < min_peaks:
        return f"{_only(used)} besides contaminants" if contaminants else _only(used)
    if clear < min(_MIN_CLEAR, min_peaks):
        return f"{_only(clear)} clear of the noise"
    if clear - rungs < min(min_peaks, rungs):
        return "little but a polymer ladder"
    return None


def _only(count: int) -> str:
    return {0: "no peaks", 1: "only 1 peak"}.get(count, f"only {count} peaks")
