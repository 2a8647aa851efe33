"""How much of the collagen peptide at m/z 1105.6 is deamidated, from its isotope pattern.

Deamidation adds 0.984 Da, so the deamidated peptide's first peak falls on the intact one's second.
The areas of the peaks are fitted as a sum of the two patterns (Wilson et al. 2012).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from speclib.chemistry.isotopes import isotope_pattern
from speclib.chemistry.residues import ATOMS, peptide_mz
from speclib.taxa.markers.panel import OXYGEN

_SEQUENCE = "GVQGPPGPAGPR"  # with one hydroxyproline
MZ = peptide_mz(_SEQUENCE) + OXYGEN
REACH = 12.0  # Da: so much of the profile is needed on either side
_PEAKS = 5
_HALF_WIDTH = 0.3  # Da, of the stretch that gives a peak's area
_MIN_SIGNAL = 10.0  # times the noise, for the tallest peak's area
_MAX_SD = 0.15
_PATTERN_ERROR = 0.02  # of each area, for detectors never give a pattern exactly


class Deamidation(NamedTuple):
    share: float  # from 0, for intact, to 1
    sd: float


def measure_deamidation(mz: np.ndarray, intensity: np.ndarray) -> Deamidation | None:
    """Measure it in a calibrated profile. Return None if the pattern is weak or disturbed."""
    near = np.abs(mz - MZ) < REACH
    mz, intensity = mz[near], intensity[near]
    if len(mz) < 10 * REACH or mz[0] > MZ - 3 or mz[-1] < MZ + _PEAKS + 1:
        return None
    step = 0.005
    grid = np.arange(-_HALF_WIDTH, _HALF_WIDTH + step / 2, step)

    def areas_at(centres: np.ndarray) -> np.ndarray:
        return np.interp(centres[:, None] + grid, mz, intensity).mean(axis=1)

    centres = MZ + np.arange(_PEAKS)
    shifts = np.linspace(-0.1, 0.1, 21)
    centres += max(shifts, key=lambda shift: np.interp(centres + shift, mz, intensity).sum())
    # The baseline and the noise are those of equal stretches around the pattern.
    beside = MZ + np.arange(-REACH + 1, REACH, 0.5)
    empty = areas_at(beside[((beside < MZ - 1) | (beside > MZ + _PEAKS + 1)) & (beside > mz[0])])
    noise = max(1.48 * np.median(np.abs(empty - np.median(empty))), 1e-9 * np.ptp(intensity))
    areas = areas_at(centres) - np.median(empty)
    valleys = np.interp(centres[:2] + 0.5, mz, intensity) - np.median(empty)
    if areas.max() <= _MIN_SIGNAL * noise or valleys.max() > 0.5 * areas.max():
        return None
    return _fit(areas, np.hypot(noise, _PATTERN_ERROR * np.maximum(areas, 0.2 * areas.max())))


def _fit(areas: np.ndarray, sd: np.ndarray) -> Deamidation | None:
    """Fit the two patterns by weighted least squares. A bad fit widens the uncertainty."""
    water_proton_oxygen = np.array([0, 3, 0, 2, 0])
    atoms = np.sum([ATOMS[residue] for residue in _SEQUENCE], axis=0) + water_proton_oxygen
    intact = isotope_pattern(atoms).abundance[:_PEAKS]
    design = np.column_stack([intact, np.append(0, intact[:-1])]) / sd[:, None]
    covariance = np.linalg.inv(design.T @ design)
    amounts = covariance @ design.T @ (areas / sd)
    if amounts.sum() <= 0:
        return None
    misfit = np.sum((design @ amounts - areas / sd) ** 2) / (_PEAKS - 2)
    gradient = np.array([-amounts[1], amounts[0]]) / amounts.sum() ** 2
    error = float(np.sqrt(gradient @ covariance @ gradient * max(misfit, 1)))
    share = float(np.clip(amounts[1] / amounts.sum(), 0, 1))
    return Deamidation(share, error) if error <= _MAX_SD else None


def mean_deamidation(replicates: Sequence[Deamidation]) -> Deamidation | None:
    """Return the weighted mean. Its uncertainty is at least what the replicates' spread gives."""
    if len(replicates) < 2:
        return replicates[0] if replicates else None
    shares, sds = np.array(replicates).T
    weights = sds**-2.0
    from_spread = shares.std(ddof=1) / np.sqrt(len(shares))
    mean = np.average(shares, weights=weights)
    return Deamidation(float(mean), float(max(weights.sum() ** -0.5, from_spread)))
