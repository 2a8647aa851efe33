"""The features of a matrix that differ between classes of samples."""

import logging
from collections import Counter
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from speclib.analyses.lcms.matrices import Matrix
from speclib.analyses.lcms.selection import forest, permutation_q_values, welch
from speclib.errors import InputError
from speclib.figures import draw
from speclib.rows import Rows

log = logging.getLogger("speclib")

METHODS = {"welch": (welch, 1000), "forest": (forest, 30)}  # with their usual permutations


def select(
    matrix: Matrix, path: Path, method: str, classes: Sequence[str], replicates: int,
    permutations: int | None, seed: int,
) -> Rows:  # fmt: skip
    """`path` is the file that gave the labels."""
    if not any(matrix.labels) or not matrix.features:
        cause = "no sample has peaks and a label; add a column 'label', or give --labels"
        raise InputError(path, cause)
    if lacking := [name for name, x in zip(matrix.samples, matrix.labels, strict=True) if not x]:
        log.warning(
            "Samples without a label are left out: %d, such as %r", len(lacking), lacking[0]
        )
    values, labels = _subjects(matrix, replicates, path)
    names = _classes(labels, classes, path)
    kept = np.isin(labels, names)
    values, number = values[kept], np.searchsorted(names, np.array(labels)[kept])
    statistic, usual = METHODS[method]
    score, q = permutation_q_values(statistic, values, number, permutations or usual, seed)
    highest = np.argmax([values[number == k].mean(axis=0) for k in range(len(names))], axis=0)
    order = np.argsort(-score, kind="stable")
    rows = ((matrix.features[k], float(score[k]), float(q[k]), names[highest[k]]) for k in order)
    result = Rows(("feature", "score", "q_value", "highest_in"), rows)
    best = result[:6], values[:, order[:6]], np.array(names)[number]
    return result.drawn_by(partial(draw, "analyses.lcms.figures.markers", *best))


def _classes(labels: list[str], chosen: Sequence[str], path: Path) -> list[str]:
    counts = Counter(label for label in labels if label and (not chosen or label in chosen))
    if len(counts) < max(2, len(chosen)) or min(counts.values()) < 2:
        found = ", ".join(f"{label} {n}" for label, n in list(Counter(labels).items())[:10])
        raise InputError(
            path, f"needs two or more classes, of two or more samples. It has: {found}"
        )
    return sorted(counts)


def _subjects(matrix: Matrix, replicates: int, path: Path) -> tuple[np.ndarray, list[str]]:
    """Replicates become one sample, so that no test or permutation can part them."""
    values, subject = matrix.values, np.unique(matrix.subjects, return_inverse=True)[1]
    if values.min() >= 0 and values.any():  # else they are logarithms already
        values = np.log1p(values / np.quantile(values[values > 0], 0.05))
    if replicates > 1:
        subject = np.arange(len(values)) // replicates
    label = dict(zip(subject.tolist(), matrix.labels, strict=True))
    for sample, own, number in zip(matrix.samples, matrix.labels, subject.tolist(), strict=True):
        if label[number] != own:
            raise InputError(path, f"{sample!r} and its replicates have different labels")
    if len(label) == len(values) >= 20 and _come_in_pairs(values):
        message = "%s: its rows look like pairs of replicates. If they are, give `--replicates 2`."
        log.warning(message, path)
    sums = np.zeros((len(label), values.shape[1]))
    np.add.at(sums, subject, values)
    return sums / np.bincount(subject)[:, None], [label[k] for k in range(len(label))]


def _come_in_pairs(values: np.ndarray) -> bool:
    steps = np.linalg.norm(np.diff(values, axis=0), axis=1)
    return bool(np.median(steps[::2]) < 0.7 * np.median(steps[1::2]))
