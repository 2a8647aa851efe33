"""Weighted entropy similarity (Li et al. 2021): 1 - (2 S_AB - S_A - S_B) / ln 4."""

import math

import numpy as np

from speclib.similarity.measures.base import Columns, Measure, shares
from speclib.similarity.pairing import Comparison
from speclib.spectra.peaklists import PeakLists


class Entropy(Measure):
    """Where a list's entropy S is under 3, its intensities are first raised to (1 + S) / 4.

    Two peaks with the shares u and v of their lists add at most sqrt(u v), which is the bound.
    """

    def weights(self, peaks: PeakLists) -> Columns:
        share = shares(peaks, peaks.intensity)
        power = np.minimum(1, (1 - peaks.total(share * np.log(share))) / 4)
        return [np.sqrt(shares(peaks, share ** peaks.spread(power)))]

    def score(self, compared: Comparison, bar: float) -> float:
        queries, library, _, pairs, matches = compared
        total = 0.0
        for p in range(matches):
            u = np.float64(queries.weights[pairs.ours[p], 0]) ** 2
            v = np.float64(library.weights[pairs.theirs[p], 0]) ** 2
            total += u * math.log(1 + v / u) + v * math.log(1 + u / v)
        return min(total / math.log(4), 1.0)
