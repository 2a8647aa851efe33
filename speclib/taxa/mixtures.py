"""Spectra that hold two organisms.

A stranger also lies between two labels, and has some peaks of each. A mixture differs in having
all of them: it shows the peaks that only the one has, and those that only the other has.
"""

from typing import NamedTuple

import numpy as np

from speclib.spectra.peaklists import PeakLists
from speclib.taxa.answers import Answer, Judge, highest
from speclib.taxa.discriminant import Scores
from speclib.taxa.limits import OWN_SAMPLES, SHARES, Basis, corrected
from speclib.taxa.model import Model
from speclib.taxa.vectors import moved

_TRIED = 8  # labels, for each of the two parts
# The weights of one part against the other. On the scale of fourth roots, 0.5 is a sixteenth.
_RATIOS = np.array([0.35, 0.5, 0.7, 1.0, 1.4, 2.0, 2.8], dtype=np.float32)
_DEPTHS = (1, 1.4, 2)  # times the usual number of peaks, since two organisms have more than one
_OWN = 3  # times the other part's value: what a label has above that is its own
_DISTINCT = 0.15  # of a label's length must be its own, or it could hide behind the other
_SEEN = 0.25  # of its value in the label's mean, at which a peak counts as shown
_SHOWN = 1 / 3  # of a label's limit: the share of its own peaks that must be shown
_RELATIVES = 0.5  # of a label's limit: two labels whose means are more alike are relatives
_SHOWN_OF_RELATIVES = 0.55
_PARTIAL = 0.45  # of a label's limit: what it must score once the other is taken out
_LEAD = 0.7  # what a lead over a relative is worth, with the other part's noise in the scores
_SLACK = 0.02  # in score, since a blend of two means is only a rough model of a mixture
_PART_SLACK = 0.1  # the same for one part, on whose smaller share of the signal it all falls
_GOOD = 0.7  # the quantile of a label's samples that counts as a good one


class Mixture(NamedTuple):
    second: int  # the label that best explains the peaks that the first one leaves
    parts: tuple[Answer, ...]  # an answer for each of the two, or none if that is not certain


def may_be_mixed(judge: Judge, scores: np.ndarray, first: np.ndarray) -> np.ndarray:
    """Tell for each row of scores whether `find_mixture` could find two parts. This is far faster.

    Some label must score well enough once the row's `first` label is taken out.
    """
    rows = np.arange(len(first))
    overlap = judge.model.discriminant.between_labels[first]
    partial = _partial(scores, scores[rows, first, None], overlap)
    partial[rows, first] = -np.inf
    floors = np.broadcast_to(judge.floors, scores.shape)
    if scores.shape[1] > _TRIED:
        floors = judge.floors[np.argpartition(partial, -_TRIED, axis=1)[:, -_TRIED:]]
    return partial.max(axis=1) >= _PARTIAL * (judge.floors[first] + floors.min(axis=1)) / 2


def _partial(scores: np.ndarray, taken: np.ndarray, overlap: np.ndarray) -> np.ndarray:
    """Return the labels' partial correlations, once a label that scores `taken` is taken out."""
    overlap = overlap.clip(-0.999, 0.999)
    return (scores - overlap * taken) / np.sqrt(np.maximum(1 - taken**2, 0.01) * (1 - overlap**2))


def find_mixture(
    judge: Judge, peaks: PeakLists, max_peaks: int, scores: Scores, best: Answer
) -> Mixture | None:
    """Look for a second organism in one spectrum. Returns None where there is no sign of one.

    `peaks` are all that it has, `scores` are for every label, and `best` is its answer so far.
    """
    if len(scores.cosine) < 2:
        return None
    first = best.label
    query = _Query(judge.model, peaks, max_peaks, scores, first)
    second = query.best_partner(first)
    together = query.pair_score(first, second)
    if together <= best.score:
        is_pure = best.fits and judge.model.limits.basis == Basis.SAMPLES
        return None if is_pure else Mixture(second, ())
    if not _holds_both(query, judge, first, second, together):
        return Mixture(second, ())
    one = _part(query, judge, second, together)
    other = _part(query, judge, first, together)
    is_clear = (
        first in one.candidates
        and second in other.candidates
        and set(one.candidates).isdisjoint(other.candidates)
    )
    return Mixture(second, (one, other) if is_clear else ())


def _holds_both(query: "_Query", judge: Judge, first: int, second: int, together: float) -> bool:
    discriminant = judge.model.discriminant
    floor = judge.floors[[first, second]].mean()
    shown = min(query.shown(first, second), query.shown(second, first))
    partial = min(query.beside(label)[1][0] for label in (first, second))
    # A new strain shares chance peaks with each of two relatives, and so passes for their mixture.
    # Only the means of several samples are rid of those peaks.
    are_relatives = discriminant.between_labels[first, second] > _RELATIVES * floor
    if are_relatives and discriminant.samples[[first, second]].min() < OWN_SAMPLES:
        return False
    least_shown = _SHOWN_OF_RELATIVES if are_relatives else _SHOWN
    return bool(
        together >= floor - _SLACK and shown >= least_shown * floor and partial >= _PARTIAL * floor
    )


def _part(query: "_Query", judge: Judge, other: int, together: float) -> Answer:
    """Judge the part that is beside `other`, by the score that it would have alone.

    Of the signal that the other part leaves, this one explains some. The rest counts against it,
    but for what even a good sample of the other leaves. So a faint part is not named, since it
    could as well be a relative.
    """
    limits, beside = judge.model.limits, query.scores[other] ** 2
    good = min(limits.usual[other] + np.interp(_GOOD, SHARES, limits.members), 1)
    explained = max(together**2 - beside, 1e-6)
    unexplained = max(1 - together**2 - beside * (1 / good**2 - 1), 0)
    alone = np.sqrt(explained / (explained + unexplained)) + _PART_SLACK
    if limits.basis != Basis.SAMPLES:  # nothing is known of what a good sample leaves
        alone = 1.0
    # A relative in the library may serve as well in its place.
    labels, partial = query.beside(other)
    return judge.answer(labels, alone + _LEAD * (partial - partial[0]))


class _Query:
    """One spectrum at the drift of its best label, with other labels moved to meet it."""

    def __init__(
        self, model: Model, peaks: PeakLists, max_peaks: int, scores: Scores, first: int
    ) -> None:
        self._model, self.scores = model, scores.cosine
        self._ppm = scores.ppm[first] - scores.ppm
        self._means: dict[int, np.ndarray] = {}
        depths = {min(round(x * max_peaks), len(peaks.mz)) for x in _DEPTHS}
        lists = PeakLists.joined([peaks.tallest(depth) for depth in sorted(depths)])
        vectors = model.discriminant.axis.vectors(lists, scores.ppm[first])
        self._vectors, self._damped = vectors.toarray(), vectors @ model.discriminant.directions

    def beside(self, label: int) -> tuple[np.ndarray, np.ndarray]:
        """The best other labels, and their partial correlations once this one is taken out."""
        overlap = self._model.discriminant.between_labels[label]
        partial = _partial(self.scores, self.scores[label], overlap)
        others = highest(partial, _TRIED + 1)
        others = others[others != label][:_TRIED]
        return others, partial[others]

    def best_partner(self, label: int) -> int:
        """The label whose peaks, where this one lacks them, are most like the spectrum's."""
        others = self.beside(label)[0].tolist()
        means = self._move([label, *others])
        own = np.maximum(means[1:] - _OWN * means[0], 0)
        lengths = np.sqrt(np.einsum("ij,ij->i", own, own))
        return others[np.argmax(own @ self._vectors[0] / np.maximum(lengths, 1e-9))]

    def pair_score(self, one: int, other: int) -> float:
        """The score for both together. A shared peak does not add up, on this scale."""
        discriminant = self._model.discriminant
        blends = np.maximum(self._mean(one), _RATIOS[:, None] * self._mean(other))
        damped = blends @ discriminant.directions
        products = blends @ self._vectors.T - damped @ self._damped.T
        theirs = np.einsum("ij,ij->i", blends, blends) - (damped**2).sum(axis=1)
        ours = np.maximum(1 - (self._damped**2).sum(axis=1), 1e-6)
        cosine = (products / np.sqrt(theirs[:, None] * ours)).max()
        samples = discriminant.samples[[one, other]].mean()
        return float(corrected(cosine, samples, self._model.limits.likeness))

    def shown(self, label: int, beside: int) -> float:
        """The share of the label's own signal that the spectrum shows."""
        mean = self._mean(label)
        own = self._own_part(label, beside) ** 2
        if own.sum() < _DISTINCT**2 * (mean**2).sum():
            return 0.0
        return float(own[self._vectors[0] > _SEEN * mean].sum() / own.sum())

    def _own_part(self, label: int, beside: int) -> np.ndarray:
        return np.maximum(self._mean(label) - _OWN * self._mean(beside), 0)

    def _mean(self, label: int) -> np.ndarray:
        return self._means[label] if label in self._means else self._move([label])[0]

    def _move(self, labels: list[int]) -> np.ndarray:
        """Return these labels' means at the spectrum's drift, and keep them."""
        discriminant = self._model.discriminant
        tolerance, bins, *_ = discriminant.axis
        means = moved(discriminant.mean_rows[labels], tolerance, bins, self._ppm[labels])
        self._means.update(zip(labels, means, strict=True))
        return means
