"""A library tried on itself: each sample, and each label, scored by a fit that never saw it."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from speclib.spectra.peaklists import places_within
from speclib.taxa.discriminant import Aligned, Members, fit
from speclib.taxa.lineages import Lineage
from speclib.work import ahead, track

SHORTLIST = 16  # labels kept for each spectrum
_BLOCK = 250  # spectra scored at once
# A small library is fitted again for every sample or label. A large one leaves out many at a time.
_FEWEST_FOLDS, _MOST_FOLDS = 5, 40
_FOLD_BUDGET = 8000  # spectra times folds


class Trial(NamedTuple):
    """A row for each spectrum that was left out, with the labels that scored best for it."""

    spectrum: np.ndarray  # its place among the members
    label: np.ndarray  # [row, place]; its own label is among them, if the fit had that
    score: np.ndarray  # [row, place]; minus infinity where the fit had too few labels
    samples: np.ndarray  # [row, place]: how many the fit had of that label

    def take(self, rows: np.ndarray) -> "Trial":
        return Trial(*(column[rows] for column in self))

    def ranked(self, score: np.ndarray) -> "Trial":
        """The same trial with these scores, and the best first in each row."""
        order = np.argsort(-score, axis=1, kind="stable")
        columns = (np.take_along_axis(x, order, 1) for x in (self.label, score, self.samples))
        return Trial(self.spectrum, *columns)

    def of_label(self, label: np.ndarray, column: np.ndarray | None = None) -> np.ndarray:
        """Each row's score (or other column) for one label. Minus infinity where it has none."""
        values = self.score if column is None else column
        return np.where(self.label == label[:, None], values, -np.inf).max(axis=1)


def leave_out_samples(aligned: Aligned, trusted: np.ndarray, tested: np.ndarray) -> Trial:
    """Fits learn from the `trusted` spectra, and the `tested` ones are scored."""
    members = aligned.members
    label_of_sample = np.zeros(members.sample.max() + 1, dtype=np.int64)
    label_of_sample[members.sample] = members.label
    fold = _dealt(np.argsort(label_of_sample, kind="stable"), members)
    return _trial(aligned, fold[members.sample], trusted, tested, "Leaving out samples")


def leave_out_labels(
    aligned: Aligned, trusted: np.ndarray, tested: np.ndarray, paths: Sequence[Lineage]
) -> Trial:
    """Relatives go to different folds, so that each label meets its nearest rival."""
    members = aligned.members
    fold = _dealt(np.array(sorted(range(len(paths)), key=paths.__getitem__)), members)
    return _trial(aligned, fold[members.label], trusted, tested, "Leaving out labels")


def spread_over_samples(members: Members, most: int) -> np.ndarray:
    """Marks at most so many spectra: one of every sample first, and the labels in turn."""
    replicate = places_within(members.sample)
    turn = places_within(members.label * (replicate.max() + 1) + replicate)
    chosen = np.zeros(len(turn), dtype=bool)
    chosen[np.lexsort((turn, replicate))[:most]] = True
    return chosen


def _dealt(order: np.ndarray, members: Members) -> np.ndarray:
    """A fold for each item, dealt like cards in this order."""
    folds = np.clip(_FOLD_BUDGET // len(members.label), _FEWEST_FOLDS, _MOST_FOLDS)
    fold = np.empty(len(order), dtype=np.int64)
    fold[order] = np.arange(len(order)) % folds
    return fold


def _trial(
    aligned: Aligned, fold: np.ndarray, trusted: np.ndarray, tested: np.ndarray, what: str
) -> Trial:
    tasks = [
        partial(_fold, aligned, trusted & (fold != k), np.flatnonzero(tested & (fold == k)))
        for k in np.unique(fold[tested])
    ]
    parts = [part for parts in track(ahead(tasks), what, len(tasks)) for part in parts]
    trial = Trial(*map(np.concatenate, zip(*parts, strict=True)))
    return trial.take(np.argsort(trial.spectrum))


def _fold(aligned: Aligned, used: np.ndarray, left_out: np.ndarray) -> list[Trial]:
    members, discriminant, parts = aligned.members, fit(aligned, used), []
    for start in range(0, len(left_out), _BLOCK):
        spectra = left_out[start : start + _BLOCK]
        cosine = discriminant.score(members.peaks.take(spectra)).cosine
        cosine = np.where(discriminant.samples > 0, cosine, -np.inf)
        is_own = np.arange(cosine.shape[1]) == members.label[spectra, None]
        label = _shortlists(cosine + 2 * is_own)
        score = np.take_along_axis(cosine, label, 1).astype(np.float64)
        parts.append(Trial(spectra, label, score, discriminant.samples[label]))
    return parts


def _shortlists(scores: np.ndarray) -> np.ndarray:
    """The columns of each row's highest scores, best first. The many others are not sorted."""
    kept = min(SHORTLIST, scores.shape[1])
    best = np.sort(np.argpartition(-scores, kept - 1, axis=1)[:, :kept], axis=1)
    order = np.argsort(-np.take_along_axis(scores, best, 1), axis=1, kind="stable")
    return np.take_along_axis(best, order, 1)
