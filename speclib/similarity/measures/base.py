"""What a measure is: its weights for peaks, its score, and an upper bound on that score."""

from collections.abc import Callable, Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from speclib.similarity.entries import Entries
from speclib.similarity.pairing import Comparison, Weighed
from speclib.spectra.peaklists import PeakLists
from speclib.spectra.tolerance import Tolerance

PART = 2048  # peak lists that are weighed at once
LANES = 4  # the numbers that a measure may keep for each entry while it builds up a bound

Columns = Sequence[np.ndarray]


class Weights(NamedTuple):
    """What a measure knows of some peak lists before it compares them."""

    each_peak: Columns
    each_list: Columns = ()


class _Parameters(NamedTuple):
    width: float  # the tolerance
    in_ppm: bool
    min_matches: int
    rank_weight: float


class Measure(_Parameters):
    """A similarity of peak lists, from the peaks that are each other's nearest within tolerance.

    A subclass gives `weights` and `score`. As it stands here, the bound suits a score that is at
    most the sum, over matches, of the product of the two peaks' last weights. Another sort of score
    overrides the methods of the bound too.

    The methods from `score` on are compiled by numba, where `self` is a plain named tuple.
    """

    # Whether the bound is that sum. The search can then add it up for many entries at once.
    has_sum_for_bound: ClassVar[bool] = True

    @property
    def tolerance(self) -> Tolerance:
        return Tolerance(self.width, "ppm" if self.in_ppm else "Da")

    def weights(self, peaks: PeakLists) -> Columns:
        """Return the values for each peak that the score needs. They become `Weighed.weights`."""
        raise NotImplementedError

    def weigh(self, peaks: PeakLists) -> Weighed:
        """Prepare queries."""
        return self.in_parts(peaks, lambda *span: Weights(self.weights(peaks.part(*span))))

    def weigh_entries(self, entries: Entries) -> Weighed:
        """Prepare what the queries are compared with."""
        return self.weigh(entries.typical())

    def in_parts(self, peaks: PeakLists, weigh_part: Callable[[int, int], Weights]) -> Weighed:
        """Weigh a few thousand lists at a time, so that the working arrays stay small."""
        position = np.empty(len(peaks.mz))
        for start in range(0, max(len(peaks), 1), PART):
            stop = min(start + PART, len(peaks))
            span = slice(peaks.offsets[start], peaks.offsets[stop])
            each_peak, each_list = weigh_part(start, stop)
            if not start:
                weights = np.empty((len(position), len(each_peak)), dtype=np.float32)
                constants = np.empty((len(peaks), len(each_list)))
            position[span] = self.tolerance.scale(peaks.mz[span])
            for place, column in enumerate(each_peak):
                weights[span, place] = column
            for place, column in enumerate(each_list):
                constants[start:stop, place] = column
        return Weighed(peaks.offsets, position, weights, constants)

    def score(self, compared: Comparison, bar: float) -> float:
        """Return the score. If it is below `bar`, any value below `bar` will do."""
        raise NotImplementedError

    def posted(self, library: Weighed, peak: int) -> float:
        """Return the weight, from 0 to 1, that the index keeps for a peak of an entry."""
        return library.weights[peak, -1]

    def factor(self, queries: Weighed, peak: int, gap: float, least: np.ndarray) -> float:
        """Return a query peak's part in the bound, for the entries' peaks in one bin of mass.

        They lie at least `gap` tolerances away, and `least` has their lowest weights.
        """
        return queries.weights[peak, -1]

    def begin(self, lanes: np.ndarray, constants: np.ndarray) -> None:
        """Start an entry's bound."""
        lanes[0] = 0.0

    def add(self, lanes: np.ndarray, posted: float, factor: float) -> None:
        """Raise an entry's bound for two peaks that may match."""
        lanes[0] += posted * factor

    def bound(self, lanes: np.ndarray) -> float:
        """Return an entry's bound, on any scale that rises with the score."""
        return lanes[0]

    def needed(self, score: float) -> float:
        """Return the least bound that an entry with this score has."""
        return score


def shares(peaks: PeakLists, values: np.ndarray) -> np.ndarray:
    """Return each value as a share of its list's total, and never quite 0."""
    return np.maximum(values / peaks.spread(peaks.total(values)), 1e-30)
