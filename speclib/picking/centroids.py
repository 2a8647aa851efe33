"""Every resolved peak of a profile, isotopes included, for spectra of several charges."""

import numpy as np

from speclib.picking.sampling import kind_of
from speclib.spectra.spectrum import Spectrum


def centroids(spectrum: Spectrum) -> tuple[np.ndarray, np.ndarray]:
    """Masses and heights. A maximum's centre is that of the Gaussian through its three points."""
    x, y = spectrum.mz, np.ones(len(spectrum)) if spectrum.intensity is None else spectrum.intensity
    if kind_of(spectrum) == "centroid":
        return x[y > 0], y[y > 0]
    top = np.flatnonzero((y[1:-1] > np.maximum(y[:-2], 0)) & (y[1:-1] >= y[2:])) + 1
    # Beside dropped zeros, the next point is far away.
    step = np.minimum(x[top] - x[top - 1], x[top + 1] - x[top])
    left, right = (np.log(np.maximum(y[top + side] / y[top], 0.02)) for side in (-1, 1))
    return x[top] + step * 0.5 * (left - right) / (left + right), y[top]
