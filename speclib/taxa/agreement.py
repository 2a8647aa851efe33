"""Whether the replicates of a sample tell the same story, and their scores taken together."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from speclib.taxa.answers import Answer, Judge
from speclib.taxa.lineages import common_ancestry

_APART = 0.6  # of the best replicate's score for the leading label: below that, it is other stuff


class Agreement(NamedTuple):
    scores: np.ndarray  # for every label, the median over the replicates that belong together
    central: int  # the replicate that is nearest to those medians
    conflict: Answer | None  # the sample's answer, if replicates support different names
    dissent: dict[int, str]  # for each replicate that differs, how it does


def compare_replicates(
    scores: np.ndarray, answers: Sequence[tuple[Answer, ...]], judge: Judge
) -> Agreement:
    """`scores` has a row for each replicate, and `answers` one answer each, or two for a mixture.

    The median is used because the replicates' mean spectrum would score higher than any single
    one, for a stranger as well.
    """
    paths = judge.model.paths
    leader = int((np.median(scores, axis=0) + scores.max(axis=0)).argmax())
    together = np.flatnonzero(scores[:, leader] >= _APART * scores[:, leader].max())
    together = together if len(together) else np.arange(len(scores))
    medians = np.median(scores[together], axis=0)
    # Of two replicates that are equally near, the better one is taken.
    central = int(together[np.abs(scores[together, leader] - medians[leader] - 1e-6).argmin()])
    joined = judge.answer_all(medians)

    dissent, rivals, shared = {}, [], joined.names
    for i, parts in enumerate(answers):
        fitted = [label for part in parts if part.fits for label in part.candidates]
        names = parts[0].names
        if fitted and set(fitted).isdisjoint(joined.candidates):
            dissent[i] = f"fits {paths[fitted[0]][-1]}"
            rivals += fitted
        elif not fitted and len(common_ancestry([names, paths[joined.label]])) < len(names):
            dissent[i] = f"belongs to {names[-1]}"
            shared = common_ancestry([shared, names])
        elif i not in together:
            dissent[i] = "is unlike the others"
    conflict = None
    if rivals:
        conflict = judge.answer_all(medians, tuple(dict.fromkeys(rivals))).up_to(shared)
    elif shared != joined.names:
        conflict = joined.up_to(shared)
    return Agreement(medians, central, conflict, dissent)
