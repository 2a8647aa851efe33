"""From fitted areas to ratios with their intervals, and the reasons to doubt one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from speclib.analyses.standards.mixture import Fit, Ion

# Half a 95% interval is this many standard errors, since the variance is itself an estimate.
_T = 2.0
_DETECTED = 4.0  # An ion is present if its area is above this many standard errors.


class Estimate(NamedTuple):
    """A value with its 95% interval."""

    value: float | None
    low: float | None
    high: float | None

    def times(self, factor: float) -> "Estimate":
        return Estimate(*(None if part is None else part * factor for part in self))


UNKNOWN = Estimate(None, None, None)


def clusters(ions: Sequence[Ion], partner: Sequence[int]) -> list[list[int]]:
    """Return the groups of ions to fit together. Ions that overlap, or are partners, share one."""
    label = np.arange(len(ions))
    low, high = np.reshape([ion.window for ion in ions], (-1, 2)).T
    for i, other in enumerate(partner):
        linked = np.append(label[(low < high[i]) & (high > low[i])], label[other])
        label[np.isin(label, linked)] = linked.min()
    return [np.flatnonzero(label == number).tolist() for number in np.unique(label)]


def area(fit: Fit, i: int) -> Estimate:
    margin = _T * _standard_error(fit, i)
    return _not_negative(fit.area[i], fit.area[i] - margin, fit.area[i] + margin)


def ratio(fit: Fit, native: int, standard: int) -> Estimate:
    """Return the ratio of two areas with Fieller's interval, which holds for a faint standard too.

    Its ends are the ratios r at which (native - r * standard)^2 = T^2 times its variance.
    """
    if is_absent(fit, standard):
        return UNKNOWN
    top = fit.area[native]
    bottom = fit.area[standard]
    spread = _T**2 * fit.covariance
    # The ends solve quadratic * r^2 - 2 * linear * r + constant = 0.
    quadratic = bottom * bottom - spread[standard, standard]
    linear = top * bottom - spread[native, standard]
    constant = top * top - spread[native, native]
    root = np.sqrt(max(linear**2 - constant * quadratic, 0))
    return _not_negative(top / bottom, (linear - root) / quadratic, (linear + root) / quadratic)


def is_absent(fit: Fit, i: int) -> bool:
    """Return whether the ion's area is within the noise, or a mere trace beside the largest."""
    return bool(fit.area[i] <= max(_DETECTED * _standard_error(fit, i), 1e-4 * fit.area.max()))


def is_too_close(fit: Fit, i: int) -> bool:
    """Return whether other ions' patterns can nearly stand in for this one's."""
    own = fit.shapes[:, i]
    others = np.delete(fit.shapes, i, axis=1)
    unexplained = own - others @ np.linalg.lstsq(others.T @ others, others.T @ own, rcond=None)[0]
    return bool(unexplained @ unexplained < 0.02 * (own @ own))


def is_contaminated(fit: Fit, i: int, ion: Ion, mz: np.ndarray) -> bool:
    """Return whether the fit leaves much signal unexplained at the ion's peaks.

    The residual is summed over whole daltons, so that a peak's shape alone does not count.
    """
    edges = np.searchsorted(mz, ion.mz[0] + fit.shift + np.arange(-1.5, min(len(ion.mz), 4)))
    steps = np.minimum(np.gradient(mz), 2 * np.median(np.diff(mz)))
    running = np.append(0, np.cumsum(fit.residual * steps))
    unexplained = np.abs(np.diff(running[edges])).max()
    return bool(unexplained > max(0.08 * fit.area[i], 2 * _standard_error(fit, i)))


def _standard_error(fit: Fit, i: int) -> float:
    return np.sqrt(max(fit.covariance[i, i], 0))


def _not_negative(value: float, low: float, high: float) -> Estimate:
    return Estimate(*(max(float(part), 0.0) for part in (value, low, high)))
