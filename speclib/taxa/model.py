"""The model of a labelled library of organisms, learned from that library alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from speclib.settings import Settings
from speclib.spectra.peaklists import PeakLists
from speclib.taxa import limits as learned
from speclib.taxa import trials
from speclib.taxa.discriminant import Aligned, Discriminant, Members, Scores, align, fit
from speclib.taxa.limits import SHARES, Basis, Limits
from speclib.taxa.lineages import Lineage
from speclib.taxa.trials import Trial

_MOST_TESTED = 8000  # spectra: the limits gain little from more
_FEWEST_TESTED = 4  # samples, or else replicates, from which limits can be learned
# Samples of one label are taken to be half as far apart again as replicates: their cosine is
# that of replicates, to this power.
_BETWEEN_SAMPLES = 1.5
# Without replicates, members are taken to lie this far on the way from the score of a label's
# nearest neighbour to 1: the least of them, the median, and the best.
_ASSUMED = (0.25, 0.5, 1.0)
_WEAK = 1 / 3  # of the usual number of peaks: a spectrum with fewer is not learned from
_LEAST_SCATTER = 0.01  # in score
_FAR = 4  # times the scatter of members: a sample so far below its label's usual score is suspect


@dataclass(frozen=True, eq=False)
class Model:
    discriminant: Discriminant
    limits: Limits
    paths: Sequence[Lineage]  # for each label, its ancestors and then its own name
    mass_range: tuple[float, float]  # of the library's peaks
    usual_peaks: int  # in one of its spectra

    def within_range(self, peaks: PeakLists) -> PeakLists:
        """Drop the peaks at masses that the library's spectra may never have covered."""
        low, high = self.mass_range
        return peaks.keep((peaks.mz > 0.98 * low) & (peaks.mz < 1.02 * high))

    def score(self, peaks: PeakLists) -> Scores:
        cosine, ppm = self.discriminant.score(peaks)
        samples = self.discriminant.samples
        return Scores(learned.corrected(cosine, samples, self.limits.likeness), ppm)


class Learned(NamedTuple):
    model: Model
    left_out_samples: Trial  # with corrected scores, best first
    left_out_labels: Trial
    suspects: np.ndarray  # the samples that look mislabelled, and were not learned from


def learn(members: Members, paths: Sequence[Lineage], settings: Settings) -> Learned:
    aligned = align(members, settings.tolerance, settings.max_drift, settings.emphasis)
    tested = trials.spread_over_samples(members, _MOST_TESTED)
    sizes = members.peaks.sizes
    trusted = _sparing_labels(sizes >= _WEAK * np.median(sizes), members)
    by_sample = trials.leave_out_samples(aligned, trusted, tested)
    # A mislabelled sample would teach the fit to damp the very peaks that part two labels.
    suspects = _suspects(by_sample, members, trusted)
    if len(suspects):
        trusted = _sparing_labels(trusted & ~np.isin(members.sample, suspects), members)
        by_sample = trials.leave_out_samples(aligned, trusted, tested)
    by_label = trials.leave_out_labels(aligned, trusted, tested, paths)
    discriminant = fit(aligned, trusted)

    limits = (
        _from_samples(by_sample, members, trusted)
        or _from_replicates(aligned, tested)
        or _assumed(discriminant)
    )
    by_sample, by_label = (_corrected(trial, limits.likeness) for trial in (by_sample, by_label))
    strangers = by_label.take(trusted[by_label.spectrum])
    limits = _with_strangers(limits, strangers, members)
    # Where the usual stranger beats the guess at a member's score, the guess was too low.
    as_member = limits.usual + max(limits.strangers[50], 0) * (limits.basis != Basis.SAMPLES)
    twins = learned.lookalike_pairs(strangers, members, as_member, discriminant.samples)
    twins |= {(one, other) for one, other in limits.twins.tolist()}
    floors = limits.lowest(settings.caution)
    sound = by_sample.take(trusted[by_sample.spectrum])
    limits = limits._replace(
        twins=np.array(sorted(twins), dtype=np.int64).reshape(-1, 2),
        ancestors=learned.ancestor_limits(sound, members, paths, floors),
    )
    mass_range = float(members.peaks.mz.min()), float(members.peaks.mz.max())
    model = Model(discriminant, limits, paths, mass_range, int(np.median(members.peaks.sizes)))
    return Learned(model, by_sample, by_label, suspects)


def _sparing_labels(trusted: np.ndarray, members: Members) -> np.ndarray:
    """A label that would lose all of its spectra keeps them."""
    return trusted | (np.bincount(members.label, trusted) == 0)[members.label]


def _corrected(trial: Trial, likeness: float) -> Trial:
    return trial.ranked(learned.corrected(trial.score, trial.samples, likeness))


def _testable(trial: Trial, members: Members) -> Trial | None:
    """The rows whose label had other samples, unless they are too few to learn from."""
    trial = trial.take(np.isfinite(trial.of_label(members.label[trial.spectrum])))
    return trial if len(np.unique(members.sample[trial.spectrum])) >= _FEWEST_TESTED else None


def _likeness(trial: Trial, members: Members) -> float:
    label = members.label[trial.spectrum]
    each = learned.likeness_of(trial.of_label(label), trial.of_label(label, trial.samples))
    return float(np.median(each))


def _from_samples(trial: Trial, members: Members, trusted: np.ndarray) -> Limits | None:
    """Only trusted spectra set the limits. All count against the confidence, as queries would."""
    sound = _testable(trial.take(trusted[trial.spectrum]), members)
    testable = _testable(trial, members)
    if sound is None or testable is None:
        return None
    likeness = _likeness(sound, members)
    sound, testable = _corrected(sound, likeness), _corrected(testable, likeness)
    usual, departures = learned.usual_scores(sound, members)
    twins = learned.confused_pairs(sound, members)
    temperature = learned.fit_temperature(testable, members, departures)
    return Limits(
        basis=Basis.SAMPLES,
        tested=len(np.unique(members.sample[testable.spectrum])),
        likeness=likeness,
        usual=usual,
        members=departures,
        strangers=np.full(len(SHARES), 1.0),
        temperature=temperature,
        ceiling=learned.fit_ceiling(testable, members, temperature),
        twins=np.array(sorted(twins), dtype=np.int64).reshape(-1, 2),
        ancestors=np.empty((len(usual), 0)),
    )


def _from_replicates(aligned: Aligned, tested: np.ndarray) -> Limits | None:
    """Leave out single spectra instead, and allow for samples being less alike than those."""
    members = aligned.members._replace(sample=np.arange(len(tested)))
    everything = np.ones(len(tested), dtype=bool)
    trial = trials.leave_out_samples(aligned._replace(members=members), everything, tested)
    if (testable := _testable(trial, members)) is None:
        return None
    # A query meets the mean of all replicates, which has one more than the trial's had.
    label, likeness = members.label[testable.spectrum], _likeness(testable, members)
    others = testable.of_label(label, testable.samples)
    gain = learned.corrected(1, others, likeness) / learned.corrected(1, others + 1, likeness)
    own = (gain * testable.of_label(label)).clip(0, 1) ** _BETWEEN_SAMPLES
    expected = learned.quantiles(own, members.sample[testable.spectrum])
    return _alike_for_all(Basis.REPLICATES, expected, members.label.max() + 1)


def _assumed(discriminant: Discriminant) -> Limits:
    """Nothing shows how members vary, so ask them to be well nearer than other labels are."""
    cosines = discriminant.between_labels.copy()
    np.fill_diagonal(cosines, 0)
    neighbour = float(np.clip(np.quantile(cosines.max(axis=1), 0.75), 0.2, 0.95))
    way = np.interp(SHARES, (0, 0.5, 1), _ASSUMED)
    return _alike_for_all(Basis.ASSUMED, neighbour + way * (1 - neighbour), len(cosines))


def _alike_for_all(basis: Basis, expected: np.ndarray, labels: int) -> Limits:
    """Limits from the quantiles of the cosines that new samples are expected to have."""
    usual = float(np.median(expected))
    return Limits(
        basis=basis,
        tested=0,
        likeness=1.0,  # nearly every label has one sample, so none is at a disadvantage
        usual=np.full(labels, usual),
        members=expected - usual,
        strangers=np.full(len(SHARES), 1.0),
        temperature=max(0.1 * (1 - usual), 0.005),
        ceiling=0.5,  # Jeffreys's estimate, before any test
        twins=np.empty((0, 2), dtype=np.int64),
        ancestors=np.empty((labels, 0)),
    )


def _with_strangers(limits: Limits, by_label: Trial, members: Members) -> Limits:
    trial = by_label.take(np.isfinite(by_label.score[:, 0]))
    if not len(trial.spectrum):
        return limits
    departure = trial.score[:, 0] - limits.usual[trial.label[:, 0]]
    return limits._replace(strangers=learned.quantiles(departure, members.sample[trial.spectrum]))


def _suspects(trial: Trial, members: Members, trusted: np.ndarray) -> np.ndarray:
    """The samples that fit another label instead of their own, or lie far from their own."""
    limits = _from_samples(trial, members, trusted)
    testable = _testable(trial.take(trusted[trial.spectrum]), members)
    if limits is None or testable is None:
        return np.empty(0, dtype=np.int64)
    testable = _corrected(testable, limits.likeness)
    label, sample = members.label[testable.spectrum], members.sample[testable.spectrum]
    # From the bulk of the members, since the suspects themselves make up the tail.
    scatter = max(-1.6 * learned.lower_quantile(limits.members, 0.15), _LEAST_SCATTER)
    own, best = testable.of_label(label), testable.score[:, 0]
    shortfall = limits.usual[label] - own
    fits_another = (best >= limits.usual[testable.label[:, 0]] - scatter) & (best - own > scatter)
    # Of two samples that are unlike, nothing says which is the true one.
    has_majority = testable.of_label(label, testable.samples) >= 2
    odd = (fits_another & (shortfall > scatter)) | (has_majority & (shortfall > _FAR * scatter))
    suspects = np.flatnonzero(2 * np.bincount(sample, odd) > np.bincount(sample))
    is_suspect = np.isin(members.sample, suspects)
    has_others = np.bincount(members.label, ~is_suspect) > 0
    return np.unique(members.sample[is_suspect & has_others[members.label]])
