"""Turn a profile into a peak list, with the picker that its resolution calls for."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from speclib.chemistry.isotopes import averagine
from speclib.picking.baseline import blocks_of, censored_noise, join, level_and_noise
from speclib.picking.broad import broad_peaks
from speclib.picking.faults import profile_fault
from speclib.picking.patterns import SMOOTHING, Trace, add_smoothed, fit_patterns
from speclib.picking.sampling import kind_of, quantum, with_zeros, without_ties
from speclib.picking.width import is_too_coarse, isotope_sd
from speclib.settings import Settings
from speclib.spectra.spectrum import Spectrum


class Picking(NamedTuple):
    peaks: np.ndarray  # rows of m/z, height, signal-to-noise and mass error
    mz: np.ndarray  # the profile's points, with any dropped zeros
    intensity: np.ndarray
    baseline: np.ndarray


def as_peak_list(spectrum: Spectrum, settings: Settings) -> Spectrum:
    """Return the peaks of a profile. A spectrum that is a peak list already is unchanged.

    Where the settings ask for good spectra, `poor` gives any fault that only the profile shows.
    """
    if kind_of(spectrum) == "centroid" or spectrum.intensity is None:
        return spectrum
    picking = pick(spectrum.mz, spectrum.intensity, settings)
    mz, height, clear, error = picking.peaks.T
    fault = None
    if settings.min_peaks:
        fault = profile_fault(picking.intensity[settings.mass_range.holds(picking.mz)])
    return replace(
        spectrum,
        mz=mz,
        intensity=height,
        kind="centroid",
        signal_to_noise=clear,
        mz_error=error,
        poor=spectrum.poor or fault,
    )


def pick(mz: np.ndarray, intensity: np.ndarray, settings: Settings) -> Picking:
    """Pick a profile's peaks: isotope patterns if it resolves them, or else broad humps."""
    if not np.append(mz[:1] > 0, mz[1:] > mz[:-1]).all():
        mz, intensity = without_ties(mz[mz > 0], intensity[mz > 0])
    if len(mz) < 16 or not (spread := float(np.ptp(intensity))):
        return Picking(np.empty((0, 4)), mz, intensity, intensity)
    floor = _least_noise(intensity, spread)
    mz, intensity = with_zeros(mz, intensity)
    found = None if settings.picker == "broad" else _resolved_peaks(mz, intensity, floor)
    if found is None:
        found = broad_peaks(mz, intensity, floor)
    peaks, baseline = found
    return Picking(peaks[peaks[:, 2] >= settings.min_snr], mz, intensity, baseline)


def _least_noise(intensity: np.ndarray, spread: float) -> float:
    """Return a floor for the noise, which would measure 0 where most points are 0.

    Nothing below one count of the detector can be seen, so the floor is 0.6 counts. It is kept
    between a millionth and a hundredth of `spread`, the range of the intensities.
    """
    least = spread * 1e-6
    return max(least, min(0.6 * quantum(intensity), least * 1e4))


def _resolved_peaks(
    mz: np.ndarray, intensity: np.ndarray, floor: float
) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the peaks and the baseline, or None if the isotopes are not resolved."""
    if is_too_coarse(mz):
        return None
    blocks = blocks_of(mz)
    floors = np.maximum(censored_noise(intensity, blocks), floor)
    # One allocation holds all rows. The allocator keeps that for the next profile, whereas it hands
    # separate arrays back to the system, and getting them again took half of the time.
    baseline, signal, noise, smooth, smooth_noise, explained, doubt = np.zeros((7, len(mz)))
    # The noise is measured once the baseline is gone, because a slope would add to it.
    join(level_and_noise(intensity, blocks, floors)[0], blocks, baseline)
    np.subtract(intensity, baseline, out=signal)
    join(level_and_noise(signal, blocks, floors)[1], blocks, noise)
    width = isotope_sd(mz, signal, noise)
    if width is None:
        return None
    scale, power = width
    low = mz[blocks[:-1]]
    high = mz[blocks[1:] - 1]
    sd_points = SMOOTHING * scale * ((low + high) / 2) ** power * np.diff(blocks) / (high - low)
    sd_points = np.clip(sd_points, 0.3, 100)
    add_smoothed(signal, blocks, sd_points, smooth)
    # The filter divides independent noise by this factor.
    averaged = np.sqrt(2 * np.sqrt(np.pi) * sd_points)
    join(level_and_noise(smooth, blocks, floors / averaged)[1], blocks, smooth_noise)
    trace = Trace(mz, signal, noise, smooth, smooth_noise, explained, doubt)
    return fit_patterns(trace, scale, power, averagine()), baseline
