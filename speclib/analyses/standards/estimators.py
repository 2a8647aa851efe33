"""The paper's other ways to an area. Each starts from the fitted shape, above the baseline."""

import numpy as np

from speclib.analyses.standards.ions import Ion
from speclib.analyses.standards.model import Model
from speclib.analyses.standards.peaks import Shape


def estimate(method: str, model: Model) -> tuple[np.ndarray, Shape]:
    """Return the ions' areas by `em`, `height` or `riemann`, and the shape that goes with them."""
    if method == "em":
        return _em(model)
    area_of = _area_by_height if method == "height" else _area_by_sum
    y = model.y - model.baseline
    return np.array([area_of(model.mz, y, ion, model.shape) for ion in model.ions]), model.shape


def _em(model: Model) -> tuple[np.ndarray, Shape]:
    """Return the areas and the shape by expectation-maximisation (Spainhour's chapter 4).

    The signal is taken as a histogram of ions. The steps for the shift and the width hold only
    for Gaussians, so peaks with tails keep the shape that they have.
    """
    mz, shape = model.mz, model.shape
    counts = (model.y - model.baseline) * np.minimum(np.gradient(mz), 2 * model.spacing)
    centres, shares, owners = model.peaks
    area = np.ones(len(model.ions))
    has_tails = shape.tails.any()
    each = shape.draw(mz, centres, np.ones(len(centres)), np.arange(len(centres)))
    for _ in range(300):
        distance = (mz[:, None] - centres - shape.shift) / shape.width
        # Far from a peak, there is only noise to count.
        if has_tails:
            density = each * (each > 0.002 * shape.height)
        else:
            density = np.zeros_like(distance)
            near = np.abs(distance) < 3.5
            density[near] = np.exp(-0.5 * distance[near] ** 2)
        # Each point's count is shared among the isotope peaks.
        parts = density * (shares * area[owners])
        parts *= (counts / np.maximum(parts.sum(axis=1), 1e-300))[:, None]
        previous = area
        area = np.maximum(np.bincount(owners, parts.sum(axis=0)), 1e-12)
        if not has_tails:
            mean = (parts * distance).sum() / area.sum()
            variance = (parts * distance * distance).sum() / area.sum() - mean**2
            width = shape.width * np.sqrt(np.clip(variance, 0.5, 2))
            shape = Shape(shape.shift + shape.width * mean, width).bounded(model.spacing)
        if np.abs(area - previous).max() < 1e-6 * area.sum():
            break
    return area, shape


def _area_by_height(mz: np.ndarray, y: np.ndarray, ion: Ion, shape: Shape) -> float:
    """Return the whole pattern's area, judged by the height of its first peak."""
    near = np.abs(mz - ion.mz[ion.main][0] - shape.summit) <= 2 * shape.width
    return float(y[near].max(initial=0) / shape.height / ion.share[ion.main][0])


def _area_by_sum(mz: np.ndarray, y: np.ndarray, ion: Ion, shape: Shape) -> float:
    """Return the whole pattern's area, judged by the signal over its first three peaks."""
    peaks = ion.mz[ion.main] + shape.summit
    near = (mz > peaks[0] - 0.5 / ion.charge) & (mz < peaks[-1] + 0.5 / ion.charge)
    return float(np.trapezoid(y[near], mz[near]) / ion.share[ion.main].sum())
