"""How the masses of peptides lie on the m/z axis."""

import numpy as np

from speclib.spectra.tolerance import Tolerance

# Peptide masses bunch around multiples of this, with little between the bunches.
PEPTIDE_SPACING = 1.000495


def catchment(mz: np.ndarray, tolerance: Tolerance) -> np.ndarray:
    """Return the effective width, in daltons, of the tolerance around each peptide mass.

    Multiplied by a list's peaks per dalton, it gives the chance of a random match. It exceeds the
    plain width of a narrow window, because other peptides' masses bunch around the same place.
    """
    width = tolerance.width(mz)
    return np.maximum(2 * width, np.tanh(0.8 * width / _bunch_sd(mz)))  # tanh stands in for erf


def unlike_peptides(mz: np.ndarray) -> np.ndarray:
    """Mark the masses that lie over three standard deviations from the nearest bunch."""
    return np.abs(mz - PEPTIDE_SPACING * np.round(mz / PEPTIDE_SPACING)) > 3 * _bunch_sd(mz)


def _bunch_sd(mz: np.ndarray) -> np.ndarray:
    return 0.03 + 2.4e-5 * mz
