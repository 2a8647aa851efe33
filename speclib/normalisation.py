"""How much of each sample was loaded, judged by the features that do not change."""

import numpy as np

from speclib.differences import FEWEST_FEATURES, estimate, loading, moments

_ENOUGH = 30  # features, for a steady median


def class_loading(logs: np.ndarray, classes: np.ndarray) -> np.ndarray:
    """Return what to subtract from each sample so that the commonest change is none.

    `logs` are by [feature, sample], with NaN for a missing value. Two things mislead a plain
    median. A faint sample keeps only the high values of a faint feature, so the features with the
    fewest gaps are used. And changes in one direction pull the median along, so the classes are
    then brought together at the mode of their differences.
    """
    steady = _best_seen(logs)
    offsets = loading(logs[steady])
    level = moments(logs - offsets)[1]
    for sample in np.flatnonzero(np.isnan(logs[steady]).all(axis=0)):
        own = logs[:, sample] - level
        offsets[sample] = 0 if np.isnan(own).all() else np.nanmedian(own)

    evened = logs[steady] - offsets
    names, sizes = np.unique(classes, return_counts=True)
    largest = names[sizes.argmax()]
    for name in names[names != largest]:
        found = estimate(evened[:, classes == largest], evened[:, classes == name], "welch")
        tested = ~np.isnan(found.error)
        if tested.sum() >= FEWEST_FEATURES:
            usual_error = float(np.median(found.error[tested]))
            offsets[classes == name] += _clear_mode(found.change[tested], usual_error)
    return offsets - offsets.mean()


def _best_seen(logs: np.ndarray) -> np.ndarray:
    """Mark the better half of the features that most samples show, or else the best few."""
    seen = (~np.isnan(logs)).sum(axis=1)
    wanted = max((2 * seen > logs.shape[1]).sum() // 2, _ENOUGH)
    return seen >= np.sort(seen)[-wanted:].min(initial=logs.shape[1])


def _clear_mode(changes: np.ndarray, error: float) -> float:
    """Return where the changes crowd, or 0 if chance could put it there.

    This is Tukey's biweight, started from their shortest third. It reaches three times as far as
    they scatter, which is their standard `error`, or more if that third is wider.
    """
    changes = np.sort(changes)
    third = len(changes) // 3
    widths = changes[third:] - changes[: len(changes) - third]
    start = int(widths.argmin())
    centre = changes[start : start + third + 1].mean()
    scatter = max(error, widths[start] / 1.5)
    for _ in range(30):
        weights = np.maximum(1 - ((changes - centre) / (3 * scatter)) ** 2, 0) ** 2
        centre = weights @ changes / weights.sum()
    return float(centre) if abs(centre) > 3 * scatter / np.sqrt(weights.sum()) else 0.0
