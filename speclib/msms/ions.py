"""The a, b and y ions of a peptide, and decoy spectra."""

from typing import NamedTuple

import numpy as np

from speclib.chemistry.peptides import Peptide
from speclib.chemistry.residues import PROTON, WATER
from speclib.spectra.tolerance import Tolerance

SERIES = "aby"
_CO = 27.994915
_SATELLITES = np.array([0.0, -WATER, -17.026549, 1.003355])  # these move with their ion
_DECOY_SHIFT = 11.0  # Th, for a spectrum without a peptide


class Ions(NamedTuple):
    mz: np.ndarray
    series: np.ndarray  # places in SERIES
    number: np.ndarray  # of residues
    charge: np.ndarray


def cleavages(masses: np.ndarray) -> np.ndarray:
    """[bond, series]: the singly charged ions of residues with these masses."""
    b = np.cumsum(masses)[:-1] + PROTON
    return np.column_stack([b - _CO, b, masses.sum() + WATER + 2 * PROTON - b])


def ions(masses: np.ndarray, precursor_charge: int | None) -> Ions:
    """The likelier first: by charge, then y, b and a. An unknown precursor counts as 2+."""
    charges = np.arange(1, min(max(abs(precursor_charge or 2), 1), 3) + 1)
    z, series, bond = (
        x.ravel()
        for x in np.meshgrid(charges, [2, 1, 0], np.arange(len(masses) - 1), indexing="ij")
    )
    mz = (cleavages(masses)[bond, series] + (z - 1) * PROTON) / z
    kept = (series > 0) | (z == 1)
    return Ions(
        *(x[kept] for x in (mz, series, np.where(series == 2, len(masses) - 1 - bond, bond + 1), z))
    )


def annotate(mz: np.ndarray, known: np.ndarray, tolerance: Tolerance) -> np.ndarray:
    """For each peak, the first of the known masses that it matches, or -1."""
    near = np.abs(mz[:, None] - np.append(known, 0)) <= tolerance.width(mz)[:, None]
    return np.where(near[:, :-1].any(axis=1), near.argmax(axis=1), -1)


def decoy(
    mz: np.ndarray, peptide: Peptide | None, charge: int | None, tolerance: Tolerance
) -> np.ndarray:
    """The peaks as they would lie if all residues but the last were reversed (Lam et al. 2010)."""
    masses = np.zeros(1) if peptide is None else peptide.masses()
    reverse = np.append(masses[-2::-1], masses[-1])
    if np.allclose(masses, reverse):
        return mz + _DECOY_SHIFT
    real, moved = ions(masses, charge), ions(reverse, charge)
    found = annotate(mz, (real.mz + _SATELLITES[:, None] / real.charge).ravel(), tolerance)
    return np.maximum(mz + (found >= 0) * (moved.mz - real.mz)[found % len(real.mz)], 1.0)
