"""Whether matched peptides differ from those that could have been matched."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr


class Enrichment(NamedTuple):
    chosen: int
    mean: float  # over the chosen
    chance: float  # that mean, had they been drawn at random from their strata
    p_value: float


def enrichment(values: np.ndarray, chosen: np.ndarray, stratum: np.ndarray) -> Enrichment:
    """The Cochran-Mantel-Haenszel test, for any values.

    Mass and missed cleavages decide much of what is seen, and go with most other traits. So
    peptides are compared only within a stratum, where those are alike.
    """
    count = int(chosen.sum())
    values = values.astype(np.float64)
    if not count:
        return Enrichment(0, np.nan, np.nan, np.nan)
    size = np.maximum(np.bincount(stratum), 1)
    drawn = np.bincount(stratum, chosen)
    mean = np.bincount(stratum, values) / size
    spread = np.bincount(stratum, (values - mean[stratum]) ** 2) / np.maximum(size - 1, 1)
    observed = values[chosen].sum()
    expected = drawn @ mean
    sd = np.sqrt(drawn * (1 - drawn / size) @ spread)
    # The normal tail is too thin for a few counts. Taking off one keeps the test cautious.
    correction = 1 if (values % 1 == 0).all() else 0
    excess = max(abs(observed - expected) - correction, 0)
    p_value = 2 * ndtr(-excess / sd) if sd > 1e-9 else 1.0
    return Enrichment(count, float(observed / count), float(expected / count), float(p_value))
