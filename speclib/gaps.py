"""Changes of abundance where faint values go missing.

A class that was loaded less, or measured less deeply, loses its lowest values. Those that remain
are too high, so after normalisation the class seems to have more of every faint feature. Groups
here are logarithms to base 10, by [feature, sample], with NaN for a missing value.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from speclib.differences import LEAST_CHANGE, Estimate, estimate, moments, paired_estimate


class Change(NamedTuple):
    """The second group over the first, as logarithms. What cannot be computed is NaN."""

    mean: np.ndarray
    low: np.ndarray
    high: np.ndarray
    t: np.ndarray
    p_value: np.ndarray


class Depth(NamedTuple):
    """Where the limits of detection of two groups lie, once they are normalised."""

    first_higher: float = 0  # how far the first group's limit may lie above the second's
    second_higher: float = 0
    variance: float = 0  # of the limit between the samples of one group


def depth_of(first: np.ndarray, second: np.ndarray, loading_gap: float) -> Depth:
    """Return the depth of normalised groups. `loading_gap` is the second's loading less the first's.

    Values that came normalised show their limit only by where each sample's values end.
    """
    floors = [
        [np.nanquantile(sample, 0.02) for sample in group.T if not np.isnan(sample).all()] or [0]
        for group in (first, second)
    ]
    floor_gap = float(np.mean(floors[1]) - np.mean(floors[0]))
    return Depth(
        first_higher=max(loading_gap, -floor_gap, 0),
        second_higher=max(-loading_gap, floor_gap, 0),
        variance=float(min(map(np.var, floors))),
    )


def abundance_test(
    first: np.ndarray,
    second: np.ndarray,
    method: str,
    depth: Depth,
    paired: bool = False,
    level: float = 0.95,
) -> Change:
    """Compare the values that were seen, and count only what the gaps cannot explain.

    `level` is that of the interval.
    """
    found = (paired_estimate if paired else estimate)(first, second, method)
    bias = _truncation_bias(first, second, found)
    # Gaps can hide any part of a true change, but make one up only as far as the limits differ.
    may_be_made_up = bias * found.change > 0
    bias = np.where(may_be_made_up, np.clip(bias, -depth.first_higher, depth.second_higher), bias)
    beyond = np.maximum(np.abs(found.change) - np.abs(bias) * may_be_made_up, 0)
    margin = found.margin(level)
    return Change(
        mean=found.change,
        low=found.change - np.maximum(bias, 0) - margin,
        high=found.change - np.minimum(bias, 0) + margin,
        t=beyond / found.error,
        p_value=found._replace(change=beyond).p_value(LEAST_CHANGE[method]),
    )


def _truncation_bias(first: np.ndarray, second: np.ndarray, found: Estimate) -> np.ndarray:
    """Return how much too high each change would be if every gap hid one of the lowest values.

    The top share p of a normal distribution has a mean of m = pdf(z) / p standard deviations,
    where cdf(z) = p, and keeps 1 - m (m + z) of the variance.
    """
    counts = np.array([moments(group)[0] for group in (first, second)])
    share = counts / [[first.shape[1]], [second.shape[1]]]
    with np.errstate(all="ignore"):
        z = special.ndtri(np.minimum(share, 1 - 1e-15))
        raised = np.exp(-z * z / 2) / np.sqrt(2 * np.pi) / share
        kept = 1 - raised * (raised + z)
        spread = found.error / np.sqrt((kept / counts).sum(axis=0))
    return np.nan_to_num(spread * (raised[1] - raised[0]))
