"""The ln of how much likelier the query is as a spectrum of the entry than by chance."""

import math
from collections.abc import Callable

import numpy as np

from speclib.similarity.compiling import inlined
from speclib.similarity.entries import Entries
from speclib.similarity.measures.base import PART, Columns, Measure, Weights
from speclib.similarity.pairing import Comparison, Weighed, rank_correlation
from speclib.similarity.ties import height_levels, height_quantiles
from speclib.spectra.masses import catchment
from speclib.spectra.peaklists import PeakLists

# Spectra come weak and strong. The likelihood averages over these factors on a peak's odds.
_STRENGTHS = (0.04, 0.2, 1.0, 4.0)
_MOST_ODDS = 19.0
_RANK_GAIN = 0.375  # the most that one more match adds through the order of heights
_LARGE = 600.0  # exp() of this, and of its negative, is still an ordinary float

# The columns of the weights. The first is a peak's level of height.
_TALLNESS, _CHANCE = 1, 2  # of a query's peak
_ODDS, _COMMON, _SPREAD = 1, 2, 3  # of an entry's peak


class Likelihood(Measure):
    """Each of the entry's peaks shows with its own odds and mass spread.

    The chance of a random peak at that mass comes from how crowded the query is there, or from how
    many other entries have the mass, whichever is higher.

    The bound is the same product as the score, with a lane for each strength. It takes the best
    case for the errors of mass, and for the order of heights.
    """

    has_sum_for_bound = False

    def weights(self, peaks: PeakLists) -> Columns:
        chance = _crowding(peaks) * catchment(peaks.mz, self.tolerance)
        levels = height_levels(peaks)
        # A query's tall peaks are likelier to be signal. The factor averages 1.
        tallness = 1.5 - height_quantiles(peaks, levels)
        return [levels, tallness, chance]

    def weigh_entries(self, entries: Entries) -> Weighed:
        common = self._commonness(entries)

        def weigh_part(start: int, stop: int) -> Weights:
            return self._entry_weights(entries.part(start, stop), common)

        return self.in_parts(entries.peaks, weigh_part)

    def score(self, compared: Comparison, bar: float) -> float:
        """Return ln mean over strengths of prod(1 - shows) * prod over matches (1 + odds * gain).

        The order of heights adds to that: a rank correlation of 0.5 in four true pairs of five,
        against a normal one of mean 0 and variance 1 / (n - 1).
        """
        t0, t1, t2, t3 = _ln_ratios(compared)
        score = top = max(t0, t1, t2, t3)
        n = compared.matches
        if score + _RANK_GAIN * (n - 1) + 1e-9 < bar:
            return score
        mean = math.exp(t0 - top) + math.exp(t1 - top) + math.exp(t2 - top) + math.exp(t3 - top)
        score += math.log(mean / 4)
        agreement = rank_correlation(compared)
        if not math.isnan(agreement):
            score += np.logaddexp(math.log(0.8) + 0.5 * (n - 1) * (agreement - 0.25), math.log(0.2))
        return score

    def posted(self, library: Weighed, peak: int) -> float:
        # The index keeps only a byte. The root spends more of it on low odds.
        return math.sqrt(library.weights[peak, _ODDS] / _MOST_ODDS)

    def factor(self, queries: Weighed, peak: int, gap: float, least: np.ndarray) -> float:
        # An error of `gap` is likeliest under a spread of that size.
        fit = _fit(gap, max(gap, least[_SPREAD]))
        chance = max(queries.weights[peak, _CHANCE], least[_COMMON])
        return _MOST_ODDS * queries.weights[peak, _TALLNESS] * fit / chance

    def begin(self, lanes: np.ndarray, constants: np.ndarray) -> None:
        for lane in range(4):
            lanes[lane] = constants[4 + lane]

    def add(self, lanes: np.ndarray, posted: float, factor: float) -> None:
        gain = posted * posted * factor
        for lane in range(4):
            lanes[lane] *= math.exp(_RANK_GAIN) + math.exp(_RANK_GAIN) * _STRENGTHS[lane] * gain

    def bound(self, lanes: np.ndarray) -> float:
        return lanes[0] + lanes[1] + lanes[2] + lanes[3]

    def needed(self, score: float) -> float:
        # `add` gave every match the full gain from the order of heights, which is more than this.
        earned = 0.8 * math.exp(-_RANK_GAIN) + 0.2 * math.exp(-_RANK_GAIN * self.min_matches)
        return 4 * math.exp(min(score, _LARGE)) / earned

    def _entry_weights(self, entries: Entries, common: Callable[[Entries], np.ndarray]) -> Weights:
        """Return each peak's height level, odds of showing, commonness and mass spread.

        Each entry also gets, at each strength, the ln chance that none of its peaks shows, and
        then that chance itself.
        """
        peaks = entries.peaks
        levels = height_levels(entries.typical())
        # Every listed peak was seen once, so that sighting is no evidence of how often it shows.
        # A prior from its height takes that sighting's place.
        expected = 0.9 - 0.85 * height_quantiles(peaks, levels)
        shows = (entries.count - 1 + 1.5 * expected) / (peaks.spread(entries.size) + 0.5)
        odds = np.minimum(shows / (1 - shows), _MOST_ODDS).astype(np.float32)
        absent = [-peaks.total(np.log1p(odds * strength)) for strength in _STRENGTHS]
        each_peak = [levels, odds, common(entries), self._spread(entries)]
        return Weights(each_peak, [*absent, *np.exp(np.maximum(absent, -_LARGE))])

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
        for start in range(0, len(entries), 8 * PART):
            part = entries.part(start, start + 8 * PART)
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


@inlined
def _fit(error: float, spread: float) -> float:
    """Return an error's density over that of an even one. A fifth of errors are not Gaussian."""
    z = error / spread
    return 0.2 + 0.8 * math.sqrt(2 / math.pi) / spread * math.exp(-z * z / 2)


@inlined
def _ln_ratios(compared: Comparison) -> tuple[float, float, float, float]:
    """Return the ln likelihood ratio of the masses at each strength."""
    queries, library, entry, pairs, matches = compared
    s0, s1, s2, s3, scale = 1.0, 1.0, 1.0, 1.0, 0.0
    for p in range(matches):
        i, j = np.uint64(pairs.ours[p]), np.uint64(pairs.theirs[p])
        fit = _fit(queries.position[i] - library.position[j], library.weights[j, _SPREAD])
        chance = max(queries.weights[i, _CHANCE], library.weights[j, _COMMON])
        gain = library.weights[j, _ODDS] * queries.weights[i, _TALLNESS] * fit / chance
        s0, s1 = s0 * (1 + _STRENGTHS[0] * gain), s1 * (1 + _STRENGTHS[1] * gain)
        s2, s3 = s2 * (1 + _STRENGTHS[2] * gain), s3 * (1 + _STRENGTHS[3] * gain)
        if s3 > 1e100:
            s0, s1, s2, s3, scale = s0 / s3, s1 / s3, s2 / s3, 1.0, scale + math.log(s3)
    absent = library.constants[entry]
    return (
        scale + absent[0] + math.log(s0),
        scale + absent[1] + math.log(s1),
        scale + absent[2] + math.log(s2),
        scale + absent[3] + math.log(s3),
    )


def _crowding(peaks: PeakLists) -> np.ndarray:
    """Peaks per dalton around each peak, from the span of its sixteen neighbours."""
    here = np.arange(len(peaks.mz))
    low = np.maximum(here - 8, peaks.spread(peaks.offsets[:-1]))
    high = np.minimum(here + 8, peaks.spread(peaks.offsets[1:] - 1))
    return (high - low + 1) / (peaks.mz[high] - peaks.mz[low] + 50)
