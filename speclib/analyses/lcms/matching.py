"""Match the features of a run to the ions of other runs, by mass, time and height.

The odds of a pair compare two accounts. Either the ion is in this run too, and the feature differs
from it as true pairs do. Or the ion is absent, and the feature is one of the run's own that lies
there by chance. Every part of the odds is learnt from the run, by expectation-maximisation (EM).
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.sparse import csr_array
from scipy.sparse.csgraph import min_weight_full_bipartite_matching
from scipy.special import erf, expit

from speclib.analyses.lcms.pairs import DECOYS, Ions, Pairs, Window
from speclib.analyses.lcms.retention import Drift, gap_density, no_drift, refit

_MOST_ROUNDS = 40
_NEGLIGIBLE = 0.003  # A pair less probable than this is left out of the fits.
_CHANGED = 0.02  # The share of true pairs whose heights are unrelated, as a marker's may be.


class Match(NamedTuple):
    pairs: Pairs
    probability: np.ndarray  # that each pair is true
    rt: np.ndarray  # of each pair, on the run's clock
    residual: np.ndarray  # each pair's gap in time, less the drift
    drift: Drift
    mass_bias: float  # the tolerances to add to the run's masses
    mass_sd: float
    loading: float  # what to add to the run's log heights


def crowding(run: Ions, window: Window) -> np.ndarray:
    """Return the density of a run's features around each one, per tolerance and second."""
    near = np.concatenate([window.pairs(decoy, run).ours for decoy in window.decoys(run)])
    return (np.bincount(near, minlength=len(run.mz)) + 1) / DECOYS / (4 * window.reach)


def match(run: Ions, crowd: np.ndarray, other: Ions, start: Pairs, window: Window) -> Match:
    """Return the pairs that may be true. `start` has some that are, and `crowd` is `crowding`."""
    gap = other.rt[start.theirs] - run.rt[start.ours]
    drift = no_drift(run.rt, float(np.median(gap)), float(gap.std()) + window.reach / 30)
    probability = np.full(len(gap), 0.9)
    for _ in range(5):
        drift = _refit(drift, run, other, start, probability, window)
    candidates = window.pairs(run._replace(rt=run.rt + drift.at(run.rt)), other)
    ours, theirs = candidates
    errors = window.errors(run.mz[ours], other.mz[theirs])
    spread = _spread(other.size[theirs])
    pairs = start
    before = np.zeros(len(ours))
    for _ in range(_MOST_ROUNDS):
        drift = _refit(drift, run, other, pairs, probability, window)
        mass = _fit_masses(run, other, pairs, probability, window)
        residual = other.rt[theirs] - (run.rt + drift.at(run.rt))[ours]
        odds = gap_density(residual, drift.scatter * spread, drift.freedom)
        odds *= mass.density(errors, spread)
        odds *= _height_ratio(run, other, pairs, probability, candidates)
        odds *= _prior_odds(other, pairs.theirs, probability)[theirs]
        odds *= ((1 + _prior_odds(run, pairs.ours, probability)) / crowd)[ours]
        after = _marginals(candidates, odds)
        if not (kept := after > _NEGLIGIBLE).any():
            break
        pairs, probability = candidates.take(kept), after[kept]
        if np.abs(after - before).sum() < 0.002 * after.sum():
            break
        before = after
    ratio = other.height[pairs.theirs] - run.height[pairs.ours]
    known = np.isfinite(ratio)
    loading = probability[known] @ ratio[known] / (probability[known].sum() + 1e-9)
    rt, residual = _times(drift, run, other, pairs)
    return Match(pairs, probability, rt, residual, drift, mass.bias, mass.sd, float(loading))


def links(found: Match, least: float) -> np.ndarray:
    """Return the places of the pairs to keep: each feature once, and the most that are true.

    A pair is worth what its probability has above `least`.
    """
    places = np.flatnonzero(found.probability >= least)
    ours, theirs = (np.unique(side[places], return_inverse=True)[1] for side in found.pairs)
    if not len(places):
        return places
    # Each feature gets a column of its own, which stands for no partner.
    alone = np.arange(ours.max() + 1)
    cost = np.append(2 - (found.probability[places] - least), np.full(len(alone), 2 + 1e-9))
    cells = (np.append(ours, alone), np.append(theirs, theirs.max() + 1 + alone))
    _, partner = min_weight_full_bipartite_matching(csr_array((cost, cells)))
    return places[partner[ours] == theirs]


def _spread(size: np.ndarray) -> np.ndarray:
    """Return how far a feature lies from the mean of `size` others, if it lies 1 from one."""
    return np.sqrt((1 + 1 / size) / 2)


def _times(drift: Drift, run: Ions, other: Ions, pairs: Pairs) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean time of each pair's features on the run's clock, and the pair's residual.

    A fit to the run's own times, which have errors too, would pull its two ends inwards.
    """
    rt, size = run.rt[pairs.ours], other.size[pairs.theirs]
    gap = other.rt[pairs.theirs] - rt
    mean = rt + (gap - drift.at(rt)) * size / (size + 1)
    return mean, gap - drift.at(mean)


def _refit(
    drift: Drift, run: Ions, other: Ions, pairs: Pairs, probability: np.ndarray, window: Window
) -> Drift:
    rt, residual = _times(drift, run, other, pairs)
    spread = _spread(other.size[pairs.theirs])
    return refit(drift, rt, residual + drift.at(rt), probability, spread, window.reach / 30)


class _MassErrors(NamedTuple):
    """In tolerances, true pairs' errors are normal, but for a share that is spread evenly."""

    bias: float
    sd: float
    even: float

    def density(self, errors: np.ndarray, spread: np.ndarray) -> np.ndarray:
        sd = self.sd * spread
        normal = _normal(errors - self.bias, sd) / erf(1 / (sd * np.sqrt(2)))
        return (1 - self.even) * normal + self.even / 2


def _fit_masses(
    run: Ions, other: Ions, pairs: Pairs, probability: np.ndarray, window: Window
) -> _MassErrors:
    errors = window.errors(run.mz[pairs.ours], other.mz[pairs.theirs])
    spread = _spread(other.size[pairs.theirs])
    fits = []
    # EM moves the even share slowly, so try several.
    for even in (0.02, 0.2, 0.6, 0.95):
        weight = probability
        for _ in range(3):
            # One made-up pair keeps the estimates in bounds where the real ones are few.
            bias = weight @ errors / (weight.sum() + 1)
            squares = weight @ ((errors - bias) / spread) ** 2 + 0.2**2
            fit = _MassErrors(float(bias), float(np.sqrt(squares / (weight.sum() + 1))), even)
            density = fit.density(errors, spread)
            weight = probability * (1 - even / 2 / density)
        fits.append((probability @ np.log(density), fit))
    return max(fits)[1]


def _height_ratio(
    run: Ions, other: Ions, pairs: Pairs, probability: np.ndarray, candidates: Pairs
) -> np.ndarray:
    """Return how much likelier each feature's height is, given its partner's, than any in the run.

    A regression gives the first, so loading and the scale of intensities do not matter.
    """
    x, y = other.height[pairs.theirs], run.height[pairs.ours]
    known = np.isfinite(x + y)
    x, y, weight = x[known], y[known], probability[known]
    if weight.sum() < 5:
        return np.ones(len(candidates.ours))
    mean_x, mean_y = np.average([x, y], axis=1, weights=weight)
    x, y = x - mean_x, y - mean_y
    slope = (weight @ (x * y) + 1) / (weight @ x**2 + 1)
    sd = max(np.sqrt((weight @ (y - slope * x) ** 2 + 1) / (weight.sum() - 2)), 0.25)
    expected = mean_y + slope * (other.height[candidates.theirs] - mean_x)
    ratio = _normal(run.height[candidates.ours] - expected, sd)
    ratio /= _density(run.height)[candidates.ours]
    return np.nan_to_num((1 - _CHANGED) * ratio + _CHANGED, nan=1)


def _density(heights: np.ndarray) -> np.ndarray:
    """Return a kernel estimate of the density of log heights, at each of them."""
    known = heights[np.isfinite(heights)]
    edges = np.arange(known.min() - 1, known.max() + 1.1, 0.1)
    density, _ = np.histogram(known, edges, density=True)
    width = max(0.25, known.std() * len(known) ** -0.2)
    return np.interp(heights, edges[:-1] + 0.05, gaussian_filter1d(density, width / 0.1))


def _prior_odds(ions: Ions, paired: np.ndarray, probability: np.ndarray) -> np.ndarray:
    """Return the odds that each ion has a partner, by logistic regression on height and size."""
    has_partner = np.bincount(paired, probability, len(ions.mz)).clip(0, 1)
    confirmed = np.minimum(ions.size - 1, 1)
    columns = np.column_stack([np.nan_to_num(ions.height), np.log(ions.size), confirmed])
    design = np.column_stack([np.ones(len(columns)), columns - columns.mean(axis=0)])
    ridge = np.diag([0.2, 2, 1, 1])
    coefficients = np.zeros(4)
    for _ in range(7):
        fitted = expit(design @ coefficients)
        curvature = (design.T * (fitted * (1 - fitted))) @ design + ridge
        gradient = design.T @ (has_partner - fitted) - ridge @ coefficients
        coefficients += np.linalg.solve(curvature, gradient)
    return np.exp((design @ coefficients).clip(-7, 4))


def _marginals(pairs: Pairs, odds: np.ndarray) -> np.ndarray:
    """Return each pair's probability, given that no feature has two partners.

    This is belief propagation: a pair loses as much as its rivals on either side are believed.
    """
    probability = np.zeros(len(odds))
    matters = odds > _NEGLIGIBLE / 10
    ours, theirs = pairs.take(matters)
    odds = free_odds = odds[matters].clip(max=1e9)
    for _ in range(12):
        claim = odds / (1 + np.bincount(ours, free_odds)[ours] - free_odds)
        free_odds = odds / (1 + np.bincount(theirs, claim)[theirs] - claim)
    probability[matters] = free_odds / (1 + np.bincount(ours, free_odds)[ours])
    return probability


def _normal(x: np.ndarray, sd: np.ndarray | float) -> np.ndarray:
    return np.exp(-0.5 * (x / sd) ** 2) / (sd * np.sqrt(2 * np.pi))
