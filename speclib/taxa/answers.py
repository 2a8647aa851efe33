"""From a spectrum's scores to the most exact name that they support."""

import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from speclib.taxa.lineages import Lineage, common_ancestry
from speclib.taxa.model import Model
from speclib.taxa.trials import SHORTLIST

# The labels that an answer leaves out may together be this likely, divided by the caution.
_DOUBT = 0.03
_ANY_SPECIES = re.compile(r"[ _]spp?\.?$")


class Answer(NamedTuple):
    label: int  # the best one
    score: float
    fits: bool  # whether the spectrum is as like it as its own left-out samples are
    candidates: tuple[int, ...]  # the best label, and those that do about as well
    names: Lineage  # the ancestors that are supported, and last the label if that is too
    confidences: tuple[float, ...]  # for each of the names
    identified: bool  # whether the names end in the label

    @property
    def taxon(self) -> str | None:
        return self.names[-1] if self.names else None

    @property
    def confidence(self) -> float | None:
        return self.confidences[-1] if self.names else None

    def up_to(self, ancestry: Lineage) -> "Answer":
        """The same answer, with no name below what it shares with this ancestry."""
        depth = len(common_ancestry([self.names, ancestry]))
        if depth == len(self.names):
            return self
        return self._replace(
            names=self.names[:depth],
            confidences=self.confidences[:depth],
            fits=self.fits and not self.identified,
            identified=False,
        )


def highest(scores: np.ndarray, count: int) -> np.ndarray:
    """Return the places of the `count` highest scores, best first. A tie goes to the earlier."""
    if len(scores) < max(10 * count, 200):
        return (-scores).argsort(kind="stable")[:count]
    (places,) = (scores >= np.partition(scores, -count)[-count]).nonzero()
    return places[(-scores[places]).argsort(kind="stable")[:count]]


class Judge:
    """A model's limits at one level of caution."""

    def __init__(self, model: Model, caution: float) -> None:
        self.model = model
        self._paths, self._limits = model.paths, model.limits
        self.floors = model.limits.lowest(caution)
        self._needed = max(0.5, 1 - _DOUBT / caution)
        # An ancestor is rarely wrong, so only the size of the trial limits its confidence.
        tested = model.limits.tested
        self._ancestors_ceiling = max((tested + 0.5) / (tested + 1), model.limits.ceiling)
        self.twins: dict[int, list[int]] = defaultdict(list)
        for one, other in model.limits.twins.tolist():
            self.twins[one].append(other)
            self.twins[other].append(one)

    def answer_all(self, scores: np.ndarray, rivals: tuple[int, ...] = ()) -> Answer:
        """Judge a spectrum by its score for every label."""
        labels = highest(scores, SHORTLIST)
        return self.answer(labels, scores[labels], rivals=rivals)

    def answer(
        self,
        labels: np.ndarray,
        scores: np.ndarray,
        rivals: tuple[int, ...] = (),
        without: tuple[int, ...] = (),
    ) -> Answer:
        """Judge a spectrum by its best labels and their scores, best first.

        `rivals` are candidates whatever they score: the labels that its replicates fit. The labels
        in `without` are passed over, as one that a trial has left out must be.
        """
        if without:
            kept = ~np.isin(labels, without)
            labels, scores = labels[kept], scores[kept]
        odds = np.exp((scores - scores[0]) / self._limits.temperature)
        shares = odds / odds.sum()
        likely = labels[: shares.cumsum().searchsorted(self._needed) + 1].tolist()
        best, path = likely[0], self._paths[likely[0]]
        others = (x for x in (*self.twins.get(best, ()), *rivals) if x not in without)
        candidates = tuple(dict.fromkeys([*likely, *others]))
        vague = self._vague(candidates) if len(candidates) > 1 else ()
        if vague and not np.isin(labels, vague).all():
            return self.answer(labels, scores, rivals, without + vague)
        fits = bool(rivals) or bool(scores[0] >= self.floors[best])
        confidences = []
        for depth in range(1, len(path)):
            limit = self._limits.ancestors[best, len(path) - depth - 1]
            if not (fits or scores[0] >= limit) or not all(self._within(candidates, path[:depth])):
                break
            inside = shares[self._within(tuple(labels.tolist()), path[:depth])].sum()
            confidences.append(min(float(inside), self._ancestors_ceiling))
        identified = fits and len(candidates) == 1
        if identified:
            confidences.append(min(float(shares[0]), self._limits.ceiling))
        names = path[: len(confidences)]
        rounded = tuple(round(confidence, 4) for confidence in confidences)
        return Answer(best, float(scores[0]), fits, candidates, names, rounded, identified)

    def _vague(self, candidates: tuple[int, ...]) -> tuple[int, ...]:
        """The candidates that take in another, as `Ovis` or `Ovis sp.` does `Ovis aries`."""
        exact = [label for label in candidates if not _ANY_SPECIES.search(self._paths[label][-1])]
        vague = []
        for label in candidates:
            path = self._paths[label]
            scope = path if label in exact or len(path) == 1 else path[:-1]
            if any(self._within(tuple(other for other in exact if other != label), scope)):
                vague.append(label)
        return tuple(vague)

    def _within(self, labels: tuple[int, ...], ancestry: Lineage) -> list[bool]:
        return [self._paths[label][: len(ancestry)] == ancestry for label in labels]
