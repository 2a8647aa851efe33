"""From fitted areas to ratios with their intervals, and the figures of a fit."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from speclib.analyses.standards.mixture import Fit

# Half a 95% interval is this many standard errors, since the variance is itself an estimate.
_T = 2.0
_DETECTED = 4.0  # An ion is present if its area is above this many standard errors.


class Estimate(NamedTuple):
    """A value with its 95% interval."""

    value: float | None
    low: float | None
    high: float | None

    @classmethod
    def not_negative(cls, *parts: float | None) -> "Estimate":
        return cls(*(None if part is None else max(float(part), 0.0) for part in parts))

    def times(self, factor: float) -> "Estimate":
        return Estimate(*(None if part is None else part * factor for part in self))


UNKNOWN = Estimate(None, None, None)


def area(fit: Fit, i: int) -> Estimate:
    margin = _T * _standard_error(fit, i)
    return Estimate.not_negative(fit.area[i], fit.area[i] - margin, fit.area[i] + margin)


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
    return Estimate.not_negative(
        top / bottom, (linear - root) / quadratic, (linear + root) / quadratic
    )


def signed_ratio(fit: Fit, native: int, standard: int) -> tuple[float, float]:
    """Return the ratio, which noise may make negative, and its standard error."""
    value = fit.area[native] / fit.area[standard]
    error = np.hypot(fit.noise[native], value * fit.noise[standard]) / fit.area[standard]
    return float(value), float(error)


def is_absent(fit: Fit, i: int) -> bool:
    """Return whether the ion's area is within the noise, or a mere trace beside the largest."""
    doubtful = max(_DETECTED * fit.noise[i], 1.1 * _T * _standard_error(fit, i))
    return bool(fit.area[i] <= max(doubtful, 1e-4 * fit.area.max()))


def purity_percent(fit: Fit, ions: Sequence[int]) -> float | None:
    """Return the purity, given or fitted, of the first of these ions that has a label."""
    for i in ions:
        if fit.ions[i].labels:
            is_unknown = fit.ions[i].is_open and is_absent(fit, i)
            return None if is_unknown else round(100 * fit.ions[i].purity, 10)
    return None


def r_squared(fit: Fit) -> float:
    """Return the share of the variance above the baseline that the fit explains."""
    signal = fit.shapes @ fit.area + fit.residual
    return 1 - float(fit.residual.var() / (signal.var() or 1))


def residual_percent(fit: Fit, mz: np.ndarray, ions: Sequence[int]) -> float | None:
    """Return the largest residual around these ions, in percent of the tallest peak there."""
    near = np.any([(mz >= fit.ions[i].window[0]) & (mz <= fit.ions[i].window[1]) for i in ions], 0)
    height = (fit.shapes[near] @ fit.area).max()
    if all(is_absent(fit, i) for i in ions) or height <= 0:
        return None
    return 100 * float(np.abs(fit.residual[near]).max() / height)


def _standard_error(fit: Fit, i: int) -> float:
    return np.sqrt(max(fit.covariance[i, i], 0))
