"""The posterior of the cutting rates, given readings of which some are wrong.

A state is one array. It holds the logarithms of the 40 rates, then those of the precursors'
supplies, and then six numbers: the mean and the log SD of those log supplies, the log SD of a
right reading, the log odds that a reading is right, and the height and the log softness of the
detection limit.

Near that limit only readings that noise has raised are seen, so the likelihood of a reading is
taken given that it was seen. Otherwise a shallow sample's ladders would look flatter than they are.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit
from scipy.ndimage import gaussian_filter1d

from speclib.analyses.proteolysis.trimming import Graph, leading_to, pull_back, stationary

CONCENTRATION = 2.0  # of the rates' Dirichlet prior


class Readings(NamedTuple):
    graph: Graph
    node: np.ndarray
    level: np.ndarray  # log intensity, minus its mean
    background: np.ndarray  # the density of a wrong reading at that level
    weight: np.ndarray  # of each rate in the mean rate, which is the supplies' unit


def readings(graph: Graph, node: np.ndarray, intensity: np.ndarray) -> Readings:
    """Prepare one sample's intensities, at these nodes, for `log_posterior`."""
    order = np.argsort(node)
    graph, node = leading_to(graph, node[order])
    logs = np.log(intensity[order])
    level = logs - logs.mean()
    counts = np.bincount(graph.rate[node].ravel(), minlength=40)
    return Readings(graph, node, level, _density(level), counts / counts.sum())


def _density(level: np.ndarray) -> np.ndarray:
    """Return a kernel estimate of the density at each level, from 8 bins to a bandwidth."""
    width = max(1.06 * level.std() * len(level) ** -0.2, 0.2)  # Silverman's rule
    bins = np.rint((level - level.min()) / width * 8).astype(int)
    histogram = np.bincount(bins) / len(level) / width * 8
    return gaussian_filter1d(histogram, 8, mode="constant")[bins]


def first_state(data: Readings, rng: np.random.Generator) -> np.ndarray:
    """Return a state with rates drawn from the prior, so that the chains start far apart."""
    rates = np.log(rng.gamma(CONCENTRATION, size=40))
    supplies = rng.normal(2, 0.5, len(data.graph.precursors))
    return np.concatenate([rates, supplies, [2, 0, 0, 1, 0, -1]])


@njit(cache=True, nogil=True, error_model="numpy")
def log_posterior(state: np.ndarray, data: Readings, blur: float) -> tuple[float, np.ndarray]:
    """Return the log posterior and its gradient. `blur` is the least SD of a right reading."""
    log_rates = state[:40]
    log_supply = state[40:-6]
    mean, log_spread, log_sd, log_odds, height, log_softness = state[-6:]
    rates = np.exp(log_rates)
    supply = np.exp(log_supply + (data.weight * log_rates).sum())
    amount = stationary(data.graph, rates, supply)

    # The chance of seeing a level is a probit curve. Its middle is counted from the lowest reading
    # in units of its softness, which keeps the two from hemming each other in.
    softness = np.exp(log_softness)
    limit = data.level.min() + height * softness
    variance = blur**2 + np.exp(2 * log_sd)
    width = np.sqrt(variance + softness**2)

    # The likelihood. A right reading is log-normal about its amount; a wrong one is background.
    right_share = 1 / (1 + np.exp(-log_odds))
    peak = right_share / np.sqrt(2 * np.pi * variance)
    by_amount = np.zeros(len(data.graph.child))
    value = by_odds = by_variance = by_limit = by_softness = 0.0
    for i, node in enumerate(data.node):
        expected = np.log(amount[node] + 1e-300)
        error = data.level[i] - expected
        read_above, expected_above = (data.level[i] - limit) / softness, (expected - limit) / width
        if_read, read_slope = _probit(read_above)
        if_expected, expected_slope = _probit(expected_above)
        if_right = peak * np.exp(-0.5 * error**2 / variance) * if_read
        either = if_right + (1 - right_share) * data.background[i]
        seen = right_share * if_expected + 1 - right_share
        value += np.log(either / seen)
        chance_right = if_right / either
        by_read = chance_right * read_slope / if_read / softness
        by_expected = -right_share * expected_slope / seen / width
        by_odds += chance_right - right_share * if_expected / seen
        by_width = -by_expected * expected_above
        by_variance += chance_right * (error**2 / variance - 1) / variance + by_width / width
        by_limit -= by_read + by_expected
        by_softness += by_width * softness / width - by_read * read_above
        by_amount[node] = (chance_right * error / variance + by_expected) / (amount[node] + 1e-300)

    # The priors. The third says that most readings are right.
    z = (log_supply - mean) / np.exp(log_spread)
    value += (CONCENTRATION * log_rates - rates).sum() - 0.5 * (z * z).sum() - len(z) * log_spread
    value -= 0.5 * ((mean / 10) ** 2 + (2 * log_spread) ** 2 + (log_sd + 0.5) ** 2)
    value += 4 * np.log(right_share) + 2 * np.log(1 - right_share)
    value -= 0.5 * ((height / 2) ** 2 + (log_softness + 1.5) ** 2)

    by_rate, by_supply = pull_back(data.graph, rates, amount, by_amount)
    by_supply *= supply
    gradient = np.empty(len(state))
    gradient[:40] = by_rate * rates + data.weight * by_supply.sum() + CONCENTRATION - rates
    gradient[40:-6] = by_supply - z / np.exp(log_spread)
    gradient[-6] = z.sum() / np.exp(log_spread) - mean / 100
    gradient[-5] = (z * z).sum() - len(z) - 4 * log_spread
    gradient[-4] = by_variance * np.exp(2 * log_sd) - log_sd - 0.5
    gradient[-3] = by_odds + 4 - 6 * right_share
    gradient[-2] = by_limit * softness - height / 4
    gradient[-1] = (by_softness + by_limit * height) * softness - log_softness - 1.5
    return value, gradient


@njit(cache=True, nogil=True, error_model="numpy")
def _probit(z: float) -> tuple[float, float]:
    """Return the normal distribution function and its density."""
    if z > 6:
        return 1.0, 0.0
    return 0.5 * math.erfc(-z / math.sqrt(2)) + 1e-300, math.exp(-z * z / 2) / math.sqrt(
        2 * math.pi
    )
