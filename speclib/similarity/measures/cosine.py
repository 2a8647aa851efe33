"""The cosine of the square roots of the intensities."""

import numpy as np

from speclib.similarity.measures.base import Columns, Measure, shares
from speclib.similarity.pairing import Comparison
from speclib.spectra.peaklists import PeakLists


class Cosine(Measure):
    def weights(self, peaks: PeakLists) -> Columns:
        return [np.sqrt(shares(peaks, peaks.intensity))]

    def score(self, compared: Comparison, bar: float) -> float:
        queries, library, _, pairs, matches = compared
        total = 0.0
        for p in range(matches):
            ours = np.float64(queries.weights[pairs.ours[p], 0])
            total += ours * library.weights[pairs.theirs[p], 0]
        return min(total, 1.0)
