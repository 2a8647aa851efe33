"""The samples that `lcms select` compares: chosen, normalised, and with replicates averaged."""

import logging
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from speclib.analyses.lcms.matrices import Matrix
from speclib.differences import FEWEST_FEATURES, moments
from speclib.errors import InputError
from speclib.ingest.sheets.cells import warn_of_spellings
from speclib.normalisation import class_loading

log = logging.getLogger("speclib")

_PAIRED_SHARE = 2 / 3  # of the smaller class, from which two classes are compared in pairs
NOTABLE_LOADING = 1.2  # times


class Design(NamedTuple):
    """A sample here is one subject in one class, however many runs it had."""

    logs: np.ndarray  # to base 10, by [feature, sample], with NaN for a gap
    loading: np.ndarray  # what was subtracted from each sample
    classes: np.ndarray  # each sample's place in `names`
    subjects: np.ndarray  # numbered from 0
    names: list[str]

    def sides(self, first: int, second: int) -> tuple[np.ndarray, np.ndarray, bool]:
        """Return the samples by which two classes are compared, and whether they are in pairs."""
        one, other = (np.flatnonzero(self.classes == number) for number in (first, second))
        shared, in_one, in_other = np.intersect1d(
            self.subjects[one], self.subjects[other], return_indices=True
        )
        if len(shared) >= max(2, _PAIRED_SHARE * min(len(one), len(other))):
            return one[in_one], other[in_other], True
        return one, other, False

    def shuffled(self, rng: np.random.Generator) -> np.ndarray:
        """Return the classes, swapped within each subject that has several, and among the rest."""
        has_several = np.bincount(self.subjects)[self.subjects] > 1
        block = np.where(has_several, self.subjects, -1)
        classes = np.empty_like(self.classes)
        at_random = np.lexsort((rng.random(len(block)), block))
        classes[np.argsort(block, kind="stable")] = self.classes[at_random]
        return classes


def design_of(
    matrix: Matrix, chosen: Sequence[str], replicates: int, normalise: bool, path: Path
) -> Design:
    """Return the design of a matrix of logarithms. `path` is the file that gave the labels."""
    _check_labels(matrix, path)
    subjects = _subjects(matrix, replicates, path)
    labels = np.array(matrix.labels)
    usable = _have_values(matrix) & (labels != "")
    names = _class_names(set(zip(subjects[usable], labels[usable], strict=True)), chosen, path)
    kept = usable & np.isin(labels, names)
    logs, classes = matrix.values[kept].T, np.searchsorted(names, labels[kept])
    normalise = normalise and _shows_loading(logs)
    loading = class_loading(logs, np.zeros_like(classes)) if normalise else np.zeros(len(classes))
    logs = logs - loading

    # Replicates are averaged so that no test or permutation can treat them as independent.
    subject = np.unique(subjects[kept], return_inverse=True)[1]
    samples, sample = np.unique(subject * len(names) + classes, return_inverse=True)
    if subject.max() + 1 == len(classes) >= 20 and _come_in_pairs(logs):
        message = "%s: its rows look like pairs of replicates. If they are, give `--replicates 2`."
        log.warning(message, path)
    means = [moments(logs[:, sample == number])[1] for number in range(len(samples))]
    design = Design(
        logs=np.column_stack(means),
        loading=np.bincount(sample, loading) / np.bincount(sample),
        classes=samples % len(names),
        subjects=samples // len(names),
        names=names,
    )
    return _with_even_classes(design) if normalise else design


def _check_labels(matrix: Matrix, path: Path) -> None:
    if not any(matrix.labels) or np.isnan(matrix.values).all():
        cause = "no sample has peaks and a label; add a column 'label', or give --labels"
        raise InputError(path, cause)
    warn_of_spellings("Labels", matrix.labels, set(matrix.labels))
    warn_of_spellings("Subjects", matrix.subjects, set(matrix.subjects))
    lacking = [name for name, label in zip(matrix.samples, matrix.labels, strict=True) if not label]
    if lacking:
        message = "Samples without a label are left out: %d, such as %r"
        log.warning(message, len(lacking), lacking[0])


def _have_values(matrix: Matrix) -> np.ndarray:
    empty = np.isnan(matrix.values).all(axis=1)
    if empty.any():
        message = "Samples without any value are left out: %d, such as %r"
        log.warning(message, empty.sum(), matrix.samples[empty.argmax()])
    return ~empty


def _subjects(matrix: Matrix, replicates: int, path: Path) -> np.ndarray:
    """Return each row's subject. Each `replicates` neighbouring rows have the same one."""
    rows = np.arange(len(matrix.samples))
    first_row = rows - rows % replicates
    labels = np.array(matrix.labels)
    for row in rows[labels != labels[first_row]]:
        raise InputError(path, f"{matrix.samples[row]!r} and its replicates have different labels")
    subjects = np.array([name or f"row {row}" for row, name in enumerate(matrix.subjects)])
    return subjects if (subjects == subjects[first_row]).all() else first_row


def _class_names(samples: set[tuple[str, str]], chosen: Sequence[str], path: Path) -> list[str]:
    """Return the classes to compare, given the subject and the label of each sample."""
    sizes = Counter(sorted(str(label) for _, label in samples))
    names = [name for name in sizes if not chosen or name in chosen]
    alone = [name for name in names if sizes[name] == 1] if len(names) > 2 else []
    if len(names) - len(alone) < 2 or set(chosen) - set(names):
        listed = ", ".join(f"{name} {size}" for name, size in list(sizes.items())[:10])
        cause = f"needs two or more classes, of two or more samples. It has: {listed}"
        raise InputError(path, cause)
    if alone:
        log.warning("Classes of one sample are left out: %d, such as %r", len(alone), alone[0])
    return [name for name in names if name not in alone]


def _shows_loading(logs: np.ndarray) -> bool:
    if (moments(logs)[0] > 1).sum() >= FEWEST_FEATURES:
        return True
    message = "Fewer than %d features cannot show the loading, so samples are not normalised."
    log.warning(message, FEWEST_FEATURES)
    return False


def _with_even_classes(design: Design) -> Design:
    """Bring the classes together, and say so if their loading differed."""
    rest = class_loading(design.logs, design.classes)
    loading = design.loading + rest
    by_class = np.bincount(design.classes, loading) / np.bincount(design.classes)
    if (times := 10 ** np.ptp(by_class)) > NOTABLE_LOADING:
        message = "Most features are %.2f times as high in %r as in %r. That is taken for loading."
        log.info(message, times, design.names[by_class.argmax()], design.names[by_class.argmin()])
    return design._replace(logs=design.logs - rest, loading=loading)


def _come_in_pairs(logs: np.ndarray) -> bool:
    """Return whether runs 1 and 2, 3 and 4, ... are much closer than runs 2 and 3, 4 and 5, ..."""
    steps = np.nan_to_num(moments(np.abs(np.diff(logs, axis=1)).T)[1])
    return bool(np.median(steps[::2]) < 0.7 * np.median(steps[1::2]))
