"""Retention times of one run, corrected to those of another (Kluge 2011, section 3.1)."""

import numpy as np
from numba import njit


def loess(x: np.ndarray, y: np.ndarray, weight: np.ndarray, at: np.ndarray) -> np.ndarray:
    """Local lines through a tenth of the points, or at least 25, at 40 knots."""
    knots = np.linspace(at.min(), at.max(), 40)
    gaps = x - knots[:, None]
    counted = np.abs(gaps[:, weight >= weight.max() / 4])
    reach = np.quantile(counted, min(1, max(0.1, 25 / counted.shape[1])), axis=1)[:, None] + 1e-9
    w = weight * np.maximum(1 - np.abs(gaps / reach / 1.001) ** 3, 0) ** 3 + 1e-12
    s0, s1, s2, t0, t1 = ((w * term).sum(axis=1) for term in (1, gaps, gaps**2, y, gaps * y))
    s2 += 0.01 * s0 * reach[:, 0] ** 2  # keeps a slope from few points in bounds
    return np.interp(at, knots, (s2 * t0 - s1 * t1) / (s0 * s2 - s1**2))


def trusted(residual: np.ndarray, sd: float, reach: float) -> tuple[np.ndarray, float]:
    """The chance that each candidate pair is true and not strewn over the reach, and their SD."""
    share, weight = 0.5, np.ones(len(residual))
    for _ in range(3):
        true = share * np.exp(-0.5 * (residual / sd) ** 2) / (sd * np.sqrt(2 * np.pi))
        weight = true / (true + (1 - share) / (2 * reach)) + 1e-12
        share = float(np.clip(weight.mean(), 0.02, 0.98))
        sd = max(float(np.sqrt(np.average(residual**2, weights=weight))), reach / 1000)
    return weight, sd


def robust_line(x: np.ndarray, gap: np.ndarray, reach: float) -> tuple[np.ndarray, float]:
    """The gap in time as offset + slope * x, and the true pairs' SD about it."""
    weight, sd, line = np.ones(len(x)), reach / 2, np.zeros(2)
    design = np.column_stack([np.ones(len(x)), x])
    for _ in range(15):
        # Few pairs say little about the slope.
        prior = np.diag([0, (sd / 0.05) ** 2])
        line = np.linalg.solve((design.T * weight) @ design + prior, design.T @ (weight * gap))
        weight, sd = trusted(gap - design @ line, sd, reach)
    return line, sd


@njit(cache=True, nogil=True)
def line_posterior(
    x: np.ndarray, gap: np.ndarray, line: np.ndarray, sd: float, reach: float, seed: int
) -> np.ndarray:
    """Metropolis-Hastings draws of offset and slope. From a robust start, few steps are needed."""
    np.random.seed(seed)  # noqa: NPY002 (numba's own generator, one for each thread)
    state, draws, current = (
        np.array([line[0], line[1], np.log(sd), 0.0]),
        np.empty((3000, 2)),
        -np.inf,
    )
    steps = 1.3 / np.sqrt(len(x)) * np.array([sd, min(sd / (x.std() + 1e-9), 0.05), 0.8, 2.0])
    for step in range(len(draws)):
        new = state + steps * np.random.standard_normal(4)  # noqa: NPY002
        width, share = max(np.exp(new[2]), reach / 1000), 1 / (1 + np.exp(-new[3]))
        z = (gap - new[0] - new[1] * x) / width
        density = share * np.exp(-0.5 * z * z) / (width * 2.5066) + (1 - share) / (2 * reach)
        value = np.log(density).sum() - 0.5 * (new[1] / 0.05) ** 2 - 0.5 * (new[3] / 3) ** 2
        if np.log(np.random.random()) < value - current:  # noqa: NPY002
            state, current = new, value
        draws[step] = state[:2]
    return draws[500:]
