"""The 95% intervals of a fitted time course's activities and starting amounts."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from speclib.analyses.proteolysis.kinetics import Model

_FARTHEST = 30.0  # in logarithms. An interval that has no end is cut off here.
_STRAIGHT = 0.2  # Up to this margin, the cost is as good as a parabola in the log activity.


class Estimate(NamedTuple):
    value: float
    low: float
    high: float
    df: float  # the degrees of freedom of its error


def estimates(model: Model) -> tuple[list[Estimate], list[Estimate]]:
    """Return the activities, and the amounts of the model's starters."""
    variance, widening, df = _variances(model)
    quantile = stdtrit(df, 0.975)
    margin = np.minimum(quantile * np.sqrt(variance * widening), _FARTHEST)
    found = []
    for place, value in enumerate(model.values[: len(margin)]):
        down = up = margin[place]
        if place in model.activities_at and margin[place] > _STRAIGHT:
            rise = quantile[place] ** 2 * widening[place]
            first = min(margin[place], 1)
            down, up = (_reach(model, place, sign * first, rise) for sign in (-1, 1))
        best, low, high = np.exp([value, value - down, value + up]).tolist()
        found.append(Estimate(best, low, high, df[place]))
    count = len(model.activities_at)
    return found[:count], found[count:]


def _variances(model: Model) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each log value's variance, a factor on it for uneven noise, and its freedom.

    The variance is a sum of parts: from noise, responses, loadings and tubes. Each part is known
    only as well as its spread, and Satterthwaite's formula joins their degrees of freedom.
    """
    near = model.linearised()
    covariance = np.linalg.inv(near.curvature)
    of_values, of_responses, left = model.freedoms(near, covariance)
    count = len(model.activities_at) + len(model.starts_at)
    wanted = covariance[:, :count]
    influence = near.slopes @ wanted
    noise = (influence**2).sum(axis=0)
    leverage = (near.slopes @ covariance * near.slopes).sum(axis=1)
    leverage += near.gain**2 / near.stiffness[model.peptide]
    sandwich = near.residual**2 / np.maximum(1 - leverage, 0.05) @ influence**2
    by_value = model.precision[:, None] * wanted**2
    digests = len(np.unique(model.course.tube[model.course.time > 0]))
    parts = [
        (np.maximum(noise, sandwich), max(left, 1)),
        (model.response_precision * ((near.coupling @ wanted) ** 2).sum(axis=0), of_responses + 2),
        (by_value[model.loadings_at].sum(axis=0), of_values[model.loadings_at].sum() + 1),
        (by_value[model.factors_at.ravel()].sum(axis=0), max(digests - 1, 1)),
    ]
    variance = np.diag(covariance)[:count]
    total = sum(part for part, _ in parts) + 1e-300
    df = 1 / np.sum([(part / total) ** 2 / freedom for part, freedom in parts], axis=0).clip(1e-6)
    if digests > 1:
        # Noise can hide the spread between a few digests, which is then fitted as nearly 0.
        df[model.activities_at] = np.minimum(df[model.activities_at], 2 * (digests - 1))
    return variance, 1 + np.maximum(sandwich - noise, 0) / variance, df


def _reach(model: Model, place: int, step: float, rise: float) -> float:
    """Return how far a log activity can move, with all else refitted, until the cost has risen.

    This is the profile likelihood. It shows where the data bound an activity on one side only.
    """
    trial = model.copy()
    trial.precision[place] = 1e8
    best = trial.values[place] = trial.centre[place] = model.values[place]
    lowest = trial.cost()
    near, near_height, far, far_height = 0.0, 0.0, np.inf, np.inf
    distance = abs(step)
    for _ in range(12):
        moved = trial.copy()
        moved.values[place] = moved.centre[place] = best + np.sign(step) * distance
        height = np.sqrt(max(moved.descend(15).cost() - lowest, 0) / rise)
        if abs(height - 1) < 0.03:
            return distance / height
        if height < 1:
            trial, near, near_height = moved, distance, height
        else:
            far, far_height = distance, height
        if np.isfinite(far):
            share = (1 - near_height) / (far_height - near_height)
            distance = near + (far - near) * np.clip(share, 0.25, 0.9)
        elif distance > _FARTHEST / 2:
            break
        else:
            distance += min(distance * (1 / max(height, 0.5) - 1), 3) + 0.02
    return min(far, _FARTHEST) if distance < 10 or np.isfinite(far) else _FARTHEST
