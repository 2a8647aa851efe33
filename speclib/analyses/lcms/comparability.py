"""Signs that two classes differ as a whole, so that single features cannot simply be compared.

Groups here are normalised logarithms to base 10, by [feature, sample], with NaN for a gap.
"""

import logging

import numpy as np
from scipy import special

from speclib.analyses.lcms.design import NOTABLE_LOADING
from speclib.differences import moments

log = logging.getLogger("speclib")

_FEWEST_USUAL = 20  # features of a class, from which their absence in another means something
_LEAST_SHARED = 0.2
_BIN = 15  # the fewest features whose median is a point of the trend
_MOST_BINS = 30
_NOTABLE_TREND = 1.25  # times
_CAUTION = 1.5  # Medians flatten the trend's steep end, and each feature's background is its own.


def share_features(first: np.ndarray, second: np.ndarray, names: str) -> bool:
    """Return whether either class shows enough of the other's usual features. Warn if few."""
    shares = [(~np.isnan(group)).mean(axis=1) for group in (first, second)]
    also_seen = [other[own >= 0.5] > 0 for own, other in (shares, shares[::-1])]
    if min(map(len, also_seen)) < _FEWEST_USUAL:
        return True
    shared = max(float(seen.mean()) for seen in also_seen)
    if shared < 0.5:
        log.warning(
            "%s share only %.0f%% of their features, so %s. Their runs may not be aligned with "
            "each other: check the calibration, and widen --tolerance or --rt-tolerance.",
            names,
            100 * shared,
            "nothing is called between them" if shared < _LEAST_SHARED else "calls are doubtful",
        )
    return shared >= _LEAST_SHARED


def background_bias(
    first: np.ndarray, second: np.ndarray, loading_gap: float, names: str
) -> np.ndarray:
    """Return the change that a background could give each feature. Warn of any trend with level.

    A background does not shrink with loading, so normalising raises the faint features of the class
    that was loaded less. `loading_gap` is the second's loading less the first's.
    """
    mean1, mean2 = moments(first)[1], moments(second)[1]
    level, change = (mean1 + mean2) / 2, mean2 - mean1
    none = np.zeros(len(level))
    # Gaps give a trend of their own, for which the test allows already.
    whole = np.flatnonzero(np.isnan(np.hstack([first, second])).mean(axis=1) <= 0.05)
    whole = whole[~np.isnan(level[whole])]
    if len(whole) < 4 * _BIN:
        return none
    order = whole[np.argsort(level[whole], kind="stable")]
    quarters = np.array_split(change[order], 4)
    rise = np.median(quarters[-1]) - np.median(quarters[0])
    spearman = np.corrcoef(np.arange(len(order)), change[order].argsort().argsort())[0, 1]
    by_chance = special.ndtr(-abs(spearman) * np.sqrt(len(order) - 1))
    if by_chance > 1e-4 or 10 ** abs(rise) < _NOTABLE_TREND:
        return none
    message = "The difference between %s follows intensity, as it does over a background. %s"
    if 10 ** (loading_gap * np.sign(rise)) < NOTABLE_LOADING:
        log.warning(message, names, "Calls among the faintest and the tallest may be false.")
        return none
    log.warning(message, names, "Only changes beyond that trend are called.")
    bins = np.array_split(order, min(len(order) // _BIN, _MOST_BINS))
    levels, changes = ([np.median(values[one]) for one in bins] for values in (level, change))
    return _CAUTION * np.nan_to_num(np.interp(level, levels, changes))
