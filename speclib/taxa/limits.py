"""What a library's scores mean, learned from its trials.

The limits say how high a label's own samples score, how far a lead over another label can be
trusted, and how high an ancestor's members score. No limit is a constant of the method.
"""

from collections import defaultdict
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from speclib.taxa.discriminant import Members
from speclib.taxa.lineages import Lineage, common_ancestry
from speclib.taxa.trials import Trial

SHARES = np.linspace(0, 1, 101)  # at which the quantiles of scores are kept
OWN_SAMPLES = 3  # a label with fewer takes the library's usual score for its own
_STRANGERS = 0.02  # the share of absent labels' spectra that a relaxed limit may let in
_OUTSIDERS = 0.01  # the share of spectra from outside an ancestor that may reach its limit
_RELATIVES = 0.15  # the quantile of the scores between an ancestor's branches that sets its limit
_GAP = 0.25  # that limit is lowered by this share of its distance from the outsiders' scores
_MOST_ALLOWED = 0.03  # but by no more than this, since the next outsider may be far nearer
_CONFUSED = 0.3  # twins are mistaken for each other this often; chance would be 0.5
_SKEW = 2.5  # members reach at most so many times as far below their median as above it
_LOOSEST = 0.6  # a label's usual score is taken to be at least this much of the library's


class Basis(IntEnum):
    """What showed how alike two samples of a label are. Libraries store the numbers."""

    SAMPLES = 0
    REPLICATES = 1  # labels have one sample each, so only its replicates could be compared
    ASSUMED = 2  # labels have one spectrum each


class Limits(NamedTuple):
    basis: Basis
    tested: int  # the samples that could be left out of a label that has others
    likeness: float  # the usual cosine of two samples of one label
    usual: np.ndarray  # for each label, the median score of its left-out samples
    members: np.ndarray  # quantiles of left-out samples' scores, less their label's usual
    strangers: np.ndarray  # the same for the spectra of left-out labels, and their best label
    temperature: float  # the lead in score that makes a label e times as likely as another
    ceiling: float  # how often the left-out samples were right, where they had a clear lead
    twins: np.ndarray  # [pair, 2]: labels that the library's spectra cannot tell apart
    ancestors: np.ndarray  # [label, step up - 1]: the least score that names that ancestor

    def lowest(self, caution: float) -> np.ndarray:
        """For each label, the least score of a spectrum that is taken for one of its own.

        That gives up the share `caution` of true members. Where the library's left-out labels
        are kept out by less, up to a third less is given up. No more, since the next stranger
        may be nearer than any that the library has.
        """
        strict, lenient = (lower_quantile(self.members, x) for x in (caution, caution * 2 / 3))
        if self.basis != Basis.SAMPLES:
            # These limits are a guess, which must at least keep out the library's usual stranger.
            return self.usual + max(strict, min(self.strangers[50], self.members[85]))
        needed = np.interp(1 - _STRANGERS, SHARES, self.strangers)
        return self.usual + np.clip(needed, lenient, strict)


def lower_quantile(members: np.ndarray, share: float) -> float:
    """The departure that this share of members falls below, unless weak spectra made the tail.

    Those would lower the limit until strangers pass, so it stays within reach of the median.
    """
    low, median, high = np.interp([share, 0.5, 1 - share], SHARES, members)
    return float(max(low, median - _SKEW * (high - median)))


def likeness_of(cosine: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """The cosine r of two samples, from the cosine c of one with the mean of n others.

    This solves c = r sqrt(n / (1 + (n - 1) r)).
    """
    square = np.clip(cosine, 0.01, 1) ** 2
    linear = square * (samples - 1)
    return (linear + np.sqrt(linear**2 + 4 * samples * square)) / (2 * samples)


def corrected(cosine: np.ndarray | float, samples: np.ndarray, likeness: float) -> np.ndarray:
    """The score: the cosine that a label's mean would give if it had very many samples.

    The mean of few is noisy, so without this a small label would lose to a large relative.
    """
    samples = np.maximum(samples, 1)
    return cosine * np.sqrt((1 + (samples - 1) * likeness) / (samples * likeness))


def quantiles(values: np.ndarray, sample: np.ndarray) -> np.ndarray:
    """At each of SHARES. Each sample counts once, however many replicates it has."""
    order = np.argsort(values, kind="stable")
    weights = 1 / np.bincount(sample)[sample[order]]
    return np.interp(SHARES, (np.cumsum(weights) - weights / 2) / weights.sum(), values[order])


def usual_scores(trial: Trial, members: Members) -> tuple[np.ndarray, np.ndarray]:
    """Each label's usual score, and the quantiles of how far left-out spectra depart from it.

    Only spectra that ranked their own label first count, since only they can be identified.
    """
    right = trial.label[:, 0] == members.label[trial.spectrum]
    trial = trial.take(right) if right.any() else trial
    score, sample = trial.score[:, 0], members.sample[trial.spectrum]
    label = members.label[trial.spectrum]
    overall = float(np.interp(0.5, SHARES, quantiles(score, sample)))
    usual, departure = np.full(members.label.max() + 1, overall), np.empty(len(score))
    for number, rows in rows_by(label).items():
        by_sample = [rows[own] for own in rows_by(sample[rows]).values()]
        medians = np.array([np.median(score[own]) for own in by_sample])
        usual[number] = _shrunken_median(medians, len(medians), overall)
        for place, own in enumerate(by_sample):
            others = np.delete(medians, place)
            departure[own] = score[own] - _shrunken_median(others, len(medians), overall)
    return usual, quantiles(departure, sample)


def _shrunken_median(medians: np.ndarray, samples: int, overall: float) -> float:
    """The library's usual score weighs as one sample. Two samples only score each other."""
    weight = samples - OWN_SAMPLES + 1
    if weight < 1:
        return overall
    return max((weight * float(np.median(medians)) + overall) / (weight + 1), _LOOSEST * overall)


def rows_by(group: np.ndarray) -> dict[int, np.ndarray]:
    """The places at which each number stands in `group`."""
    order = np.argsort(group, kind="stable")
    numbers, starts = np.unique(group[order], return_index=True)
    return dict(zip(numbers.tolist(), np.split(order, starts[1:]), strict=False))


def fit_temperature(trial: Trial, members: Members, departures: np.ndarray) -> float:
    """The temperature at which softmax(score / temperature) best predicts the left-out labels.

    Where every sample is right, that would be 0. So it is at least a fifth of the members' own
    scatter, and one in fifty labels is allowed to be wrong from the start.
    """
    own = trial.of_label(members.label[trial.spectrum])
    sample = members.sample[trial.spectrum]
    weights = 1 / np.bincount(sample)[sample]
    scatter = max((departures[84] - lower_quantile(departures, 0.16)) / 2, 0.005)
    candidates = scatter * np.geomspace(0.2, 10, 80)

    def log_likelihood(temperature: float) -> float:
        share = np.exp(own / temperature - logsumexp(trial.score / temperature, axis=1))
        return float(weights @ np.log(0.002 + share))

    return float(max(candidates, key=log_likelihood))


def fit_ceiling(trial: Trial, members: Members, temperature: float) -> float:
    """The highest confidence that the trial bears out, by Jeffreys's estimate of a proportion.

    Softmax comes as near to 1 as you like, but some samples are odd, and no test shows certainty.
    """
    sample = members.sample[trial.spectrum]
    weights = 1 / np.bincount(sample)[sample]
    weights *= softmax(trial.score / temperature, axis=1)[:, 0] >= 0.9
    right = trial.label[:, 0] == members.label[trial.spectrum]
    return float((weights @ right + 0.5) / (weights.sum() + 1))


def confused_pairs(trial: Trial, members: Members) -> set[tuple[int, int]]:
    """The pairs of labels whose left-out samples often score higher for the other of the two."""
    label, sample = members.label[trial.spectrum], members.sample[trial.spectrum]
    weights = 1 / np.bincount(sample)[sample]
    samples = np.bincount(label, weights, minlength=members.label.max() + 1)
    beaten = (trial.score >= trial.of_label(label)[:, None] - 1e-6) & np.isfinite(trial.score)
    mistakes: dict[tuple[int, int], float] = defaultdict(float)
    for row, place in zip(*np.nonzero(beaten & (trial.label != label[:, None])), strict=True):
        mistakes[int(label[row]), int(trial.label[row, place])] += weights[row]
    # A label whose samples are merely odd loses to many others, but these do not lose to it.
    return {
        (one, other)
        for (one, other), count in mistakes.items()
        if one < other
        and (other, one) in mistakes
        and (count / samples[one] + mistakes[other, one] / samples[other]) / 2 >= _CONFUSED
    }


def lookalike_pairs(
    strangers: Trial, members: Members, usual: np.ndarray, samples: np.ndarray
) -> set[tuple[int, int]]:
    """A label with few samples is the twin of any other for which it scores as a member would."""
    pairs = set()
    for label, rows in rows_by(members.label[strangers.spectrum]).items():
        if samples[label] < OWN_SAMPLES:
            rivals = strangers.label[rows]
            counts = np.bincount(rivals[strangers.score[rows] >= usual[rivals]])
            alike = np.flatnonzero(2 * counts > len(rows)).tolist()
            pairs |= {(min(label, other), max(label, other)) for other in alike}
    return pairs


def ancestor_limits(
    trial: Trial, members: Members, paths: Sequence[Lineage], floors: np.ndarray
) -> np.ndarray:
    """For each label and each ancestor, the least score for that label that names the ancestor.

    A stranger must score nearly as an ancestor's branches do for one another, and higher than
    nearly all spectra score outside their own ancestor. `floors` are the limits of the labels.
    """
    limits = np.full((len(paths), max(map(len, paths)) - 1), np.inf)
    label = members.label[trial.spectrum]
    steps_up = _steps_up(trial.label, label, paths)
    for step in range(1, limits.shape[1] + 1):
        has_ancestor = np.array([len(path) > step for path in paths])
        ancestor = np.unique([";".join(path[:-step]) for path in paths], return_inverse=True)[1]
        rows = has_ancestor[label]
        relative = np.where(steps_up == step, trial.score, -np.inf).max(axis=1)[rows]
        outsider = np.where(steps_up > step, trial.score, -np.inf).max(axis=1)[rows]
        outside = _quantile(outsider, 1 - _OUTSIDERS)
        # Without outsiders to measure, ask as much as the median relative reaches.
        share = 0.5 if np.isnan(outside) else _RELATIVES
        sample = members.sample[trial.spectrum[rows]]
        usual = _usual_of_ancestors(relative, ancestor[label[rows]], sample, len(paths))
        departure = _quantile(relative - usual[ancestor[label[rows]]], share)
        # Where no ancestor has two branches, there is only the level of the label to go by.
        level = usual[ancestor] + departure
        level = np.where(np.isnan(level), floors, level)
        allowance = np.minimum(_GAP * np.nan_to_num(level - outside), _MOST_ALLOWED)
        level = np.fmax(level - allowance, outside)
        limits[has_ancestor, step - 1] = level[has_ancestor]
    # What is inside a genus is inside its family too.
    return np.minimum.accumulate(limits, axis=1)


def _usual_of_ancestors(
    relative: np.ndarray, ancestor: np.ndarray, sample: np.ndarray, count: int
) -> np.ndarray:
    """The median score between each ancestor's branches, drawn towards that of all ancestors."""
    overall = _quantile(relative, 0.5)
    usual, known = np.full(count, overall), np.isfinite(relative)
    for number, rows in rows_by(ancestor[known]).items():
        weight = len(np.unique(sample[known][rows])) - 1
        own = np.median(relative[known][rows])
        usual[number] = (weight * own + OWN_SAMPLES * overall) / (weight + OWN_SAMPLES)
    return usual


def _steps_up(rivals: np.ndarray, label: np.ndarray, paths: Sequence[Lineage]) -> np.ndarray:
    """How many steps lead from each row's own label up to its common ancestor with each rival."""
    pairs, place = np.unique(label[:, None] * len(paths) + rivals, return_inverse=True)
    steps = [
        len(paths[own]) - len(common_ancestry([paths[own], paths[rival]]))
        for own, rival in zip(*np.divmod(pairs, len(paths)), strict=True)
    ]
    return np.array(steps)[place].reshape(rivals.shape)


def _quantile(values: np.ndarray, share: float) -> float:
    finite = values[np.isfinite(values)]
    return float(np.quantile(finite, share)) if len(finite) else np.nan
