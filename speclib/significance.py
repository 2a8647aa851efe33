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
