"""False discovery rates."""

import numpy as np


def q_values(
    p: np.ndarray, batch: np.ndarray | None = None, tests: int | None = None
) -> np.ndarray:
    """Benjamini and Hochberg's: the lowest rate at which `batch` (else `p`) would accept each p.

    `tests` also counts those that gave no p-value. NaN stays NaN.
    """
    batch = np.sort(p if batch is None else batch)
    batch = batch[~np.isnan(batch)]
    tests = len(batch) if tests is None else tests
    rates = batch * tests / np.arange(1, len(batch) + 1)
    later = np.minimum.accumulate(np.append(rates, 1)[::-1])[::-1]
    accepted = np.searchsorted(batch, p, "right")
    return np.minimum(p * tests / np.maximum(accepted, 1), later[accepted])


def decoy_q_values(scores: np.ndarray, targets: np.ndarray, decoys: np.ndarray) -> np.ndarray:
    """From each query's best target and best decoy: (winning decoys + 1) / winning targets."""
    won, lost = np.sort(targets[targets > decoys]), np.sort(decoys[targets <= decoys])
    rates = (len(lost) - np.searchsorted(lost, won) + 1) / (len(won) - np.searchsorted(won, won))
    return np.minimum.accumulate(np.append(1, rates))[np.searchsorted(won, scores, "right")]
