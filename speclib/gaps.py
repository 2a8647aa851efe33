"""Changes of abundance where faint values go missing.

A class that was loaded less, or measured less deeply, loses its lowest values. Those that remain
are too high, so after normalisation the class seems to have more of every faint feature. Groups
here are logarithms to base 10, by [feature, sample], with NaN for a missing value.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import special

from speclib.differences import LEAST_CHANGE, Estimate, estimate, moments, paired_estimate

FILLED_IN = "a lowest value is repeated so often that it must stand for a gap. Taken as missing"
_FEWEST_REPEATS = 10
_FAR_COMMONER = 5  # times. Among counts, 1 is commoner than 2, but not by this much.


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


def fillers(series: Iterable[np.ndarray]) -> np.ndarray:
    """Return the number that was written for the gaps of each series of values, or NaN if none.

    That is its lowest value, if the lowest values are repeated far more often than any others.
    """
    lowest = []
    repeats = usual_repeats = 0
    for values in series:
        distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
        lowest.append(distinct[0] if len(counts) > 1 and counts[0] > 1 else np.nan)
        if len(counts) > 1:
            repeats += counts[0] - 1
            usual_repeats += counts[1:].max() - 1
    are_filled = repeats >= max(_FEWEST_REPEATS, _FAR_COMMONER * usual_repeats)
    return np.where(are_filled, lowest, np.nan)


def filled_in(values: np.ndarray) -> np.ndarray:
    """Mark the gaps of a matrix that were filled: with one number, or one for a row or a column."""
    by_row, by_column = fillers(values)[:, None], fillers(values.T)
    return (values == fillers([values])) | (values == by_row) | (values == by_column)


def depth_of(
    first: np.ndarray, second: np.ndarray, loading1: np.ndarray, loading2: np.ndarray
) -> Depth:
    """Return the depth of normalised groups, given what was subtracted from each of their samples.

    Values that came normalised show their limit only by where each sample's values end.
    """
    floors = [
        [np.nanquantile(sample, 0.02) for sample in group.T if not np.isnan(sample).all()]
        for group in (first, second)
    ]
    if not all(floors):
        return Depth()
    floor_gap = float(np.mean(floors[1]) - np.mean(floors[0]))
    loading_gap = float(loading2.mean() - loading1.mean())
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
    background: np.ndarray | float = 0,
) -> Change:
    """Compare the values that were seen, and count only what the gaps cannot explain.

    `level` is that of the interval. `background` is a change that each feature may show anyway.
    """
    found = (paired_estimate if paired else estimate)(first, second, method)
    bias = _truncation_bias(first, second, found)
    rises = found.change > 0
    too_high = _allowance(bias, second, depth.second_higher, rises)
    too_low = _allowance(-bias, first, depth.first_higher, ~rises)
    too_high, too_low = too_high + np.maximum(background, 0), too_low - np.minimum(background, 0)
    made_up = np.where(rises, too_high, too_low)
    margin = found.margin(level)
    return Change(
        mean=found.change,
        low=found.change - too_high - margin,
        high=found.change + too_low + margin,
        t=np.maximum(np.abs(found.change) - made_up, 0) / found.error,
        p_value=found.p_value(np.maximum(made_up, LEAST_CHANGE[method])),
    )


def _allowance(
    bias: np.ndarray, group: np.ndarray, limit_gap: float, is_higher: np.ndarray
) -> np.ndarray:
    """Return how far its gaps may have raised a group, whose limit is `limit_gap` the higher.

    Gaps can hide any part of a true change, but make one up only as far as the limits differ.
    Where half of the values are lost, the rest may show nothing but the limit.
    """
    lost = np.isnan(group).sum(axis=1) / max(group.shape[1], 1)
    by_limit = limit_gap * np.minimum(2 * lost, 1) ** 2
    return np.maximum(np.where(is_higher, np.minimum(bias, limit_gap), bias), by_limit)


def _truncation_bias(first: np.ndarray, second: np.ndarray, found: Estimate) -> np.ndarray:
    """Return how much too high each change would be if every gap hid one of the lowest values.

    The top share p of a normal distribution has a mean of m = pdf(z) / p standard deviations,
    where cdf(z) = p, and keeps 1 - m (m + z) of the variance.
    """
    counts = np.array([moments(group)[0] for group in (first, second)])
    with np.errstate(all="ignore"):
        share = counts / [[first.shape[1]], [second.shape[1]]]
        z = special.ndtri(np.minimum(share, 1 - 1e-15))
        raised = np.exp(-z * z / 2) / np.sqrt(2 * np.pi) / share
        kept = 1 - raised * (raised + z)
        spread = found.error / np.sqrt((kept / counts).sum(axis=0))
    return np.nan_to_num(spread * (raised[1] - raised[0]))
