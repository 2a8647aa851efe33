"""Every resolved peak of a profile, isotopes included, for spectra of several charges."""

import numpy as np

from speclib.picking.sampling import kind_of
from speclib.spectra.spectrum import Spectrum


def centroids(spectrum: Spectrum) -> tuple[np.ndarray, np.ndarray]:
    """Masses and heights. A maximum's centre is that of the Gaussian through its three points."""
    mz = spectrum.mz
    height = np.ones(len(spectrum)) if spectrum.intensity is None else spectrum.intensity
    if kind_of(spectrum) == "centroid":
        return mz[height > 0], height[height > 0]
    top = (
        np.flatnonzero((height[1:-1] > np.maximum(height[:-2], 0)) & (height[1:-1] >= height[2:]))
        + 1
    )
    # Beside dropped zeros, the next point is far away.
    step = np.minimum(mz[top] - mz[top - 1], mz[top + 1] - mz[top])
    left, right = (np.log(np.maximum(height[top + side] / height[top], 0.02)) for side in (-1, 1))
    return mz[top] + step * 0.5 * (left - right) / (left + right), height[top]
