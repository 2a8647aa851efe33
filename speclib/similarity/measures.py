"""The measures. Each weighs peaks once; the kernel then scores pairs from those weights."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from speclib.settings import Settings
from speclib.similarity import kernel
from speclib.similarity.entries import Entries
from speclib.similarity.kernel import Weighed
from speclib.similarity.ties import height_levels, height_quantiles
from speclib.spectra.masses import catchment
from speclib.spectra.peaklists import PeakLists
from speclib.spectra.tolerance import Tolerance

_PART = 2048  # peak lists that are weighed at once

Columns = Sequence[np.ndarray]


class _Weights(NamedTuple):
    """What a measure knows of some peak lists before it compares them."""

    each_peak: Columns
    each_list: Columns = ()


@dataclass(frozen=True)
class Measure(ABC):
    """A similarity of peak lists, from the peaks that are each other's nearest within tolerance."""

    tolerance: Tolerance
    min_matches: int = 4
    rank_weight: float = 1.0
    code: ClassVar[int]

    def weigh(self, peaks: PeakLists) -> Weighed:
        """Prepare queries."""

        def weigh_part(start: int, stop: int) -> _Weights:
            return _Weights(self._weights(peaks.part(start, stop)))

        return self._in_parts(peaks, weigh_part)

    def weigh_entries(self, entries: Entries) -> Weighed:
        """Prepare what the queries are compared with."""
        return self.weigh(entries.typical())

    @abstractmethod
    def _weights(self, peaks: PeakLists) -> Columns:
        """Return the values for each peak that the kernel needs for this measure."""

    def _in_parts(self, peaks: PeakLists, weigh_part: Callable[[int, int], _Weights]) -> Weighed:
        """Weigh a few thousand lists at a time, so that the working arrays stay small."""
        position = np.empty(len(peaks.mz))
        for start in range(0, max(len(peaks), 1), _PART):
            stop = min(start + _PART, len(peaks))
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
    """The ln of how much likelier the query is as a spectrum of the entry than by chance.

    Each of the entry's peaks shows with its own odds and mass spread. The chance of a random peak
    at that mass comes from how crowded the query is there, or from how many other entries have the
    mass, whichever is higher.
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

        def weigh_part(start: int, stop: int) -> _Weights:
            return self._entry_weights(entries.part(start, stop), common)

        return self._in_parts(entries.peaks, weigh_part)

    def _entry_weights(self, entries: Entries, common: Callable[[Entries], np.ndarray]) -> _Weights:
        """Return each peak's height level, odds of showing, commonness and mass spread.

        Each entry also gets the ln chance that none of its peaks shows, at each strength.
        """
        peaks = entries.peaks
        levels = height_levels(entries.typical())
        # Every listed peak was seen once, so that sighting is no evidence of how often it shows.
        # A prior from its height takes that sighting's place.
        expected = 0.9 - 0.85 * height_quantiles(peaks, levels)
        shows = (entries.count - 1 + 1.5 * expected) / (peaks.spread(entries.size) + 0.5)
        odds = np.minimum(shows / (1 - shows), 19).astype(np.float32)
        absent = [-peaks.total(np.log1p(odds * strength)) for strength in kernel.STRENGTHS]
        return _Weights([levels, odds, common(entries), self._spread(entries)], absent)

    def _spread(self, entries: Entries) -> np.ndarray:
        """Return the SD of a new spectrum's peak about each mass, in tolerances.

        The SD of a few spectra is unreliable, so it is drawn towards a quarter of a tolerance.
        """
        seen = entries.mz_sd / self.tolerance.width(entries.peaks.mz)
        variance = (4 * 0.25**2 + (entries.count - 1) * seen**2) / (entries.count + 3)
        return np.sqrt(np.maximum(variance * (1 + 1 / entries.count), 0.15**2))

    def _commonness(self, entries: Entries) -> Callable[[Entries], np.ndarray]:
        """Return a function that tells how common the peaks of some of these entries are.

        For each peak, it gives the share of all other entries' spectra with a peak at that mass.
        """

        def bins_of(part: Entries) -> np.ndarray:
            """Each bin is a quarter of a tolerance wide."""
            return np.round(4 * self.tolerance.scale(part.peaks.mz))

        bins = np.zeros(0)
        votes: np.ndarray = np.zeros(0)
        for start in range(0, len(entries), 8 * _PART):
            part = entries.part(start, start + 8 * _PART)
            new_votes = part.peaks.spread(part.votes) * part.occurrence
            bins, place = np.unique(np.append(bins, bins_of(part)), return_inverse=True)
            votes = np.bincount(place, np.append(votes, new_votes))
        below = np.append(0, np.cumsum(votes))
        low = np.searchsorted(bins, bins - 4)
        high = np.searchsorted(bins, bins + 4, "right")
        within_tolerance = below[high] - below[low]
        voters = entries.votes.sum() + 10  # so that a small library's own peaks are not common

        def common(part: Entries) -> np.ndarray:
            others = within_tolerance[np.searchsorted(bins, bins_of(part))] - part.occurrence
            return np.maximum(others, 0) / voters

        return common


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
    """Return each value as a share of its list's total, and never quite 0."""
    return np.maximum(values / peaks.spread(peaks.total(values)), 1e-30)


def _crowding(peaks: PeakLists) -> np.ndarray:
    """Peaks per dalton around each peak, from the span of its sixteen neighbours."""
    here = np.arange(len(peaks.mz))
    low = np.maximum(here - 8, peaks.spread(peaks.offsets[:-1]))
    high = np.minimum(here + 8, peaks.spread(peaks.offsets[1:] - 1))
    return (high - low + 1) / (peaks.mz[high] - peaks.mz[low] + 50)
