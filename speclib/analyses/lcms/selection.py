"""`lcms select`: the features that tell classes of samples apart (Kluge 2011, section 3.2.4)."""

import logging
from collections import Counter
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from speclib.analyses.lcms.matrices import Matrix
from speclib.differences import welch
from speclib.errors import InputError, SpeclibError
from speclib.figures import draw
from speclib.rows import Rows
from speclib.significance import permutation_q_values
from speclib.work import thread_count

log = logging.getLogger("speclib")

_DRAWN = 6  # The figure shows this many of the best features.


class Comparison(NamedTuple):
    method: str  # a key of METHODS
    classes: Sequence[str]  # the labels to compare, or empty for all
    replicates: int  # how many consecutive samples are of one subject
    permutations: int | None  # None for the method's usual number
    seed: int


def forest(values: np.ndarray, classes: np.ndarray) -> np.ndarray:
    """Return each feature's importance in a random forest."""
    try:
        from sklearn.ensemble import RandomForestClassifier  # an optional dependency
    except ImportError:
        raise SpeclibError(
            'the forest needs scikit-learn. Install speclib with "[learn]" after its path.'
        ) from None
    classifier = RandomForestClassifier(200, random_state=0, n_jobs=thread_count())
    return classifier.fit(values, classes).feature_importances_


METHODS = {"welch": (welch, 1000), "forest": (forest, 30)}  # with their usual permutations


def select(matrix: Matrix, path: Path, comparison: Comparison) -> Rows:
    """Return a row for each feature, the best first. `path` is the file that gave the labels."""
    _check_labels(matrix, path)
    values, labels = _by_subject(matrix, comparison.replicates, path)
    names = _class_names(labels, comparison.classes, path)
    kept = np.isin(labels, names)
    values = values[kept]
    classes = np.searchsorted(names, np.array(labels)[kept])

    statistic, usual_permutations = METHODS[comparison.method]
    permutations = comparison.permutations or usual_permutations
    score, q_value = permutation_q_values(statistic, values, classes, permutations, comparison.seed)
    means = [values[classes == number].mean(axis=0) for number in range(len(names))]
    highest = np.argmax(means, axis=0)
    order = np.argsort(-score, kind="stable")
    rows = (
        (matrix.features[i], float(score[i]), float(q_value[i]), names[highest[i]]) for i in order
    )
    result = Rows(("feature", "score", "q_value", "highest_in"), rows)
    drawn = (result[:_DRAWN], values[:, order[:_DRAWN]], np.array(names)[classes])
    return result.drawn_by(partial(draw, "figures.differences.boxes", *drawn, "log intensity"))


def _check_labels(matrix: Matrix, path: Path) -> None:
    if not any(matrix.labels) or not matrix.features:
        cause = "no sample has peaks and a label; add a column 'label', or give --labels"
        raise InputError(path, cause)
    lacking = [name for name, label in zip(matrix.samples, matrix.labels, strict=True) if not label]
    if lacking:
        message = "Samples without a label are left out: %d, such as %r"
        log.warning(message, len(lacking), lacking[0])


def _class_names(labels: list[str], chosen: Sequence[str], path: Path) -> list[str]:
    counts = Counter(label for label in labels if label and (not chosen or label in chosen))
    if len(counts) < max(2, len(chosen)) or min(counts.values()) < 2:
        found = [f"{label} {count}" for label, count in Counter(labels).items()]
        listed = ", ".join(found[:10])
        cause = f"needs two or more classes, of two or more samples. It has: {listed}"
        raise InputError(path, cause)
    return sorted(counts)


def _by_subject(matrix: Matrix, replicates: int, path: Path) -> tuple[np.ndarray, list[str]]:
    """Return each subject's mean log intensities and its label.

    Replicates are averaged so that no test or permutation can treat them as independent.
    """
    values = matrix.values
    if values.min() >= 0 and values.any():  # Otherwise they are logarithms already.
        values = np.log1p(values / np.quantile(values[values > 0], 0.05))
    if replicates > 1:
        subject = np.arange(len(values)) // replicates
    else:
        _, subject = np.unique(matrix.subjects, return_inverse=True)
    label_of = dict(zip(subject.tolist(), matrix.labels, strict=True))
    for sample, label, number in zip(matrix.samples, matrix.labels, subject.tolist(), strict=True):
        if label_of[number] != label:
            raise InputError(path, f"{sample!r} and its replicates have different labels")
    if len(label_of) == len(values) >= 20 and _come_in_pairs(values):
        message = "%s: its rows look like pairs of replicates. If they are, give `--replicates 2`."
        log.warning(message, path)
    sums = np.zeros((len(label_of), values.shape[1]))
    np.add.at(sums, subject, values)
    labels = [label_of[number] for number in range(len(label_of))]
    return sums / np.bincount(subject)[:, None], labels


def _come_in_pairs(values: np.ndarray) -> bool:
    """Return whether rows 1 and 2, 3 and 4, ... are much closer than rows 2 and 3, 4 and 5, ..."""
    steps = np.linalg.norm(np.diff(values, axis=0), axis=1)
    return bool(np.median(steps[::2]) < 0.7 * np.median(steps[1::2]))
