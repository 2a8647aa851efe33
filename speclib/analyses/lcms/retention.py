"""Correct the retention times of one run to those of another (Kluge 2011, section 3.1).

The evidence is pairs of features with the same m/z. The gap in time of a true pair is normal about
the correction. That of a chance pair is uniform within `reach`, the seconds that a run may be off.
"""

import numpy as np
from numba import njit

_SLOPE_SD = 0.05  # The prior of the slope, which matters where there are few pairs.
_STEPS = 3000
_WARM_UP = 500


def loess(x: np.ndarray, y: np.ndarray, weight: np.ndarray, at: np.ndarray) -> np.ndarray:
    """Return the smoothed y at each of the places `at`.

    At each of 40 knots, a line is fitted to the nearest tenth of the points, or at least 25.
    """
    knots = np.linspace(at.min(), at.max(), 40)
    dx = x - knots[:, None]
    trusted_distances = np.abs(dx[:, weight >= weight.max() / 4])
    span = min(1, max(0.1, 25 / trusted_distances.shape[1]))
    radius = np.quantile(trusted_distances, span, axis=1)[:, None] + 1e-9
    tricube = np.maximum(1 - np.abs(dx / radius / 1.001) ** 3, 0) ** 3
    local_weight = weight * tricube + 1e-12
    total, sum_x, sum_xx, sum_y, sum_xy = (
        (local_weight * term).sum(axis=1) for term in (1, dx, dx**2, y, dx * y)
    )
    sum_xx += 0.01 * total * radius[:, 0] ** 2  # This keeps a slope from few points in bounds.
    intercepts = (sum_xx * sum_y - sum_x * sum_xy) / (total * sum_xx - sum_x**2)
    return np.interp(at, knots, intercepts)


def trusted(residual: np.ndarray, sd: float, reach: float) -> tuple[np.ndarray, float]:
    """Return the chance that each pair is true, and the true pairs' SD, refined from `sd`."""
    true_share = 0.5
    weight = np.ones(len(residual))
    for _ in range(3):
        if_true = true_share * np.exp(-0.5 * (residual / sd) ** 2) / (sd * np.sqrt(2 * np.pi))
        if_chance = (1 - true_share) / (2 * reach)
        weight = if_true / (if_true + if_chance) + 1e-12
        true_share = float(np.clip(weight.mean(), 0.02, 0.98))
        sd = max(float(np.sqrt(np.average(residual**2, weights=weight))), reach / 1000)
    return weight, sd


def robust_line(x: np.ndarray, gap: np.ndarray, reach: float) -> tuple[np.ndarray, float]:
    """Fit gap = offset + slope * x. Return (offset, slope), and the true pairs' SD about it."""
    weight = np.ones(len(x))
    sd = reach / 2
    line = np.zeros(2)
    design = np.column_stack([np.ones(len(x)), x])
    for _ in range(15):
        prior = np.diag([0, (sd / _SLOPE_SD) ** 2])
        line = np.linalg.solve((design.T * weight) @ design + prior, design.T @ (weight * gap))
        weight, sd = trusted(gap - design @ line, sd, reach)
    return line, sd


@njit(cache=True, nogil=True)
def line_posterior(
    x: np.ndarray, gap: np.ndarray, line: np.ndarray, sd: float, reach: float, seed: int
) -> np.ndarray:
    """Return Metropolis-Hastings draws of (offset, slope).

    The chain starts from the result of `robust_line`, so it needs few steps. Its state is the
    offset, the slope, the true pairs' log SD, and the log odds that a pair is true.
    """
    np.random.seed(seed)  # noqa: NPY002 (numba's own generator, one for each thread)
    state = np.array([line[0], line[1], np.log(sd), 0.0])
    current = -np.inf
    draws = np.empty((_STEPS, 2))
    slope_step = min(sd / (x.std() + 1e-9), _SLOPE_SD)
    step_sizes = 1.3 / np.sqrt(len(x)) * np.array([sd, slope_step, 0.8, 2.0])
    for step in range(_STEPS):
        proposal = state + step_sizes * np.random.standard_normal(4)  # noqa: NPY002
        offset, slope, log_sd, log_odds = proposal
        width = max(np.exp(log_sd), reach / 1000)
        share = 1 / (1 + np.exp(-log_odds))
        z = (gap - offset - slope * x) / width
        density = share * np.exp(-0.5 * z * z) / (width * 2.5066) + (1 - share) / (2 * reach)
        value = np.log(density).sum() - 0.5 * (slope / _SLOPE_SD) ** 2 - 0.5 * (log_odds / 3) ** 2
        if np.log(np.random.random()) < value - current:  # noqa: NPY002
            state = proposal
            current = value
        draws[step] = state[:2]
    return draws[_WARM_UP:]
