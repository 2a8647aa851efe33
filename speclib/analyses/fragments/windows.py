"""What a spectrum shows around the a, b and y ions of each bond (Sniatynski 2008, chapter 3)."""

from typing import NamedTuple

import numpy as np

from speclib.msms.ions import SERIES, cleavages

REACH = 50  # Th on either side. One column for each: finer ones would mostly hold noise
WIDTH = 2 * REACH + 1
_STEP = 1.0005


class Basis(NamedTuple):
    mean: np.ndarray
    loadings: np.ndarray  # [component, column]
    variance: np.ndarray  # the share that each component explains

    def scores(self, windows: np.ndarray) -> np.ndarray:
        return (windows - self.mean) @ self.loadings.T


def windows(mz: np.ndarray, intensity: np.ndarray, masses: np.ndarray) -> np.ndarray:
    """[bond, column] for residues of these masses: root heights, against the tallest peak."""
    centres = cleavages(masses).ravel()
    place = np.rint((mz - centres[:, None]) / _STEP).astype(np.int64) + REACH
    ion, peak = np.nonzero((place >= 0) & (place < WIDTH))
    found = np.zeros((len(centres), WIDTH), dtype=np.float32)
    np.maximum.at(
        found, (ion, place[ion, peak]), np.sqrt(intensity / intensity.max(initial=0))[peak]
    )
    return found.reshape(len(masses) - 1, len(SERIES) * WIDTH)


def fit_basis(rows: np.ndarray, components: int) -> Basis:
    """The leading right singular vectors of the centred rows, by way of their covariance.

    The paper also scales each column to unit variance, which lets noise outweigh the ions.
    """
    mean = rows.mean(axis=0, dtype=np.float64)
    centred = rows - mean
    values, vectors = np.linalg.eigh(centred.T @ centred)
    loadings = vectors.T[::-1][:components]
    loadings *= np.sign(loadings[np.arange(len(loadings)), np.abs(loadings).argmax(axis=1)])[
        :, None
    ]
    return Basis(mean, loadings, values[::-1][:components] / (values.sum() or 1))
