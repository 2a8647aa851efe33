"""Metropolis-Hastings with Hamiltonian proposals, and what its chains say of the rates.

The paper's random walk takes three million steps. Following the gradient takes hundreds.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from numba import njit
from scipy.special import polygamma, softmax

from speclib.analyses.proteolysis.posterior import (
    CONCENTRATION,
    Readings,
    first_state,
    log_posterior,
)
from speclib.work import ahead

_LEAPS = (12, 36)  # in one proposal
_BLUR = 0.05
_PRIOR_SD = float(np.sqrt(polygamma(1, CONCENTRATION)))  # of a log rate


class Summary(NamedTuple):
    rate: np.ndarray  # the Aitchison mean
    low: np.ndarray
    high: np.ndarray
    informed: np.ndarray
    r_hat: np.ndarray
    effective: np.ndarray


def centred_log_ratios(rates: np.ndarray) -> np.ndarray:
    return np.log(rates) - np.log(rates).mean(axis=-1, keepdims=True)


def estimate(data: Readings, chains: int, steps: int, seed: int) -> Summary:
    tasks = (partial(_chain, data, steps, np.random.default_rng([seed, n])) for n in range(chains))
    draws = softmax(np.array(list(ahead(tasks))), axis=2)
    logs, every = np.log(draws), draws.reshape(-1, 40)
    low, high = np.quantile(every, [0.025, 0.975], axis=0)
    informed = logs.std(axis=(0, 1)) < 0.75 * _PRIOR_SD
    informed &= np.isin(np.arange(40), data.graph.rate)
    return Summary(softmax(logs.mean(axis=(0, 1))), low, high, informed, *diagnose(logs))


def diagnose(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Split R-hat and the effective draws of [chain, step, value] (Gelman et al. 2013, ch. 11)."""
    n = draws.shape[1] // 2
    halves = np.concatenate([draws[:, :n], draws[:, n : 2 * n]])
    within = halves.var(axis=1, ddof=1).mean(axis=0) + 1e-300
    total = within * (n - 1) / n + halves.mean(axis=1).var(axis=0, ddof=1)
    power = np.abs(np.fft.rfft(halves - halves.mean(axis=1, keepdims=True), 2 * n, axis=1)) ** 2
    rho = 1 - (within - np.fft.irfft(power, axis=1)[:, :n].mean(axis=0) / (n - 1)) / total
    pairs = rho[0 : n - 1 : 2] + rho[1:n:2]
    time = 2 * (pairs * np.cumprod(pairs > 0, axis=0)).sum(axis=0) - 1
    return np.sqrt(total / within), len(halves) * n / np.maximum(time, 1)


def _chain(data: Readings, steps: int, rng: np.random.Generator) -> np.ndarray:
    """The log rates after the warm-up, which tunes each scale and the length of a leap."""
    state, warm = first_state(data, rng), steps // 2
    scale, leap, draws, slopes = np.full(len(state), 0.1), 0.1, [], []
    window, leaps = max(warm // 10, 5), []
    for step in range(steps):
        # Sharp errors from the start would let a chain settle on calling right readings wrong.
        blur = max(_BLUR, 1.5 * (_BLUR / 1.5) ** (2 * step / warm))
        momentum, count = rng.standard_normal(len(state)), rng.integers(*_LEAPS)
        state, slope, chance = _step(state, data, blur, momentum, leap * scale, count, rng.random())
        draws.append(state)
        if step < warm:
            slopes.append(slope)
            leaps.append(leap := leap * np.exp(0.4 * (chance - 0.75)))
            if (step + 1) % window == 0 and step < 0.85 * warm:
                scale = _scale(np.array(draws[-2 * window :]), np.array(slopes[-2 * window :]))
        elif step == warm:
            leap = float(np.median(leaps[-window:]))
    return np.array(draws[warm:])[:, :40]


def _scale(draws: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """Between each value's SD alone and its SD given the rest. For a Gaussian, this is best."""
    return ((draws.var(axis=0) + 1e-6) / ((slopes**2).mean(axis=0) + 0.01)) ** 0.25


@njit(cache=True, nogil=True, error_model="numpy")
def _step(
    state: np.ndarray, data: Readings, blur: float, momentum: np.ndarray, leap: np.ndarray,
    count: int, luck: float,
) -> tuple[np.ndarray, np.ndarray, float]:  # fmt: skip
    """The next state, its gradient, and the chance that the proposal had."""
    value, first = log_posterior(state, data, blur)
    energy, new, slope = 0.5 * (momentum**2).sum() - value, state.copy(), first
    for _ in range(count):
        momentum += 0.5 * leap * slope
        new += leap * momentum
        value, slope = log_posterior(new, data, blur)
        momentum += 0.5 * leap * slope
        if not 0.5 * (momentum**2).sum() - value < energy + 1000:
            return state, first, 0.0
    chance = min(1.0, np.exp(energy + value - 0.5 * (momentum**2).sum()))
    return (new, slope, chance) if luck < chance else (state, first, chance)
