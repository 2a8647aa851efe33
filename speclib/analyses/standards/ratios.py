"""From fitted areas to ratios with their intervals, and the reasons to doubt one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from speclib.analyses.standards.mixture import Fit, Ion

_T = 2.0  # standard errors in half a 95% interval, whose variance is itself an estimate
_DETECTED = 4.0  # standard errors


class Estimate(NamedTuple):
    value: float | None
    low: float | None
    high: float | None


def clusters(ions: Sequence[Ion], partner: Sequence[int]) -> list[list[int]]:
    """The ions to fit together: those that overlap, and each with its partner."""
    label = np.arange(len(ions))
    low, high = np.reshape([ion.window for ion in ions], (-1, 2)).T
    for i, other in enumerate(partner):
        linked = np.append(label[(low < high[i]) & (high > low[i])], label[other])
        label[np.isin(label, linked)] = linked.min()
    return [np.flatnonzero(label == number).tolist() for number in np.unique(label)]


def area(fit: Fit, i: int) -> Estimate:
    margin = _T * np.sqrt(max(fit.covariance[i, i], 0))
    return Estimate(*(max(float(fit.area[i] + side * margin), 0.0) for side in (0, -1, 1)))


def ratio(fit: Fit, i: int, j: int) -> Estimate:
    """With Fieller's interval, which holds for a faint standard too."""
    if is_absent(fit, j):
        return Estimate(None, None, None)
    (a, b), ((aa, ab), (_, bb)) = fit.area[[i, j]], _T**2 * fit.covariance[np.ix_([i, j], [i, j])]
    middle, scale = a * b - ab, b * b - bb
    half = np.sqrt(max(middle**2 - (a * a - aa) * scale, 0))
    return Estimate(
        *(max(float(x), 0.0) for x in (a / b, (middle - half) / scale, (middle + half) / scale))
    )


def is_absent(fit: Fit, i: int) -> bool:
    return bool(
        fit.area[i] <= max(_DETECTED * np.sqrt(max(fit.covariance[i, i], 0)), 1e-4 * fit.area.max())
    )


def is_too_close(fit: Fit, i: int) -> bool:
    """Whether other ions' patterns can nearly stand in for this one's."""
    own, others = fit.shapes[:, i], np.delete(fit.shapes, i, axis=1)
    left = own - others @ np.linalg.lstsq(others.T @ others, others.T @ own, rcond=None)[0]
    return bool(left @ left < 0.02 * (own @ own))


def is_contaminated(fit: Fit, i: int, ion: Ion, mz: np.ndarray) -> bool:
    """Whether much is left over at its peaks. Sums over whole daltons forgive their shape."""
    edges = np.searchsorted(mz, ion.mz[0] + fit.shift + np.arange(-1.5, min(len(ion.mz), 4)))
    steps = np.minimum(np.gradient(mz), 2 * np.median(np.diff(mz)))
    left = np.abs(np.diff(np.append(0, np.cumsum(fit.residual * steps))[edges])).max()
    return bool(left > max(0.08 * fit.area[i], 2 * np.sqrt(max(fit.covariance[i, i], 0))))
