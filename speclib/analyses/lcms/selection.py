"""Features that tell classes of samples apart, with a permutation FDR (Kluge 2011, 3.2.4)."""

from collections.abc import Callable

import numpy as np

from speclib.errors import SpeclibError
from speclib.work import thread_count, track

Statistic = Callable[[np.ndarray, np.ndarray], np.ndarray]


def welch(values: np.ndarray, classes: np.ndarray) -> np.ndarray:
    """The root of Welch's F for each column. With two classes, it is the size of his t."""
    member = classes == np.arange(classes.max() + 1)[:, None]
    k, n = len(member), member.sum(axis=1, keepdims=True)
    values = values - values.mean(axis=0)
    mean = member @ values / n
    variance = (member @ values**2 - n * mean**2) / (n - 1)
    weight = n / np.maximum(variance, 1e-9 * values.var(axis=0) + 1e-30)
    share = weight / weight.sum(axis=0)
    between = (weight * (mean - (share * mean).sum(axis=0)) ** 2).sum(axis=0) / (k - 1)
    return np.sqrt(
        between / (1 + 2 * (k - 2) / (k * k - 1) * ((1 - share) ** 2 / (n - 1)).sum(axis=0))
    )


def forest(values: np.ndarray, classes: np.ndarray) -> np.ndarray:
    """Each column's importance in a random forest."""
    try:
        from sklearn.ensemble import RandomForestClassifier
    except ImportError:
        raise SpeclibError(
            'the forest needs scikit-learn. Install speclib with "[learn]" after its path.'
        ) from None
    return (
        RandomForestClassifier(200, random_state=0, n_jobs=thread_count())
        .fit(values, classes)
        .feature_importances_
    )


def permutation_q_values(
    statistic: Statistic, values: np.ndarray, classes: np.ndarray, permutations: int, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """The scores, and the rate at which shuffled classes give scores as high. Rows are samples."""
    rng, score = np.random.default_rng(seed), statistic(values, classes)
    ranked = np.sort(score)
    called = len(score) - np.searchsorted(ranked, ranked)
    false = np.ones(len(score))  # the data themselves are one permutation
    for _ in track(range(permutations), "Permuting", permutations):
        null = np.sort(statistic(values, rng.permutation(classes)))
        false += len(null) - np.searchsorted(null, ranked * (1 - 1e-12))
    rates = np.minimum.accumulate(np.minimum(false / (permutations + 1) / called, 1))
    return score, rates[np.searchsorted(ranked, score)]
