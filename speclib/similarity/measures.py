"""The measures. Each weighs peaks once; the kernel then scores pairs from those weights."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from speclib.settings import Settings
from speclib.similarity import kernel
from speclib.similarity.entries import Entries
from speclib.similarity.ties import height_levels, height_quantiles
from speclib.spectra.masses import catchment
from speclib.spectra.peaklists import PeakLists
from speclib.spectra.tolerance import Tolerance


class Weighed(NamedTuple):
    """Peak lists as the kernel takes them."""

    offsets: np.ndarray
    position: np.ndarray  # on the tolerance's scale
    weights: np.ndarray  # a row for each peak
    constants: np.ndarray  # a row for each list


@dataclass(frozen=True)
class Measure(ABC):
    """A similarity of peak lists, from the peaks that are each other's nearest within tolerance."""

    tolerance: Tolerance
    min_matches: int = 4
    rank_weight: float = 1.0
    code: ClassVar[int]

    @abstractmethod
    def weigh(self, peaks: PeakLists) -> Weighed:
        """Prepare queries."""

    def weigh_entries(self, entries: Entries) -> Weighed:
        """Prepare what the queries are compared with."""
        return self.weigh(entries.typical())

    def _weighed(
        self, peaks: PeakLists, *columns: np.ndarray, constants: np.ndarray | None = None
    ) -> Weighed:
        weights = np.empty((len(peaks.mz), len(columns)), dtype=np.float32)
        for place, column in enumerate(columns):
            weights[:, place] = column
        constants = np.empty((len(peaks), 0)) if constants is None else constants
        return Weighed(peaks.offsets, self.tolerance.scale(peaks.mz), weights, constants)


class Cosine(Measure):
    """The cosine of the square roots of the intensities."""

    code = kernel.COSINE

    def weigh(self, peaks: PeakLists) -> Weighed:
        return self._weighed(peaks, np.sqrt(_shares(peaks, peaks.intensity)))


class Entropy(Measure):
    """Weighted entropy similarity (Li et al. 2021): 1 - (2 S_AB - S_A - S_B) / ln 4.

    Where a list's entropy S is under 3, its intensities are first raised to (1 + S) / 4.
    """

    code = kernel.ENTROPY

    def weigh(self, peaks: PeakLists) -> Weighed:
        share = _shares(peaks, peaks.intensity)
        power = np.minimum(1, (1 - peaks.total(share * np.log(share))) / 4)
        return self._weighed(peaks, _shares(peaks, share ** peaks.spread(power)))


class MassCorrelation(Measure):
    """The overlap of equal Gaussians (Monigatti 2005, section 4.1.2).

    sum(exp(-d^2 / 4s^2)) / sqrt(N1 N2), where s is such that 99% of true pairs are in tolerance.
    """

    code = kernel.MASS_CORRELATION

    def weigh(self, peaks: PeakLists) -> Weighed:
        return self._weighed(peaks)


class Monigatti(Measure):
    """(mc * rc^k)^(1 / (1 + k)), of mass correlation and Spearman's rc (section 4.1.4).

    A negative rc counts as 0. Where all heights tie, rc is undefined and the score is mc.
    """

    code = kernel.MONIGATTI

    def weigh(self, peaks: PeakLists) -> Weighed:
        return self._weighed(peaks, height_levels(peaks))


class Likelihood(Measure):
    """ln of how much likelier the query is as a spectrum of the entry than by chance.

    Each of the entry's peaks shows with its own odds and mass spread. By chance, a query has
    a peak there as often as its own crowding, or the other entries, suggest.
    """

    code = kernel.LIKELIHOOD

    def weigh(self, peaks: PeakLists) -> Weighed:
        chance = _crowding(peaks) * catchment(peaks.mz, self.tolerance)
        levels = height_levels(peaks)
        # A query's tall peaks are likelier to be signal. The factor averages 1.
        tallness = 1.5 - height_quantiles(peaks, levels)
        return self._weighed(peaks, levels, tallness, chance)

    def weigh_entries(self, entries: Entries) -> Weighed:
        peaks = entries.peaks
        levels = height_levels(entries.typical())
        # A peak's first sighting only put it on the list; its height says what to expect.
        expected = 0.9 - 0.85 * height_quantiles(peaks, levels)
        shows = (entries.count - 1 + 1.5 * expected) / (peaks.spread(entries.size) + 0.5)
        odds = np.minimum(shows / (1 - shows), 19).astype(np.float32)
        del expected, shows
        absent = [-peaks.total(np.log1p(odds * strength)) for strength in kernel.STRENGTHS]
        return self._weighed(
            peaks,
            levels,
            odds,
            self._commonness(entries),
            self._spread(entries),
            constants=np.column_stack(absent).astype(np.float64),
        )

    def _spread(self, entries: Entries) -> np.ndarray:
        """The SD of a new spectrum's peak about each mass, in tolerances. Few say little."""
        seen = entries.mz_sd / self.tolerance.width(entries.peaks.mz)
        variance = (4 * 0.25**2 + (entries.count - 1) * seen**2) / (entries.count + 3)
        return np.sqrt(np.maximum(variance * (1 + 1 / entries.count), 0.15**2))

    def _commonness(self, entries: Entries) -> np.ndarray:
        """The share of the other entries' spectra that have a peak at each mass."""
        votes = entries.peaks.spread(entries.votes) * entries.occurrence
        quarter = np.round(4 * self.tolerance.scale(entries.peaks.mz)).astype(np.int64)
        quarters, place = np.unique(quarter, return_inverse=True)
        below = np.append(0, np.cumsum(np.bincount(place, votes)))
        around = below[np.searchsorted(quarters, quarters + 4, "right")]
        around -= below[np.searchsorted(quarters, quarters - 4)]
        # Ten unseen entries keep a small library from calling its own peaks common.
        return np.maximum(around[place] - entries.occurrence, 0) / (entries.votes.sum() + 10)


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
