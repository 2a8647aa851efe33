"""Which cutting rates differ between groups, given each sample's rates and their errors."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from speclib.analyses.proteolysis.contrasts import Measured

_LEAST_CHANGE = np.log(1.1)  # An imperfect model can leave a smaller one where there is none.


class Change(NamedTuple):
    """One rate, in the pair of groups that differs most surely."""

    score: float  # the change over its standard error
    p_value: float
    higher: int  # the number of the group
    fold: np.ndarray  # the higher group's rate over the lower's, and the ends of its 95% interval
    means: np.ndarray  # of the log rate, in each group


def comparable(measured: Measured, classes: np.ndarray) -> np.ndarray:
    """Return which rates are informed in two or more samples of every group.

    Only ratios of rates are known, so it takes three rates to tell which one has changed.
    """
    informed = np.isfinite(measured.error)
    enough = np.all([informed[classes == k].sum(axis=0) > 1 for k in set(classes)], axis=0)
    return enough & (enough.sum() >= 3)


def centred(measured: Measured, compared: np.ndarray) -> np.ndarray:
    """Return log ratios, scaled so that the median rate is the same in each sample.

    If they were centred on their mean, a few large changes would move all the other rates.
    """
    values = measured.value - measured.value.mean(axis=1, keepdims=True)
    known = np.ma.masked_array(values, ~(np.isfinite(measured.error) & compared))
    shift = np.zeros((len(values), 1))
    for _ in range(3):
        change = known - (known - shift).mean(axis=0)
        shift = np.ma.median(change, axis=1, keepdims=True).filled(0)
    return values - shift


def change_of(value: np.ndarray, error: np.ndarray, classes: np.ndarray, shared: bool) -> Change:
    """Test one rate for a change of more than a tenth (TREAT: McCarthy and Smyth 2009).

    A sample counts by its own error and by the spread between samples. A mean is never taken as
    surer than either its samples' errors or their scatter allow. If errors are `shared` within a
    group, more samples do not make them smaller.
    """
    informed = np.isfinite(error)
    value, variance, classes = value[informed], error[informed] ** 2 + 1e-8, classes[informed]
    size = np.bincount(classes)
    df = len(value) - len(size)
    weight = 1 / (variance + _between(value, variance, classes))
    total = np.bincount(classes, weight)
    means = np.bincount(classes, weight * value) / total
    scatter = np.bincount(classes, weight * (value - means[classes]) ** 2) / (size - 1)
    of_mean = np.maximum(scatter, 1) / total + shared * np.bincount(classes, variance) / size
    pairs = np.array(list(combinations(range(len(size)), 2)))
    change = np.abs(np.diff(means[pairs])[:, 0])
    spread = np.sqrt(of_mean[pairs].sum(axis=1))
    p = sum(stdtr(df, (sign * _LEAST_CHANGE - change) / spread) for sign in (1, -1))
    best = int(np.argmin(p))
    margin = stdtrit(df, 1 - 0.025 / len(pairs)) * spread[best]
    return Change(
        score=float(change[best] / spread[best]),
        p_value=min(float(np.min(p)) * len(pairs), 1.0),
        higher=int(pairs[best, means[pairs[best]].argmax()]),
        fold=np.exp(change[best] + np.array([0, -margin, margin])),
        means=means,
    )


def _between(value: np.ndarray, variance: np.ndarray, classes: np.ndarray) -> float:
    """Return the variance between samples that their errors leave over (Paule and Mandel 1982)."""
    between = 0.0
    for _ in range(30):
        weight = 1 / (variance + between)
        means = np.bincount(classes, weight * value) / np.bincount(classes, weight)
        squares = (value - means[classes]) ** 2
        ratio = weight @ squares / (len(value) - len(means))
        if ratio < 1.001:
            break
        between += (ratio - 1) * (weight @ squares) / (weight**2 @ squares)
    return between
