"""The measures. Each weighs peaks once; the kernel then scores pairs from those weights."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from speclib.settings import Settings
from speclib.similarity import kernel
from speclib.similarity.entries import Entries
from speclib.similarity.kernel import Weighed
from speclib.similarity.ties import height_levels, height_quantiles
from speclib.spectra.masses import catchment
from speclib.spectra.peaklists import PeakLists
from speclib.spectra.tolerance import Tolerance

_PART = 2048  # lists

Columns = Sequence[np.ndarray]


@dataclass(frozen=True)
class Measure(ABC):
    """A similarity of peak lists, from the peaks that are each other's nearest within tolerance."""

    tolerance: Tolerance
    min_matches: int = 4
    rank_weight: float = 1.0
    code: ClassVar[int]

    def weigh(self, peaks: PeakLists) -> Weighed:
        """Prepare queries."""
        return self._in_parts(
            peaks, lambda start, stop: (self._weights(peaks.part(start, stop)), ())
        )

    def weigh_entries(self, entries: Entries) -> Weighed:
        """Prepare what the queries are compared with."""
        return self.weigh(entries.typical())

    @abstractmethod
    def _weights(self, peaks: PeakLists) -> Columns: ...

    def _in_parts(
        self, peaks: PeakLists, part: Callable[[int, int], tuple[Columns, Columns]]
    ) -> Weighed:
        """A few thousand lists at a time, so that the working arrays stay small."""
        position = np.empty(len(peaks.mz))
        for start in range(0, max(len(peaks), 1), _PART):
            stop = min(start + _PART, len(peaks))
            span, (each_peak, each_list) = slice(*peaks.offsets[[start, stop]]), part(start, stop)
            if not start:
                weights = np.empty((len(position), len(each_peak)), dtype=np.float32)
                constants = np.empty((len(peaks), len(each_list)))
            position[span] = self.tolerance.scale(peaks.mz[span])
            for place, column in enumerate(each_peak):
                weights[span, place] = column
            for place, column in enumerate(each_list):
                constants[start:stop, place] = column
        return Weighed(peaks.offsets, position, weights, constants)


class Cosine(Measure):
    """The cosine of the square roots of the intensities."""

    code = kernel.COSINE

    def _weights(self, peaks: PeakLists) -> Columns:
        return [np.sqrt(_shares(peaks, peaks.intensity))]


class Entropy(Measure):
    """Weighted entropy similarity (Li et al. 2021): 1 - (2 S_AB - S_A - S_B) / ln 4.

    Where a list's entropy S is under 3, its intensities are first raised to (1 + S) / 4.
    """

    code = kernel.ENTROPY

    def _weights(self, peaks: PeakLists) -> Columns:
        share = _shares(peaks, peaks.intensity)
        power = np.minimum(1, (1 - peaks.total(share * np.log(share))) / 4)
        return [_shares(peaks, share ** peaks.spread(power))]


class MassCorrelation(Measure):
    """The overlap of equal Gaussians (Monigatti 2005, section 4.1.2).

    sum(exp(-d^2 / 4s^2)) / sqrt(N1 N2), where s is such that 99% of true pairs are in tolerance.
    """

    code = kernel.MASS_CORRELATION

    def _weights(self, peaks: PeakLists) -> Columns:
        return []


class Monigatti(Measure):
    """(mc * rc^k)^(1 / (1 + k)), of mass correlation and Spearman's rc (section 4.1.4).

    A negative rc counts as 0. Where all heights tie, rc is undefined and the score is mc.
    """

    code = kernel.MONIGATTI

    def _weights(self, peaks: PeakLists) -> Columns:
        return [height_levels(peaks)]


class Likelihood(Measure):
    """ln of how much likelier the query is as a spectrum of the entry than by chance.

    Each of the entry's peaks shows with its own odds and mass spread. By chance, a query has
    a peak there as often as its own crowding, or the other entries, suggest.
    """

    code = kernel.LIKELIHOOD

    def _weights(self, peaks: PeakLists) -> Columns:
        chance = _crowding(peaks) * catchment(peaks.mz, self.tolerance)
        levels = height_levels(peaks)
        # A query's tall peaks are likelier to be signal. The factor averages 1.
        tallness = 1.5 - height_quantiles(peaks, levels)
        return [levels, tallness, chance]

    def weigh_entries(self, entries: Entries) -> Weighed:
        common = self._commonness(entries)
        return self._in_parts(entries.peaks, lambda *run: self._known(entries.part(*run), common))

    def _known(
        self, entries: Entries, common: Callable[[Entries], np.ndarray]
    ) -> tuple[Columns, Columns]:
        peaks, levels = entries.peaks, height_levels(entries.typical())
        # A peak's first sighting only put it on the list; its height says what to expect.
        expected = 0.9 - 0.85 * height_quantiles(peaks, levels)
        shows = (entries.count - 1 + 1.5 * expected) / (peaks.spread(entries.size) + 0.5)
        odds = np.minimum(shows / (1 - shows), 19).astype(np.float32)
        absent = [-peaks.total(np.log1p(odds * strength)) for strength in kernel.STRENGTHS]
        return [levels, odds, common(entries), self._spread(entries)], absent

    def _spread(self, entries: Entries) -> np.ndarray:
        """The SD of a new spectrum's peak about each mass, in tolerances. Few say little."""
        seen = entries.mz_sd / self.tolerance.width(entries.peaks.mz)
        variance = (4 * 0.25**2 + (entries.count - 1) * seen**2) / (entries.count + 3)
        return np.sqrt(np.maximum(variance * (1 + 1 / entries.count), 0.15**2))

    def _commonness(self, entries: Entries) -> Callable[[Entries], np.ndarray]:
        """For some of the entries: the share of all others' spectra with a peak at each mass."""

        def quarters(some: Entries) -> np.ndarray:
            return np.round(4 * self.tolerance.scale(some.peaks.mz))

        places = np.zeros(0)
        votes: np.ndarray = np.zeros(0)
        for start in range(0, len(entries), 8 * _PART):
            some = entries.part(start, start + 8 * _PART)
            places, place = np.unique(np.append(places, quarters(some)), return_inverse=True)
            votes = np.bincount(
                place, np.append(votes, some.peaks.spread(some.votes) * some.occurrence)
            )
        below = np.append(0, np.cumsum(votes))
        around = (
            below[np.searchsorted(places, places + 4, "right")]
            - below[np.searchsorted(places, places - 4)]
        )
        voters = entries.votes.sum() + 10  # so that a small library's own peaks are not common
        return lambda some: (
            np.maximum(around[np.searchsorted(places, quarters(some))] - some.occurrence, 0)
            / voters
        )


_BY_NAME: dict[str, type[Measure]] = {
    "likelihood": Likelihood,
    "monigatti": Monigatti,
    "mass-correlation": MassCorrelation,
    "cosine": Cosine,
    "entropy": Entropy,
}


def measure_named(name: str, settings: Settings) -> Measure:
    return _BY_NAME[name](settings.tolerance, settings.min_matches, settings.rank_weight)


def _shares(peaks: PeakLists, values: np.ndarray) -> np.ndarray:
    return np.maximum(values / peaks.spread(peaks.total(values)), 1e-30)


def _crowding(peaks: PeakLists) -> np.ndarray:
    """Peaks per dalton around each peak, from the span of its sixteen neighbours."""
    here = np.arange(len(peaks.mz))
    low = np.maximum(here - 8, peaks.spread(peaks.offsets[:-1]))
    high = np.minimum(here + 8, peaks.spread(peaks.offsets[1:] - 1))
    return (high - low + 1) / (peaks.mz[high] - peaks.mz[low] + 50)
