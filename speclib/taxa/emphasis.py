"""More weight for the peaks that tell bones apart, and less for those that all of them share.

Collagen hardly changes between families, so its tallest peaks say nothing of a bone's taxon.
"""

import numpy as np

from speclib.cleaning.collagen_masses import DEAMIDATION, MARKERS
from speclib.spectra.peaklists import PeakLists
from speclib.spectra.tolerance import Tolerance
from speclib.taxa.vectors import Emphasis, as_vectors, occupied_bins

_OTHER_PEAKS = 0.35  # their weight, where a known marker has 1
_FAINT = 0.3  # of the usual signal in a bin: so little may be stray peaks that meet by chance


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


def on_differences(emphasis: Emphasis, means: np.ndarray) -> Emphasis:
    """Lower each bin's weight by how many labels share it. `means` is [label, bin].

    A bin that one label has keeps its weight, as does one that none has. Otherwise a left-out
    sample's stray peaks would cost it less than a new sample's do, and limits would be too high.
    """
    from scipy.ndimage import gaussian_filter1d  # slow to import

    square_of_sum = gaussian_filter1d(means.sum(axis=0) ** 2, 1)
    sum_of_squares = gaussian_filter1d((means**2).sum(axis=0), 1)
    faint = _FAINT * sum_of_squares[sum_of_squares > 0].mean()
    sharers = square_of_sum / (sum_of_squares + faint)  # n, if n labels have it equally
    # Among a few labels much is shared by chance, so no weight falls quite to 0.
    shared = np.maximum(sharers - 1, 0) / (len(means) + 1)
    return emphasis._replace(weights=emphasis.weights * (1 - shared))
