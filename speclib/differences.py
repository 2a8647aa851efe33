"""Two groups of replicates, compared feature by feature. NaN stands for a missing value."""

from typing import NamedTuple

import numpy as np
from scipy import optimize, special


class Differences(NamedTuple):
    mean: np.ndarray  # of b, less that of a
    margin: np.ndarray  # half of its 95% interval
    p_value: np.ndarray


def loading(logs: np.ndarray) -> np.ndarray:
    """What to subtract from each column so that the median feature does not change."""
    offsets = np.zeros(logs.shape[1])
    logs = np.ma.masked_invalid(logs[(~np.isnan(logs)).sum(axis=1) > 1])
    for _ in range(5 if len(logs) else 0):
        level = (logs - offsets).mean(axis=1, keepdims=True)
        offsets = np.ma.median(logs - level, axis=0).filled(0)
    return offsets


def t_test(a: np.ndarray, b: np.ndarray, method: str = "moderated") -> Differences:
    """`welch`, or `moderated`: Smyth's (2004), whose variances lean on those of all features.

    That one tests for a change beyond a tenth, which loading alone could leave (TREAT: McCarthy
    and Smyth 2009). Its values must be logarithms to base 10.
    """
    least = 0.0 if method == "welch" else np.log10(1.1)
    (n, x, u), (m, y, v) = _moments(a), _moments(b)
    with np.errstate(all="ignore"):
        if method == "welch":
            square = u / n + v / m
            df = square**2 / ((u / n) ** 2 / (n - 1) + (v / m) ** 2 / (m - 1))
        else:
            variance, df = _moderated(((n - 1) * u + (m - 1) * v) / (n + m - 2), n + m - 2)
            square = variance * (1 / n + 1 / m)
        error = np.sqrt(np.where(square > 1e-24, square, np.nan))
        p = special.stdtr(df, (np.array([[least], [-least]]) - np.abs(y - x)) / error).sum(axis=0)
    return Differences(y - x, special.stdtrit(df, 0.975) * error, p)


def _moments(values: np.ndarray) -> tuple[np.ndarray, ...]:
    count = (~np.isnan(values)).sum(axis=1)
    with np.errstate(all="ignore"):
        mean = np.nansum(values, axis=1) / count
        squares = np.nansum((values - mean[:, None]) ** 2, axis=1)
        return count, mean, np.where(count > 1, squares / (count - 1), np.nan)


def _moderated(variance: np.ndarray, df: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fit a scaled inverse chi-square prior to the variances, by the moments of their logs."""
    usable = variance > 1e-24
    if usable.sum() < 10:
        return variance, df
    half = df[usable] / 2
    logs = np.log(variance[usable]) - special.digamma(half) + np.log(half)
    excess = max(logs.var(ddof=1) - special.polygamma(1, half).mean(), 0.04)  # at most 50 df
    prior = optimize.brentq(lambda h: special.polygamma(1, h) - excess, 1e-4, 100)
    typical = np.exp(logs.mean() + special.digamma(prior) - np.log(prior))
    return (2 * prior * typical + df * variance) / (2 * prior + df), df + 2 * prior
