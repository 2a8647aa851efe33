"""Every resolved peak of a profile, isotopes included, for spectra of several charges."""

import numpy as np

from speclib.picking.sampling import kind_of
from speclib.spectra.spectrum import Spectrum


def centroids(spectrum: Spectrum) -> tuple[np.ndarray, np.ndarray]:
    """Return the masses and heights of a profile's maxima, or of a peak list's peaks.

    A maximum's mass is the centre of the Gaussian through it and the two points beside it.
    """
    mz = spectrum.mz
    height = np.ones(len(spectrum)) if spectrum.intensity is None else spectrum.intensity
    if kind_of(spectrum) == "centroid":
        return mz[height > 0], height[height > 0]
    rises = height[1:-1] > np.maximum(height[:-2], 0)
    falls = height[1:-1] >= height[2:]
    top = np.flatnonzero(rises & falls) + 1
    # Where a file has dropped its zeros, one neighbour may be far away. So take the nearer.
    step = np.minimum(mz[top] - mz[top - 1], mz[top + 1] - mz[top])
    left = np.log(np.maximum(height[top - 1] / height[top], 0.02))
    right = np.log(np.maximum(height[top + 1] / height[top], 0.02))
    return mz[top] + step * 0.5 * (left - right) / (left + right), height[top]
