"""Whether a feature is seen more often in one class than the depth of its samples explains.

Groups here are normalised logarithms to base 10, by [feature, sample], with NaN for a gap.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from speclib.differences import moments
from speclib.gaps import Depth

_NEIGHBOURS = 50  # on each side of a feature's abundance
_LOG_ODDS_PER_SD = 2  # how fast the odds of being seen fall as a feature sinks through the limit
_MOST_LOG_ODDS = 30


class Presence(NamedTuple):
    p_value: np.ndarray
    least_p_value: np.ndarray  # that so many sightings could give, however they fell


def presence_test(first: np.ndarray, second: np.ndarray, depth: Depth, paired: bool) -> Presence:
    """Return Fisher's exact test or, for pairs, McNemar's.

    The null hypothesis is any odds ratio between 1 and the one that depth could cause.
    """
    least, most = _log_odds_of_depth(first, second, depth)
    seen1, seen2 = ~np.isnan(first), ~np.isnan(second)
    if paired:  # Only the pairs that disagree count.
        seen1, seen2 = seen1 & ~seen2, seen2 & ~seen1
    count = seen2.sum(axis=1)
    total = count + seen1.sum(axis=1)
    # The number of ways in which each possible count could fall to the second group.
    possible = np.arange(second.shape[1] + 1)
    totals = np.arange(total.max() + 1)[:, None]
    if paired:
        ways = _log_choose(totals, possible)
    else:
        ways = _log_choose(second.shape[1], possible) + _log_choose(
            first.shape[1], totals - possible
        )
    ways = ways[total]
    more = special.softmax(ways + most[:, None] * possible, axis=1)
    fewer = special.softmax(ways + least[:, None] * possible, axis=1)
    tail = np.minimum(more[:, ::-1].cumsum(axis=1)[:, ::-1], fewer.cumsum(axis=1))
    p_values = np.where(np.isfinite(ways), np.minimum(2 * tail, 1), 1)
    return Presence(p_values[np.arange(len(count)), count], p_values.min(axis=1))


def _log_choose(n: np.ndarray | int, k: np.ndarray) -> np.ndarray:
    """Return the logarithm of the binomial coefficient, which is -inf where k is impossible."""
    return special.gammaln(n + 1) - special.gammaln(k + 1) - special.gammaln(n - k + 1)


def _log_odds_of_depth(first: np.ndarray, second: np.ndarray, depth: Depth) -> np.ndarray:
    """Return the least and the most that depth could add to the second group's log odds."""
    (count1, _, variance1), (count2, _, variance2) = moments(first), moments(second)
    shares = np.column_stack([count1 / first.shape[1], count2 / second.shape[1]])
    level = np.nan_to_num(moments(np.hstack([first, second]))[1], nan=np.inf)
    # A feature that is switched off in one class says nothing of the others.
    is_switched = (shares.min(axis=1) == 0) & (shares.max(axis=1) > 0.5)
    telling = shares * ~is_switched[:, None]
    usual = _log_odds_of_thinning(shares, _sum_of_neighbours(telling, level))

    # Near the limit of detection, a feature that varies little is lost all at once.
    variance = np.nan_to_num(np.where(count1 > count2, variance1, variance2)) + depth.variance
    steepness = _LOG_ODDS_PER_SD / np.sqrt(variance + 1e-12)
    lead = telling[:, 1] - telling[:, 0]
    most = steepness * depth.first_higher * _near_the_limit(lead, level)
    least = -steepness * depth.second_higher * _near_the_limit(-lead, level)
    bounds = [np.minimum(least, usual), np.maximum(most, usual)]
    return np.clip(bounds, -_MOST_LOG_ODDS, _MOST_LOG_ODDS)


def _log_odds_of_thinning(shares: np.ndarray, of_neighbours: np.ndarray) -> np.ndarray:
    """Return the log odds ratio of a feature that loses sightings as its neighbours do.

    Both arguments are by [feature, group]. The neighbours give an average, so it is taken twice.
    """
    kept = (of_neighbours + 0.5) ** 2
    expected = shares.sum(axis=1, keepdims=True) * kept / kept.sum(axis=1, keepdims=True)
    log_odds = special.logit(np.clip(expected, 1e-6, 1 - 1e-6))
    return log_odds[:, 1] - log_odds[:, 0]


def _near_the_limit(lead: np.ndarray, level: np.ndarray) -> np.ndarray:
    """Mark the features that are no more abundant than those which one group partly loses.

    `lead` is how much more often the other group shows each feature. Its cube stresses the large
    losses, while chance gaps cancel. The levels of the losses are taken to be normal, and reach
    five standard deviations above their median. If they spread half as widely as all levels do,
    each feature may have its own limit, and all are marked.
    """
    order = np.argsort(level, kind="stable")
    losses = np.cumsum(lead[order] ** 3)
    if losses[-1] <= 1.5 * np.sqrt((lead**6).sum()):
        return np.zeros(len(level), bool)
    middle, high = (level[order][np.argmax(losses >= x * losses[-1])] for x in (0.5, 0.84))
    usual_middle, usual_high = np.quantile(level[np.isfinite(level)], [0.5, 0.84])
    has_own_limits = 2 * (high - middle) > usual_high - usual_middle
    return has_own_limits | (level <= middle + 5 * (high - middle))


def _sum_of_neighbours(terms: np.ndarray, level: np.ndarray) -> np.ndarray:
    """Sum each column over the other features that are nearest in level."""
    order = np.argsort(level, kind="stable")
    running = np.vstack([np.zeros(terms.shape[1]), terms[order].cumsum(axis=0)])
    place = np.argsort(order)
    start, stop = np.clip([place - _NEIGHBOURS, place + _NEIGHBOURS + 1], 0, len(level))
    return np.maximum(running[stop] - running[start] - terms, 0)
