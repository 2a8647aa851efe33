"""Unlisted peptides beside the listed ones. A tall one passes for noise, and hides them."""

from collections.abc import Callable

import numpy as np

from speclib.analyses.standards.mixture import Fit
from speclib.analyses.standards.ratios import is_absent

_TALL = 20.0  # standard deviations of the residual
_REACH = 0.3  # Th on each side of a tall point, for the foot of its peak
_ROUNDS = 3  # Smaller isotope peaks stand out only once the tallest are gone.


def fit_without_neighbours(
    mz: np.ndarray, points: np.ndarray, fit_at: Callable[[np.ndarray], Fit]
) -> tuple[np.ndarray, Fit]:
    """Return the points that were fitted, and their fit.

    Neighbours are left out only if that reveals an ion. Otherwise they stay, and widen the errors.
    """
    best = kept, found = points, fit_at(points)
    for _ in range(_ROUNDS):
        if not _absent(found):
            break
        is_masked = _on_neighbours(mz[kept], found)
        if not is_masked.any() or np.sum(~is_masked) < len(points) / 2:
            break
        kept = kept[~is_masked]
        found = fit_at(kept)
        if any(ion.has_low_purity for ion in found.ions):  # Those peaks may be the label's own.
            break
        if _absent(found) < _absent(best[1]):
            best = kept, found
    return best


def _absent(found: Fit) -> set[int]:
    return {i for i in range(len(found.ions)) if is_absent(found, i)}


def _on_neighbours(mz: np.ndarray, found: Fit) -> np.ndarray:
    """Return the points of tall unexplained peaks, apart from those on the ions' own peaks."""
    peaks = np.concatenate([ion.mz[ion.share > 0.02] for ion in found.ions]) + found.shape.summit
    is_free = ~_near(mz, np.sort(peaks), 3 * found.shape.width)
    above = found.residual - np.median(found.residual)
    is_tall = is_free & (above > _TALL * 1.5 * np.median(np.abs(above)))
    return is_free & _near(mz, mz[is_tall], _REACH)


def _near(mz: np.ndarray, places: np.ndarray, reach: float) -> np.ndarray:
    return np.searchsorted(places, mz + reach) > np.searchsorted(places, mz - reach)
