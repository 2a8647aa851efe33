"""From a spectrum's scores to the most exact name that they support."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from speclib.taxa.lineages import Lineage
from speclib.taxa.model import Model

_DOUBT = 0.03  # divided by the caution: how likely all other names together may be


class Answer(NamedTuple):
    label: int  # the best one
    fits: bool  # whether the spectrum is as like it as its own left-out samples are
    candidates: tuple[int, ...]  # the best label, and those that fit about as well
    names: Lineage  # the ancestors that are supported, and last the label if that is too
    confidences: tuple[float, ...]  # for each of the names
    identified: bool


class Judge:
    """A model's limits at one level of caution."""

    def __init__(self, model: Model, caution: float) -> None:
        self._paths, self._limits = model.paths, model.limits
        self.floors = model.limits.lowest(caution)
        self._needed = max(0.5, 1 - _DOUBT / caution)
        self._highest = (model.limits.tested + 0.5) / (model.limits.tested + 1)
        self._twins: dict[int, list[int]] = defaultdict(list)
        for one, other in model.limits.twins.tolist():
            self._twins[one].append(other)
            self._twins[other].append(one)

    def answer(self, labels: np.ndarray, scores: np.ndarray) -> Answer:
        """Judge one spectrum by its best labels and their scores, best first."""
        odds = np.exp((scores - scores[0]) / self._limits.temperature)
        shares = odds / odds.sum()
        likely = labels[: np.searchsorted(np.cumsum(shares), self._needed) + 1].tolist()
        best, path = likely[0], self._paths[likely[0]]
        candidates = tuple(dict.fromkeys([*likely, *self._twins.get(best, ())]))
        fits = bool(scores[0] >= self.floors[best])
        share_of = dict(zip(labels.tolist(), shares.tolist(), strict=True))
        confidences = []
        for depth in range(1, len(path) + 1):
            steps_up = len(path) - depth
            if steps_up:
                near_enough = fits or scores[0] >= self._limits.ancestors[best, steps_up - 1]
                holds_all = all(self._paths[other][:depth] == path[:depth] for other in candidates)
            else:
                near_enough, holds_all = fits, len(candidates) == 1
            if not (near_enough and holds_all):
                break
            inside = (
                x for label, x in share_of.items() if self._paths[label][:depth] == path[:depth]
            )
            ceiling = max(self._highest * (steps_up > 0), self._limits.ceiling)
            confidences.append(min(sum(inside), ceiling))
        names = path[: len(confidences)]
        return Answer(best, fits, candidates, names, tuple(confidences), names == path)
