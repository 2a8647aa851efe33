"""How the masses of peptides lie on the m/z axis."""

import numpy as np

from speclib.spectra.tolerance import Tolerance

# Peptide masses bunch around multiples of this, with little between the bunches.
PEPTIDE_SPACING = 1.000495


def catchment(mz: np.ndarray, tolerance: Tolerance) -> np.ndarray:
    """How many daltons' worth of peptide peaks fall within tolerance of a peptide's mass.

    It is more than the window's width, because the window lies on a bunch. Times the peaks
    per dalton, it gives the chance of a random match.
    """
    width = tolerance.width(mz)
    bunch_sd = 0.03 + 2.4e-5 * mz
    return np.maximum(2 * width, np.tanh(0.8 * width / bunch_sd))  # tanh stands in for erf
