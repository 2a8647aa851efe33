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

_LEAPS = (12, 36)  # The number of leapfrog steps in a proposal is drawn from this range.
_BLUR = 0.05  # the least SD of a right reading
PRIOR_SD = float(np.sqrt(polygamma(1, CONCENTRATION)))  # of a log rate


class Sampler(NamedTuple):
    chains: int
    steps: int  # in each chain, of which the first half are warm-up
    seed: int


class Summary(NamedTuple):
    """Each field has a value for each of the 40 rates."""

    rate: np.ndarray  # the Aitchison mean
    low: np.ndarray  # the ends of the 95% interval
    high: np.ndarray
    informed: np.ndarray  # whether the data narrowed the prior
    r_hat: np.ndarray
    effective: np.ndarray  # the effective number of draws


class _Proposal(NamedTuple):
    momentum: np.ndarray
    leap: np.ndarray  # the length of a leapfrog step, for each value of the state
    leap_count: int
    luck: float  # uniform from 0 to 1: the proposal is accepted if its chance is higher


def centred_log_ratios(rates: np.ndarray) -> np.ndarray:
    return np.log(rates) - np.log(rates).mean(axis=-1, keepdims=True)


def estimate(data: Readings, sampler: Sampler) -> Summary:
    """Run the chains on one sample's readings, and summarise the rates, which sum to 1."""
    tasks = (
        partial(_chain, data, sampler.steps, np.random.default_rng([sampler.seed, chain]))
        for chain in range(sampler.chains)
    )
    draws = softmax(np.array(list(ahead(tasks))), axis=2)
    logs = np.log(draws)
    low, high = np.quantile(draws.reshape(-1, 40), [0.025, 0.975], axis=0)
    narrowed = logs.std(axis=(0, 1)) < 0.75 * PRIOR_SD
    in_graph = np.isin(np.arange(40), data.graph.rate)
    r_hat, effective = diagnose(logs)
    return Summary(
        softmax(logs.mean(axis=(0, 1))), low, high, narrowed & in_graph, r_hat, effective
    )


def diagnose(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the split R-hat and the effective number of draws (Gelman et al. 2013, chapter 11).

    `draws` are by [chain, step, value].
    """
    length = draws.shape[1] // 2
    halves = np.concatenate([draws[:, :length], draws[:, length : 2 * length]])
    within = halves.var(axis=1, ddof=1).mean(axis=0) + 1e-300
    total = within * (length - 1) / length + halves.mean(axis=1).var(axis=0, ddof=1)
    centred = halves - halves.mean(axis=1, keepdims=True)
    power = np.abs(np.fft.rfft(centred, 2 * length, axis=1)) ** 2
    autocovariance = np.fft.irfft(power, axis=1)[:, :length].mean(axis=0) / (length - 1)
    autocorrelation = 1 - (within - autocovariance) / total
    # Sum the autocorrelations in pairs, up to the first pair that is not positive.
    pairs = autocorrelation[0 : length - 1 : 2] + autocorrelation[1:length:2]
    steps_per_draw = 2 * (pairs * np.cumprod(pairs > 0, axis=0)).sum(axis=0) - 1
    return np.sqrt(total / within), len(halves) * length / np.maximum(steps_per_draw, 1)


def _chain(data: Readings, steps: int, rng: np.random.Generator) -> np.ndarray:
    """Return the log rates after the warm-up, which tunes each scale and the length of a leap."""
    state = first_state(data, rng)
    warm_up = steps // 2
    window = max(warm_up // 10, 5)
    scale = np.full(len(state), 0.1)
    leap = 0.1
    draws, gradients, leaps = [], [], []
    for step in range(steps):
        # The blur starts wide. With sharp errors, a chain could settle on calling right readings
        # wrong.
        blur = max(_BLUR, 1.5 * (_BLUR / 1.5) ** (2 * step / warm_up))
        proposal = _Proposal(
            momentum=rng.standard_normal(len(state)),
            leap=leap * scale,
            leap_count=int(rng.integers(*_LEAPS)),
            luck=rng.random(),
        )
        state, gradient, chance = _step(state, data, blur, proposal)
        draws.append(state)
        if step < warm_up:
            gradients.append(gradient)
            leap *= np.exp(0.4 * (chance - 0.75))  # This aims to accept three proposals in four.
            leaps.append(leap)
            if (step + 1) % window == 0 and step < 0.85 * warm_up:
                scale = _scale(np.array(draws[-2 * window :]), np.array(gradients[-2 * window :]))
        elif step == warm_up:
            leap = float(np.median(leaps[-window:]))
    return np.array(draws[warm_up:])[:, :40]


def _scale(draws: np.ndarray, gradients: np.ndarray) -> np.ndarray:
    """Return the geometric mean of each value's marginal SD and its SD given the other values.

    This is the best scale for a Gaussian posterior.
    """
    return ((draws.var(axis=0) + 1e-6) / ((gradients**2).mean(axis=0) + 0.01)) ** 0.25


@njit(cache=True, nogil=True, error_model="numpy")
def _step(
    state: np.ndarray, data: Readings, blur: float, proposal: _Proposal
) -> tuple[np.ndarray, np.ndarray, float]:
    """Return the next state, its gradient, and the proposal's chance of being accepted."""
    momentum, leap, leap_count, luck = proposal
    value, old_gradient = log_posterior(state, data, blur)
    energy = 0.5 * (momentum**2).sum() - value
    moved = state.copy()
    gradient = old_gradient
    for _ in range(leap_count):
        momentum += 0.5 * leap * gradient
        moved += leap * momentum
        value, gradient = log_posterior(moved, data, blur)
        momentum += 0.5 * leap * gradient
        if not 0.5 * (momentum**2).sum() - value < energy + 1000:  # The path has diverged.
            return state, old_gradient, 0.0
    chance = min(1.0, np.exp(energy + value - 0.5 * (momentum**2).sum()))
    if luck < chance:
        return moved, gradient, chance
    return state, old_gradient, chance
