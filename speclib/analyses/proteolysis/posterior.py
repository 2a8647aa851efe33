"""The posterior of the cutting rates, given readings of which some are wrong.

A state is the logarithms of the 40 rates and of the precursors' supplies, and then: the mean and
log SD of those supplies, the log SD of a right reading, and the log odds of a right reading.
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
    level: np.ndarray  # log intensity, less its mean
    background: np.ndarray  # the density of a wrong reading at that level
    weight: np.ndarray  # of each rate in the mean rate, which is the supplies' unit


def readings(graph: Graph, node: np.ndarray, intensity: np.ndarray) -> Readings:
    order = np.argsort(node)
    graph, node = leading_to(graph, node[order])
    level = np.log(intensity[order]) - np.log(intensity[order]).mean()
    width = max(1.06 * level.std() * len(level) ** -0.2, 0.2)  # Silverman's rule
    bins = np.rint((level - level.min()) / width * 8).astype(int)
    density = gaussian_filter1d(np.bincount(bins) / len(level) / width * 8, 8, mode="constant")
    counts = np.bincount(graph.rate[node].ravel(), minlength=40)
    return Readings(graph, node, level, density[bins], counts / counts.sum())


def first_state(data: Readings, rng: np.random.Generator) -> np.ndarray:
    """Rates from the prior, so that chains which agree have come from far apart."""
    rates = np.log(rng.gamma(CONCENTRATION, size=40))
    supplies = rng.normal(2, 0.5, len(data.graph.precursors))
    return np.concatenate([rates, supplies, [2, 0, 0, 1]])


@njit(cache=True, nogil=True, error_model="numpy")
def log_posterior(state: np.ndarray, data: Readings, blur: float) -> tuple[float, np.ndarray]:
    """Its value and its gradient. `blur` is the least SD of a right reading."""
    log_rates, log_supply, (mean, log_spread, log_sd, odds) = state[:40], state[40:-4], state[-4:]
    rates, supply = np.exp(log_rates), np.exp(log_supply + (data.weight * log_rates).sum())
    amount, slope = stationary(data.graph, rates, supply), np.zeros(len(data.graph.child))
    variance, q = blur**2 + np.exp(2 * log_sd), 1 / (1 + np.exp(-odds))
    height, value, rights, squares = q / np.sqrt(2 * np.pi * variance), 0.0, 0.0, 0.0
    for k, node in enumerate(data.node):
        error = data.level[k] - np.log(amount[node] + 1e-300)
        right = height * np.exp(-0.5 * error**2 / variance)
        either = right + (1 - q) * data.background[k]
        value, right = value + np.log(either), right / either
        rights, squares = rights + right, squares + right * error**2 / variance
        slope[node] = right * error / variance / (amount[node] + 1e-300)
    by_rate, by_supply = pull_back(data.graph, rates, amount, slope)
    by_supply *= supply
    z, gradient = (log_supply - mean) / np.exp(log_spread), np.empty(len(state))
    value += (CONCENTRATION * log_rates - rates).sum() - 0.5 * (z * z).sum() - len(z) * log_spread
    value -= 0.5 * ((mean / 10) ** 2 + (2 * log_spread) ** 2 + (log_sd + 0.5) ** 2)
    value += 4 * np.log(q) + 2 * np.log(1 - q)  # most readings are right
    gradient[:40] = by_rate * rates + data.weight * by_supply.sum() + CONCENTRATION - rates
    gradient[40:-4] = by_supply - z / np.exp(log_spread)
    gradient[-4] = z.sum() / np.exp(log_spread) - mean / 100
    gradient[-3] = (z * z).sum() - len(z) - 4 * log_spread
    gradient[-2] = (squares - rights) * np.exp(2 * log_sd) / variance - log_sd - 0.5
    gradient[-1] = rights + 4 - (len(data.node) + 6) * q
    return value, gradient
