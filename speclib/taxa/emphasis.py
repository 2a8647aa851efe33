"""More weight for the peaks that tell bones apart, and less for those that all of them share.

Collagen hardly changes between families, so its tallest peaks say nothing of a bone's taxon.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from speclib.cleaning.collagen_masses import DEAMIDATION, MARKERS
from speclib.spectra.peaklists import PeakLists
from speclib.spectra.tolerance import Tolerance
from speclib.taxa.vectors import Emphasis, as_vectors, occupied_bins

_OTHER_PEAKS = 0.35  # their weight, where a known marker has 1
_FAINT = 0.03  # of the usual mean square of a bin: a bin so faint is not known to be shared


def on_markers(bins: np.ndarray, tolerance: Tolerance) -> tuple[np.ndarray, Emphasis]:
    """Return these bins with those of all known markers, and weights that favour the markers.

    A marker that no label has must count too, since it shows a query to be a stranger.
    """
    mz = np.concatenate([MARKERS, MARKERS[MARKERS > 2000] + DEAMIDATION])
    markers = PeakLists(np.arange(len(mz) + 1), mz, np.ones(len(mz)))
    bins = np.union1d(bins, occupied_bins(markers, tolerance))
    nearness = as_vectors(markers, tolerance, bins).max(axis=0).toarray().ravel()
    weights = _OTHER_PEAKS + (1 - _OTHER_PEAKS) * np.minimum(2 * nearness, 1)
    return bins, Emphasis(weights, _OTHER_PEAKS)


def on_differences(emphasis: Emphasis, means: np.ndarray, squares: np.ndarray) -> Emphasis:
    """Lower the weight of each bin that labels have evenly, or that varies within labels.

    `means` and the mean `squares` are [label, bin]. Evenness is the squared mean of the labels
    over their mean square. It counts less among a few labels, which share much by chance.
    """
    labels = len(means)
    square_of_mean = gaussian_filter1d(means.mean(axis=0) ** 2, 1)
    mean_square = gaussian_filter1d((means**2).mean(axis=0), 1)
    within = np.maximum(gaussian_filter1d(squares.mean(axis=0), 1) - mean_square, 0)
    mean_square += _FAINT * mean_square[mean_square > 0].mean()
    evenness = square_of_mean / mean_square * (labels - 1) / (labels + 1)
    steadiness = np.sqrt(mean_square / (mean_square + 3 * within))
    return emphasis._replace(weights=emphasis.weights * (1 - evenness) * steadiness)
