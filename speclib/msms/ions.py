"""The a, b and y ions of a peptide, and decoy spectra."""

from typing import NamedTuple

import numpy as np

from speclib.chemistry.peptides import Peptide
from speclib.chemistry.residues import PROTON, WATER
from speclib.spectra.tolerance import Tolerance

SERIES = "aby"
_A, _B, _Y = range(len(SERIES))
_CO = 27.994915
# The peaks that move with an ion in a decoy: itself, its losses of water and ammonia, its isotope.
_SATELLITES = np.array([0.0, -WATER, -17.026549, 1.003355])
_DECOY_SHIFT = 11.0  # Th, for a spectrum without a peptide


class Ions(NamedTuple):
    mz: np.ndarray
    series: np.ndarray  # places in SERIES
    number: np.ndarray  # of residues
    charge: np.ndarray


def cleavages(masses: np.ndarray) -> np.ndarray:
    """Return [bond, series]: the m/z of the singly charged ions of residues with these masses."""
    b_ions = np.cumsum(masses)[:-1] + PROTON
    return np.column_stack([b_ions - _CO, b_ions, masses.sum() + WATER + 2 * PROTON - b_ions])


def ions(masses: np.ndarray, precursor_charge: int | None) -> Ions:
    """Return the ions of residues with these masses, likeliest first: by charge, then y, b and a.

    Charges go up to the precursor's, which is 2 if unknown, and at most to 3. An a ion has 1.
    """
    charges = np.arange(1, min(max(abs(precursor_charge or 2), 1), 3) + 1)
    bonds = len(masses) - 1
    grid = np.meshgrid(charges, [_Y, _B, _A], np.arange(bonds), indexing="ij")
    charge, series, bond = (axis.ravel() for axis in grid)
    mz = (cleavages(masses)[bond, series] + (charge - 1) * PROTON) / charge
    number = np.where(series == _Y, bonds - bond, bond + 1)
    kept = (series != _A) | (charge == 1)
    return Ions(mz[kept], series[kept], number[kept], charge[kept])


def annotate(mz: np.ndarray, known: np.ndarray, tolerance: Tolerance) -> np.ndarray:
    """Return, for each peak, the place of the first known mass that it matches, or -1."""
    # The extra column lets argmax work when no mass is known.
    near = np.abs(mz[:, None] - np.append(known, 0)) <= tolerance.width(mz)[:, None]
    return np.where(near[:, :-1].any(axis=1), near.argmax(axis=1), -1)


def decoy_order(length: int) -> np.ndarray:
    """Return the places in a peptide of its decoy's residues: all but the last are reversed."""
    return np.roll(np.arange(length)[::-1], -1)


def decoy(
    mz: np.ndarray, peptide: Peptide | None, charge: int | None, tolerance: Tolerance
) -> np.ndarray:
    """Return the peaks' m/z as if all residues but the last were reversed (Lam et al. 2010).

    Without a peptide, or if reversing changes nothing, every peak moves by a fixed amount.
    """
    masses = np.zeros(1) if peptide is None else peptide.masses()
    reverse = masses[decoy_order(len(masses))]
    if np.allclose(masses, reverse):
        return mz + _DECOY_SHIFT
    real = ions(masses, charge)
    moved = ions(reverse, charge)
    found = annotate(mz, (real.mz + _SATELLITES[:, None] / real.charge).ravel(), tolerance)
    shift = np.where(found >= 0, (moved.mz - real.mz)[found % len(real.mz)], 0)
    return np.maximum(mz + shift, 1.0)
