"""What a library answers for each of its own samples, when that sample or its label is left out."""

from collections import Counter
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from speclib.taxa.answers import Answer, Judge
from speclib.taxa.discriminant import Members
from speclib.taxa.limits import OWN_SAMPLES, rows_by
from speclib.taxa.model import Learned, Model
from speclib.taxa.trials import Trial

Result = Literal["right", "ancestor", "wrong", "unanswered", "untested"]


class Outcome(NamedTuple):
    sample: int
    label: int
    answer: Answer | None  # with the sample left out; None if nothing else was in the library
    result: Result  # untested if the label has no other sample
    as_stranger: Answer | None  # with its whole label left out
    suspect: bool

    @property
    def taken_for(self) -> int | None:
        """The label that the sample is identified as, when its own is absent."""
        stranger = self.as_stranger
        return stranger.label if stranger and stranger.identified else None


def outcomes(learned: Learned, members: Members, judge: Judge) -> list[Outcome]:
    """An outcome for each sample that was tested. Its replicates are joined as a search's are."""
    present = _by_sample(learned.left_out_samples, members)
    absent = _by_sample(learned.left_out_labels, members)
    suspects = set(learned.suspects.tolist())
    found = []
    for sample, trial in present.items():
        label = int(members.label[trial.spectrum[0]])
        answer = _joined_answer(trial, judge)
        result: Result = "untested"
        if answer and np.isfinite(trial.of_label(members.label[trial.spectrum])).all():
            result = _result(answer, label, learned.model)
        as_stranger = _joined_answer(absent[sample], judge, without=(label,))
        found.append(Outcome(sample, label, answer, result, as_stranger, sample in suspects))
    return found


def totals(found: Sequence[Outcome], model: Model) -> dict[str, int]:
    """The counts behind the headline of a validation."""
    results = Counter(outcome.result for outcome in found)
    siblings = Counter(path[:-1] for path in model.paths)
    return {
        "labels": len(model.paths),
        "small_labels": int((model.discriminant.samples < OWN_SAMPLES).sum()),
        "lone_labels": sum(len(path) == 1 or siblings[path[:-1]] == 1 for path in model.paths),
        "twin_labels": len(np.unique(model.limits.twins)),
        "basis": int(model.limits.basis),
        "tested": len(found) - results["untested"],
        "right": results["right"],
        "ancestor": results["ancestor"],
        "wrong": results["wrong"],
        "strangers": sum(outcome.as_stranger is not None for outcome in found),
        "strangers_named": sum(outcome.taken_for is not None for outcome in found),
        "suspects": sum(outcome.suspect for outcome in found),
    }


def _by_sample(trial: Trial, members: Members) -> dict[int, Trial]:
    return {n: trial.take(rows) for n, rows in rows_by(members.sample[trial.spectrum]).items()}


def _joined_answer(replicates: Trial, judge: Judge, without: tuple[int, ...] = ()) -> Answer | None:
    """Judge the median scores. A label off a replicate's shortlist gets the list's lowest."""
    known = np.isfinite(replicates.score)
    labels = np.unique(replicates.label[known])
    if not len(labels):
        return None
    listed = replicates.label[:, :, None] == labels
    scores = np.where(listed, replicates.score[:, :, None], -np.inf).max(axis=1)
    lowest = np.where(known, replicates.score, np.inf).min(axis=1, keepdims=True)
    medians = np.median(np.maximum(scores, lowest), axis=0)
    order = np.argsort(-medians, kind="stable")
    return judge.answer(labels[order], medians[order], without=without)


def _result(answer: Answer, label: int, model: Model) -> Result:
    if answer.identified:
        return "right" if answer.label == label else "wrong"
    if not answer.names:
        return "unanswered"
    return "ancestor" if model.paths[label][: len(answer.names)] == answer.names else "wrong"
