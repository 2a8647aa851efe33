"""A straight calibration line, for ratios whose scatter grows with the amount."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls
from scipy.special import stdtrit

LEAST_LEVELS = 3
# The limits of ICH Q2 are so many standard deviations of a blank, divided by the slope.
_DETECTION, _QUANTIFICATION = 3.3, 10.0
_GROWTH_SHOWN = 2.7  # the fall in deviance that a one-sided test at 5% asks for
_WIDE = 10.5  # A series that spans a larger factor is always weighted.
_LEAST_CV = 0.03  # of single spots in a weighted line. So few cannot show that it is smaller.
_SHORTFALL = 0.1  # A level at the top is saturated if it lies this share below the line.


class Level(NamedTuple):
    """A sample of known amount."""

    amount: float
    ratios: np.ndarray  # of its spots


class Curve(NamedTuple):
    """The line ratio = intercept + slope * amount, with the noise about it."""

    intercept: float
    slope: float
    covariance: np.ndarray  # of the two
    spot: np.ndarray  # the variance between spots, as the terms of 1, amount and amount squared
    preparation: float  # the variance that a sample's spots share, over its amount squared
    blank_sd: float  # of one spot. Without a blank it is the lowest level's, which is no smaller.
    freedom: int
    r_squared: float  # weighted
    top: float  # the highest amount that it was fitted to

    @property
    def t(self) -> float:
        """Half a 95% interval, in standard errors."""
        return float(stdtrit(self.freedom, 0.975))

    @property
    def rises(self) -> bool:
        return bool(self.slope > self.t * np.sqrt(self.covariance[1, 1]))

    @property
    def is_bounded(self) -> bool:
        """Whether the line rises faster than its band widens, so that intervals have an end."""
        return bool(self.slope**2 > self.t**2 * self.variance(1).coef[2])

    @property
    def detection_limit(self) -> float:
        return _DETECTION * self.blank_sd / self.slope

    @property
    def quantification_limit(self) -> float:
        return _QUANTIFICATION * self.blank_sd / self.slope

    def variance(self, spots: int) -> np.polynomial.Polynomial:
        """Return the variance of a new sample's mean about the fitted line, by its amount."""
        (of_intercept, shared), (_, of_slope) = self.covariance
        line = np.array([of_intercept, 2 * shared, of_slope + self.preparation])
        return np.polynomial.Polynomial(line + self.spot / spots)

    def read(self, ratios: np.ndarray, error: float = 0.0) -> tuple[float, float, float | None]:
        """Return the amount of a sample with these ratios, and the ends of its 95% interval.

        The interval holds each amount whose prediction band holds the mean ratio. It has no upper
        end if the band widens faster than the line rises. Nothing is cut off at 0. `error` is the
        standard error that each of its spots has from its own spectrum.
        """
        above = float(ratios.mean()) - self.intercept
        amount = above / self.slope
        constant, linear, square = self.variance(len(ratios)).coef.astype(float).tolist()
        # Spots that are noisier than the calibrators' were, or scatter more, are believed.
        own = max(error**2, ratios.var(ddof=1) if len(ratios) > 1 else 0)
        constant += max(own - np.polyval(self.spot[::-1], max(amount, 0)), 0) / len(ratios)
        if amount < 0:  # The noise is that of a blank.
            return amount, amount, amount + self.t * float(np.sqrt(constant)) / self.slope
        # The ends solve a * x^2 - 2 * b * x + c = 0.
        a = self.slope**2 - self.t**2 * square
        b = above * self.slope + self.t**2 * linear / 2
        c = above**2 - self.t**2 * constant
        root = float(np.sqrt(max(b * b - a * c, 0)))
        low = c / (b + root) if b + root > 0 else 0.0
        return amount, float(low), float((b + root) / a) if a > 0 else None


def fit_curve(levels: Sequence[Level], least_sd: float = 0.0) -> Curve:
    """Return the curve through the levels, without those at the top that are saturated.

    There must be LEAST_LEVELS different amounts. A blank's standard deviation is taken to be at
    least `least_sd`, since a few spots can agree by chance.
    """
    whole = curve = _fit_line(levels, least_sd)
    amounts = sorted({level.amount for level in levels})
    for top in reversed(amounts[LEAST_LEVELS:]):
        lower = _fit_line([level for level in levels if level.amount < top], least_sd)
        if not lower.rises or _shortfall(lower, levels, top)[0] < _SHORTFALL:
            break
        curve = lower
    # Levels stay out only if the highest lies further below the line than chance would put it.
    _, errors = _shortfall(curve, levels, amounts[-1])
    return curve if errors > stdtrit(curve.freedom, 0.975) else whole


def _shortfall(curve: Curve, levels: Sequence[Level], amount: float) -> tuple[float, float]:
    """Return how far this amount's ratios lie below the line: as a share, and in its errors."""
    ratios = np.concatenate([level.ratios for level in levels if level.amount == amount])
    gap = curve.intercept + curve.slope * amount - ratios.mean()
    return gap / (curve.slope * amount or 1), gap / np.sqrt(curve.variance(len(ratios))(amount))


def _fit_line(levels: Sequence[Level], least_sd: float) -> Curve:
    """Return a weighted line, or the ordinary one for a narrow series whose scatter is even."""
    levels = sorted(levels, key=lambda level: (level.amount, level.ratios.mean()))
    growing, deviance = _fit_with_noise(levels, least_sd, grows=True)
    # The top of a wide series pulls the ordinary line through itself, and so hides its scatter.
    if levels[-1].amount > _WIDE * min(level.amount for level in levels if level.amount):
        return growing
    even, even_deviance = _fit_with_noise(levels, least_sd, grows=False)
    return growing if even_deviance - deviance > _GROWTH_SHOWN else even


def _fit_with_noise(levels: Sequence[Level], least_sd: float, grows: bool) -> tuple[Curve, float]:
    """Fit the line to the levels' means, in turn with the variances that weigh them (REML).

    The variances come from the scatter of spots about their means, and of means about the line.
    Also return the deviance of the restricted likelihood.
    """
    top = levels[-1].amount
    x = np.array([level.amount for level in levels]) / top
    means = np.array([level.ratios.mean() for level in levels])
    spots = np.array([len(level.ratios) for level in levels])
    within = np.array([level.ratios.var() for level in levels]) * spots / np.maximum(spots - 1, 1)
    least = max(least_sd, 1e-9 * np.abs(means).max(), 1e-30) ** 2

    # The columns are the three terms of the spots' variance, and the preparation's. Single
    # spots cannot tell the last three apart, so they have the one that gives the widest intervals.
    is_used = np.array([True, *[grows and spots.max() > 1] * 2, grows])
    is_single = grows and spots.max() == 1
    floor = np.array([least, 0, 0, is_single * (_LEAST_CV * means[-1]) ** 2])
    of_spots = np.column_stack([x**0, x, x * x, 0 * x]) * is_used
    of_means = (of_spots / spots[:, None] + np.outer(x * x, [0, 0, 0, 1])) * is_used
    design = np.vstack([of_spots, of_means])
    terms = np.array([least + (0.1 * means[0]) ** 2, 0, 0, (0.1 * means[-1]) ** 2]) * is_used
    for _ in range(100):
        line = _Line.through(x, means, 1 / (of_means @ terms))
        seen = np.concatenate([within, line.residual**2 / line.freedom])
        scale = np.sqrt(np.concatenate([spots - 1, line.freedom])) / (design @ terms)
        better = _not_below(design * scale[:, None], seen * scale, floor)
        if np.allclose(design @ better, design @ terms, rtol=1e-5, atol=0):
            break
        # Whole steps can go round in a circle.
        terms = (terms + better) / 2 if grows else better

    spot_variance = of_spots @ terms
    deviance = line.deviance + (spots - 1) @ (np.log(spot_variance) + within / spot_variance)
    freedom = len(levels) - 2
    if is_single:  # The scatter at each end then rests on half of the levels.
        freedom = (freedom + 1) // 2
    units = np.array([1, 1 / top])
    curve = Curve(
        intercept=float(line.terms[0]),
        slope=float(line.terms[1] / top),
        covariance=line.covariance * np.outer(units, units),
        spot=terms[:3] / top ** np.arange(3),
        preparation=float(terms[3] / top**2),
        blank_sd=float(np.sqrt(spot_variance[0] + terms[3] * x[0] ** 2)),
        freedom=freedom,
        r_squared=line.r_squared,
        top=top,
    )
    return curve, float(deviance)


class _Line(NamedTuple):
    """A weighted least-squares line."""

    terms: np.ndarray  # the intercept and the slope
    covariance: np.ndarray
    residual: np.ndarray
    freedom: np.ndarray  # what each point has left: 1 less its leverage
    r_squared: float
    deviance: float

    @classmethod
    def through(cls, x: np.ndarray, y: np.ndarray, weights: np.ndarray) -> "_Line":
        # Centring keeps this exact where the weights span many powers of ten.
        total = weights.sum()
        centre = weights @ x / total
        spread = weights @ (x - centre) ** 2
        slope = weights @ ((x - centre) * y) / spread
        intercept = weights @ y / total - slope * centre
        residual = y - intercept - slope * x
        unexplained, explained = weights @ residual**2, slope**2 * spread
        return cls(
            terms=np.array([intercept, slope]),
            covariance=np.array([[spread / total + centre**2, -centre], [-centre, 1]]) / spread,
            residual=residual,
            freedom=(1 - weights * (1 / total + (x - centre) ** 2 / spread)).clip(1e-9),
            r_squared=float(explained / (explained + unexplained or 1)),
            deviance=unexplained - np.log(weights).sum() + np.log(total) + np.log(spread),
        )


def _not_below(design: np.ndarray, y: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """Return least-squares terms of which none is below its floor."""
    size = np.linalg.norm(design, axis=0).clip(1e-300)
    return floor + nnls(design / size, y - design @ floor, maxiter=100)[0] / size
