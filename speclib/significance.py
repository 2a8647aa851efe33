"""False discovery rates: from p-values, and from decoys."""

import numpy as np


def q_values(
    p: np.ndarray, batch: np.ndarray | None = None, tests: int | None = None
) -> np.ndarray:
    """Return the lowest false discovery rate at which each p-value would be accepted.

    The method is Benjamini and Hochberg's. `batch` holds the p-values that set the thresholds, and
    is `p` itself by default. `tests` is the number of tests, including those that gave no p-value.
    NaN stays NaN.
    """
    batch = np.sort(p if batch is None else batch)
    batch = batch[~np.isnan(batch)]
    tests = len(batch) if tests is None else tests
    rates = batch * tests / np.arange(1, len(batch) + 1)
    lowest_later_rate = np.minimum.accumulate(np.append(rates, 1)[::-1])[::-1]
    accepted = np.searchsorted(batch, p, "right")
    return np.minimum(p * tests / np.maximum(accepted, 1), lowest_later_rate[accepted])


def discrete_q_values(p: np.ndarray, least: np.ndarray) -> np.ndarray:
    """Return q-values for exact tests, given the least p-value that each test could have given.

    A test that cannot reach a threshold adds no false call there, so it does not count (Tarone
    1990).
    """
    thresholds = np.sort(p)
    able = np.searchsorted(np.sort(least), thresholds * (1 + 1e-9), "right")
    rates = thresholds * able / np.searchsorted(thresholds, thresholds, "right")
    lowest_later_rate = np.minimum.accumulate(np.minimum(rates, 1)[::-1])[::-1]
    return lowest_later_rate[np.searchsorted(thresholds, p)]


def decoy_q_values(
    scores: np.ndarray, targets: np.ndarray, decoys: np.ndarray, repeats: np.ndarray | None = None
) -> np.ndarray:
    """Return the q-value of each score, from each query's best target and best decoy score.

    The rate at a threshold is (winning decoys + 1) / winning targets, counted at or above it.
    Targets that are marked as `repeats` of another are not counted.
    """
    wins = targets > decoys
    winning_targets = np.sort(targets[wins])
    counted = winning_targets if repeats is None else np.sort(targets[wins & ~repeats])
    false = _count_at_least(np.sort(decoys[~wins]), winning_targets) + 1
    rates = false / np.maximum(_count_at_least(counted, winning_targets), 1)
    lowest_rate = np.minimum.accumulate(np.append(1, rates))
    return lowest_rate[np.searchsorted(winning_targets, scores, "right")]


def _count_at_least(ascending: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
    return len(ascending) - np.searchsorted(ascending, thresholds)
