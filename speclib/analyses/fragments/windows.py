"""What a spectrum shows around the a, b and y ions of each bond (Sniatynski 2008, chapter 3)."""

from typing import NamedTuple

import numpy as np

from speclib.msms.ions import SERIES, cleavages

# A window reaches this many Th to either side of its ion. It has one column for each Th, since
# finer columns would mostly hold noise.
REACH = 50
WIDTH = 2 * REACH + 1
STEP = 1.0005  # Th between the nominal masses of peptides


class Basis(NamedTuple):
    """The principal components of windows."""

    mean: np.ndarray
    loadings: np.ndarray  # [component, column]
    variance: np.ndarray  # the share that each component explains

    def scores(self, windows: np.ndarray) -> np.ndarray:
        return (windows - self.mean) @ self.loadings.T


def windows(mz: np.ndarray, intensity: np.ndarray, masses: np.ndarray) -> np.ndarray:
    """Return [bond, column] for residues of these masses, with the three windows side by side.

    A cell holds the square root of its tallest peak's height, relative to the spectrum's tallest.
    """
    centres = cleavages(masses).ravel()
    place = np.rint((mz - centres[:, None]) / STEP).astype(np.int64) + REACH
    ion, peak = np.nonzero((place >= 0) & (place < WIDTH))
    heights = np.sqrt(intensity / intensity.max(initial=0))
    cells = np.zeros((len(centres), WIDTH), dtype=np.float32)
    np.maximum.at(cells, (ion, place[ion, peak]), heights[peak])
    return cells.reshape(len(masses) - 1, len(SERIES) * WIDTH)


def fit_basis(rows: np.ndarray, components: int) -> Basis:
    """Return the leading right singular vectors of the centred rows, found from their covariance.

    The paper also scales each column to unit variance, which lets noise outweigh the ions.
    """
    mean = rows.mean(axis=0, dtype=np.float64)
    centred = rows - mean
    values, vectors = np.linalg.eigh(centred.T @ centred)
    loadings = vectors.T[::-1][:components]
    # A vector's sign is arbitrary, so its largest loading is made positive.
    largest = loadings[np.arange(len(loadings)), np.abs(loadings).argmax(axis=1)]
    loadings *= np.sign(largest)[:, None]
    return Basis(mean, loadings, values[::-1][:components] / (values.sum() or 1))
