"""Groups of replicates, compared feature by feature."""

from typing import NamedTuple

import numpy as np
from scipy import optimize, special

# The moderated test looks for a change of more than a tenth, because loading alone could leave a
# smaller one (TREAT: McCarthy and Smyth 2009). These are logarithms to base 10.
LEAST_CHANGE = {"moderated": float(np.log10(1.1)), "welch": 0.0}
FEWEST_FEATURES = 10  # from which anything can be learned about the others


class Estimate(NamedTuple):
    """Each feature's change, and how well it is known. What cannot be computed is NaN."""

    change: np.ndarray  # the second group's mean minus the first's
    error: np.ndarray  # its standard error
    df: np.ndarray  # the error's degrees of freedom

    def margin(self, level: float = 0.95) -> np.ndarray:
        """Return half of the confidence interval."""
        return special.stdtrit(self.df, (1 + level) / 2) * self.error

    def p_value(self, least_change: np.ndarray) -> np.ndarray:
        """Return the chance of so large a change if the true one were `least_change`."""
        near_tail = special.stdtr(self.df, (least_change - np.abs(self.change)) / self.error)
        far_tail = special.stdtr(self.df, (-least_change - np.abs(self.change)) / self.error)
        return near_tail + far_tail


def loading(logs: np.ndarray) -> np.ndarray:
    """Return what to subtract from each replicate so that the median feature does not change.

    `logs` are by [feature, replicate], with NaN for a missing value.
    """
    offsets = np.zeros(logs.shape[1])
    seen_twice = (~np.isnan(logs)).sum(axis=1) > 1
    if not seen_twice.any():
        return offsets
    logs = np.ma.masked_invalid(logs[seen_twice])
    for _ in range(5):
        level = (logs - offsets).mean(axis=1, keepdims=True)
        offsets = np.ma.median(logs - level, axis=0).filled(0)
    return offsets


def estimate(first: np.ndarray, second: np.ndarray, method: str) -> Estimate:
    """Estimate the change between independent groups, each by [feature, replicate].

    `welch` takes each feature alone. `moderated` draws its variance towards those of all features
    (Smyth 2004), and learns from all of them how much noisier one group is than the other.
    """
    count1, mean1, variance1 = moments(first)
    count2, mean2, variance2 = moments(second)
    with np.errstate(all="ignore"):
        if method == "welch":
            part1 = variance1 / count1
            part2 = variance2 / count2
            squared_error = part1 + part2
            df = squared_error**2 / (part1**2 / (count1 - 1) + part2**2 / (count2 - 1))
        else:
            ratio = _variance_ratio(variance1, count1 - 1, variance2, count2 - 1)
            df = count1 + count2 - 2
            pooled = ((count1 - 1) * variance1 + (count2 - 1) * variance2 / ratio) / df
            variance, df = _moderated(pooled, df)
            squared_error = variance * (1 / count1 + ratio / count2)
    return Estimate(mean2 - mean1, _root(squared_error), df)


def paired_estimate(first: np.ndarray, second: np.ndarray, method: str) -> Estimate:
    """Estimate the change within pairs. A column of each group is of the same subject."""
    count, change, variance = moments(second - first)
    df = count - 1
    with np.errstate(all="ignore"):
        if method == "moderated":
            variance, df = _moderated(variance, df)
        return Estimate(change, _root(variance / count), df)


def moments(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the count, the mean and the variance of each row."""
    count = (~np.isnan(values)).sum(axis=1)
    with np.errstate(all="ignore"):
        mean = np.nansum(values, axis=1) / count
        squares = np.nansum((values - mean[:, None]) ** 2, axis=1)
        return count, mean, np.where(count > 1, squares / (count - 1), np.nan)


def _root(squared_error: np.ndarray) -> np.ndarray:
    """Return standard errors, with NaN where the values do not vary at all."""
    return np.sqrt(np.where(squared_error > 1e-24, squared_error, np.nan))


def _variance_ratio(
    variance1: np.ndarray, df1: np.ndarray, variance2: np.ndarray, df2: np.ndarray
) -> float:
    """Return how many times the second group's variance is the first's, in the median feature."""
    usable = (variance1 > 1e-24) & (variance2 > 1e-24)
    if usable.sum() < FEWEST_FEATURES:
        return 1.0
    by_chance = special.fdtri(df2[usable], df1[usable], 0.5)
    return float(np.median(variance2[usable] / variance1[usable] / by_chance))


def _moderated(variance: np.ndarray, df: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the posterior variances and their degrees of freedom.

    The prior is a scaled inverse chi-square, fitted to the moments of the variances' logarithms.
    """
    usable = variance > 1e-24
    if usable.sum() < FEWEST_FEATURES:
        return variance, df
    half_df = df[usable] / 2
    logs = np.log(variance[usable]) - special.digamma(half_df) + np.log(half_df)
    # The floor keeps the prior to about 50 degrees of freedom at most.
    excess = max(logs.var(ddof=1) - special.polygamma(1, half_df).mean(), 0.04)
    half_prior_df = optimize.brentq(lambda half: special.polygamma(1, half) - excess, 1e-4, 100)
    prior_variance = np.exp(logs.mean() + special.digamma(half_prior_df) - np.log(half_prior_df))
    prior_df = 2 * half_prior_df
    return (prior_df * prior_variance + df * variance) / (prior_df + df), df + prior_df
