"""The drift of a run's retention times: a smooth curve, and the uncertainty of its straight part.

The evidence is pairs of features, and the gap between their times. About the curve, the gaps of
true pairs follow Student's t, since some peptides always move far more than the rest.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

_KNOTS = 30
_BENDS = np.geomspace(1e-4, 0.3, 12)  # SDs of the change of slope at a knot, to choose from
_SLOPE_SD = 0.1  # The prior of the slope, which matters where there are few pairs.
_FREEDOMS = (2.0, 3.0, 5.0, 10.0)  # of Student's t, to choose from
_STEPS = 3000
_WARM_UP = 500


class Drift(NamedTuple):
    knots: np.ndarray  # times of the run, evenly spaced
    shift: np.ndarray  # the seconds to add at each
    scatter: float  # the scale of the true pairs' gaps about the curve
    freedom: float = 3.0  # the lower, the longer their tails

    def at(self, rt: np.ndarray) -> np.ndarray:
        return np.interp(rt, self.knots, self.shift)


def no_drift(rt: np.ndarray, shift: float, scatter: float) -> Drift:
    """Return a constant shift over the times of a run, from which a fit can start."""
    return Drift(np.linspace(rt.min() - 1, rt.max() + 1, _KNOTS), np.full(_KNOTS, shift), scatter)


@njit(cache=True, nogil=True)
def gap_density(residual: np.ndarray, scatter: np.ndarray | float, freedom: float) -> np.ndarray:
    """Return the density of true pairs at these distances from the curve."""
    power = (freedom + 1) / 2
    peak = math.gamma(power) / math.gamma(freedom / 2) / math.sqrt(freedom * math.pi)
    return peak / scatter * (1 + (residual / scatter) ** 2 / freedom) ** -power


def refit(
    drift: Drift,
    rt: np.ndarray,
    gap: np.ndarray,
    probability: np.ndarray,
    spread: np.ndarray,
    usual: float,
) -> Drift:
    """Return a better drift, by one step of EM.

    Each pair has a `probability` of being true, and scatters `spread` times as far as a pair of
    single features. `usual` is the scatter to expect, which counts as much as one pair.
    """
    residual = (gap - drift.at(rt)) / spread
    weight = probability * _pull(residual, drift.scatter, drift.freedom)
    shift, parameters = _spline(drift.knots, rt, gap, weight / (spread * drift.scatter) ** 2)
    residual = (gap - np.interp(rt, drift.knots, shift)) / spread
    fits = []
    for freedom in _FREEDOMS:
        scatter = drift.scatter
        for _ in range(4):
            weight = probability * _pull(residual, scatter, freedom)
            squares = weight @ residual**2 + usual**2
            scatter = math.sqrt(squares / (max(weight.sum() - parameters, 0) + 1))
        fit = probability @ np.log(gap_density(residual, scatter, freedom))
        fits.append((fit - freedom / 2, scatter, freedom))  # Short tails need evidence.
    # What eluted later must stay later.
    shift = np.maximum.accumulate(drift.knots + shift) - drift.knots
    return Drift(drift.knots, shift, *max(fits)[1:])


def _pull(residual: np.ndarray, scatter: float, freedom: float) -> np.ndarray:
    """Return the weights with which least squares fits Student's t."""
    return (freedom + 1) / (freedom + (residual / scatter) ** 2)


def _spline(
    knots: np.ndarray, x: np.ndarray, y: np.ndarray, precision: np.ndarray
) -> tuple[np.ndarray, float]:
    """Return a penalised linear spline's values at the knots, and its degrees of freedom.

    Its stiffness is the one with the highest marginal likelihood, so few or noisy pairs give a
    straight line, and many exact ones a curve that follows them.
    """
    spacing = knots[1] - knots[0]
    place = (x.clip(knots[0], knots[-1]) - knots[0]) / spacing
    basis = np.maximum(1 - np.abs(place[:, None] - np.arange(_KNOTS)), 0)
    information = (basis.T * precision) @ basis
    pull = basis.T @ (precision * y)
    slopes = np.diff(np.eye(_KNOTS), axis=0) / spacing
    bends = np.diff(slopes, axis=0)
    mean_slope = slopes.mean(axis=0) / _SLOPE_SD
    systems = information + np.outer(mean_slope, mean_slope) + 1e-9 * np.eye(_KNOTS)
    systems = systems + bends.T @ bends / _BENDS[:, None, None] ** 2
    fits = np.linalg.solve(systems, pull[:, None])[..., 0]
    evidence = fits @ pull - np.linalg.slogdet(systems)[1] - 2 * len(bends) * np.log(_BENDS)
    best = evidence.argmax()
    return fits[best], float(np.linalg.solve(systems[best], information).trace())


def line_draws(
    drift: Drift, rt: np.ndarray, residual: np.ndarray, probability: np.ndarray, seed: int
) -> np.ndarray:
    """Return draws of (offset, slope) from the posterior of the line that best fits the drift."""
    middle = np.average(rt, weights=probability)
    x = rt - middle
    slope = (probability * x) @ drift.at(rt) / (probability @ x**2 + 1e-9)
    line = np.array([np.average(drift.at(rt), weights=probability), slope])
    shape = (drift.scatter, drift.freedom)
    odds = probability / (1 - probability + 1e-9) / gap_density(residual, *shape)
    stride = 1 + len(x) // 1000  # A sample of the pairs will do, with its errors scaled to all.
    errors = _line_errors(*(v[::stride].copy() for v in (x, residual, odds)), *shape, seed)
    draws = line + (errors - np.median(errors, axis=0)) / np.sqrt(stride)
    draws[:, 0] -= middle * draws[:, 1]
    return draws


@njit(cache=True, nogil=True)
def _line_errors(
    x: np.ndarray, residual: np.ndarray, odds: np.ndarray, scatter: float, freedom: float, seed: int
) -> np.ndarray:
    """Return Metropolis-Hastings draws of a line through the residuals (Kluge 2011, section 3.1).

    `odds` are those of each pair being true, before its gap is seen. The chain starts at the best
    fit, so it needs few steps. Its state is the offset, the slope and the log of the scatter.
    """
    np.random.seed(seed)  # noqa: NPY002 (numba's own generator, one for each thread)
    state = np.zeros(3)
    current = -np.inf
    draws = np.empty((_STEPS, 2))
    fitted = odds * gap_density(residual, scatter, freedom)
    root = np.sqrt(((fitted / (1 + fitted)) ** 2).sum() + 1)
    slope_step = min(scatter / (x.std() + 1e-9) / root, _SLOPE_SD)
    step_sizes = 1.5 * np.array([scatter / root, slope_step, 1 / root])
    for step in range(_STEPS):
        proposal = state + step_sizes * np.random.standard_normal(3)  # noqa: NPY002
        offset, slope, widening = proposal
        density = gap_density(residual - offset - slope * x, scatter * np.exp(widening), freedom)
        value = np.log1p(odds * density).sum() - 0.5 * ((slope / _SLOPE_SD) ** 2 + widening**2)
        if np.log(np.random.random()) < value - current:  # noqa: NPY002
            state = proposal
            current = value
        draws[step] = state[:2]
    return draws[_WARM_UP:]
