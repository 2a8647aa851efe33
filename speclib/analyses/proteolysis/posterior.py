"""The posterior of the cutting rates, given readings of which some are wrong.

A state is one array. It holds the logarithms of the 40 rates, then those of the precursors'
supplies, and then four numbers: the mean and the log SD of those log supplies, the log SD of a
right reading, and the log odds that a reading is right.
"""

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
    return np.concatenate([rates, supplies, [2, 0, 0, 1]])


@njit(cache=True, nogil=True, error_model="numpy")
def log_posterior(state: np.ndarray, data: Readings, blur: float) -> tuple[float, np.ndarray]:
    """Return the log posterior and its gradient. `blur` is the least SD of a right reading."""
    log_rates = state[:40]
    log_supply = state[40:-4]
    mean, log_spread, log_sd, log_odds = state[-4:]
    rates = np.exp(log_rates)
    supply = np.exp(log_supply + (data.weight * log_rates).sum())
    amount = stationary(data.graph, rates, supply)

    # The likelihood. A right reading is log-normal about its amount; a wrong one is background.
    variance = blur**2 + np.exp(2 * log_sd)
    right_share = 1 / (1 + np.exp(-log_odds))
    height = right_share / np.sqrt(2 * np.pi * variance)
    by_amount = np.zeros(len(data.graph.child))
    value = right_count = squares = 0.0
    for i, node in enumerate(data.node):
        error = data.level[i] - np.log(amount[node] + 1e-300)
        if_right = height * np.exp(-0.5 * error**2 / variance)
        either = if_right + (1 - right_share) * data.background[i]
        chance_right = if_right / either
        value += np.log(either)
        right_count += chance_right
        squares += chance_right * error**2 / variance
        by_amount[node] = chance_right * error / variance / (amount[node] + 1e-300)

    # The priors. The last says that most readings are right.
    z = (log_supply - mean) / np.exp(log_spread)
    value += (CONCENTRATION * log_rates - rates).sum() - 0.5 * (z * z).sum() - len(z) * log_spread
    value -= 0.5 * ((mean / 10) ** 2 + (2 * log_spread) ** 2 + (log_sd + 0.5) ** 2)
    value += 4 * np.log(right_share) + 2 * np.log(1 - right_share)

    by_rate, by_supply = pull_back(data.graph, rates, amount, by_amount)
    by_supply *= supply
    gradient = np.empty(len(state))
    gradient[:40] = by_rate * rates + data.weight * by_supply.sum() + CONCENTRATION - rates
    gradient[40:-4] = by_supply - z / np.exp(log_spread)
    gradient[-4] = z.sum() / np.exp(log_spread) - mean / 100
    gradient[-3] = (z * z).sum() - len(z) - 4 * log_spread
    gradient[-2] = (squares - right_count) * np.exp(2 * log_sd) / variance - log_sd - 0.5
    gradient[-1] = right_count + 4 - (len(data.node) + 6) * right_share
    return value, gradient
