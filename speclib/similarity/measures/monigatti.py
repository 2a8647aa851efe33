"""Mass correlation, alone and with the correlation of ranks (Monigatti 2005, section 4.1)."""

import math

import numpy as np

from speclib.similarity.compiling import inlined
from speclib.similarity.measures.base import Columns, Measure
from speclib.similarity.pairing import Comparison, Weighed, rank_correlation
from speclib.similarity.ties import height_levels
from speclib.spectra.peaklists import PeakLists

# 99% of true pairs lie within one tolerance, which is 2.576 SD of their difference.
_GAUSSIAN = 2.576**2 / 2


class MassCorrelation(Measure):
    """The overlap of equal Gaussians (section 4.1.2): sum(exp(-d^2 / 4s^2)) / sqrt(N1 N2)."""

    def weights(self, peaks: PeakLists) -> Columns:
        return [1 / np.sqrt(peaks.spread(peaks.sizes))]

    def score(self, compared: Comparison, bar: float) -> float:
        return _mass_correlation(compared)

    def factor(self, queries: Weighed, peak: int, gap: float, least: np.ndarray) -> float:
        return queries.weights[peak, -1] * math.exp(-_GAUSSIAN * gap**2)


class Monigatti(MassCorrelation):
    """(mc * rc^k)^(1 / (1 + k)), of mass correlation and Spearman's rc (section 4.1.4).

    A negative rc counts as 0. Where all heights tie, rc is undefined and the score is mc.
    """

    def weights(self, peaks: PeakLists) -> Columns:
        return [height_levels(peaks), *super().weights(peaks)]

    def score(self, compared: Comparison, bar: float) -> float:
        overlap = _mass_correlation(compared)
        agreement = rank_correlation(compared)
        if math.isnan(agreement):
            return overlap
        product = overlap * max(agreement, 0.0) ** self.rank_weight
        return min(product ** (1 / (1 + self.rank_weight)), 1.0)

    def needed(self, score: float) -> float:
        return max(score, 0.0) ** (1 + self.rank_weight)


@inlined
def _mass_correlation(compared: Comparison) -> float:
    queries, library, _, pairs, matches = compared
    total = 0.0
    for p in range(matches):
        gap = queries.position[pairs.ours[p]] - library.position[pairs.theirs[p]]
        total += math.exp(-_GAUSSIAN * gap**2)
    sizes = np.float64(queries.weights[pairs.ours[0], -1]) * library.weights[pairs.theirs[0], -1]
    return min(total * sizes, 1.0)
