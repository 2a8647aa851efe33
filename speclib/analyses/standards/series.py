"""Replicate spots and dilution series: a row for each sample, or for each peptide's curve."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit
from scipy.stats import siegelslopes

from speclib.analyses.standards.curve import LEAST_LEVELS, Curve, Level, fit_curve
from speclib.analyses.standards.ratios import UNKNOWN, Estimate
from speclib.analyses.standards.samples import Known
from speclib.analyses.standards.targets import Target
from speclib.figures import draw
from speclib.rows import Rows

SAMPLE_COLUMNS = (
    "sample peptide standard spots ratio ratio_low ratio_high ratio_sd cv_percent"
    " amount amount_low amount_high known_amount recovery_percent flags"
)
CURVE_COLUMNS = (
    "peptide standard levels spots slope slope_low slope_high intercept intercept_low"
    " intercept_high r_squared blank_sd lod loq top cv_percent flags"
)
_TOLERATED = 0.2  # of a known amount: what ICH M10 allows at the lowest level
_MOST_OFF = 0.25  # of the levels, as in ICH M10
_WEAK = 5.0  # A spot with so many times the error of others has failed.
_MOST_NAMED = 3


class Spot(NamedTuple):
    """One peptide in one spectrum."""

    ratio: float | None  # It may be negative, or else blanks would seem to scatter too little.
    error: float  # its standard error
    flags: list[str]


class Sample(NamedTuple):
    name: str
    known: Known | None
    spots: list[Spot]

    @property
    def ratios(self) -> np.ndarray:
        return np.sort([spot.ratio for spot in self.spots if spot.ratio is not None])

    @property
    def errors(self) -> np.ndarray:
        return np.sort([spot.error for spot in self.spots if spot.ratio is not None])

    @property
    def error(self) -> float:
        """The standard error of one spot, as the root of the mean square."""
        return float(np.sqrt(np.mean(self.errors**2)))

    def without_weak(self, usual_error: float, share: float) -> "Sample":
        """Leave out spots whose error is far above the usual, and over this share of the ratio."""
        spots = [
            Spot(None, 0, [*spot.flags, "weak"])
            if spot.ratio is not None
            and spot.error > max(_WEAK * usual_error, share * abs(spot.ratio))
            else spot
            for spot in self.spots
        ]
        return self._replace(spots=spots)

    @property
    def calibrates(self) -> bool:
        return bool(self.known and not self.known.is_control and len(self.ratios))

    @property
    def amount(self) -> float:
        """The known amount, or NaN."""
        return self.known.amount if self.known else np.nan


class Series:
    """One peptide's samples, with the curve through those of known amount if there are enough."""

    def __init__(self, target: Target, samples: Sequence[Sample]) -> None:
        self.target = target
        samples = _without_weak_spots(samples)
        self.samples = sorted(samples, key=lambda one: (not one.known, one.known or (), one.name))
        self.calibrators = [sample for sample in self.samples if sample.calibrates]
        self.wants_curve = any(one.known and not one.known.is_control for one in samples)
        self.curve: Curve | None = None
        if len({sample.amount for sample in self.calibrators}) >= LEAST_LEVELS:
            least_sd = min(sample.errors[0] for sample in self.calibrators)
            levels = [Level(sample.amount, sample.ratios) for sample in self.calibrators]
            self.curve = fit_curve(levels, least_sd)
        self.usable = self.curve if self.curve and self.curve.rises else None

    def is_saturated(self, sample: Sample) -> bool:
        return bool(self.curve and sample.calibrates and sample.amount > self.curve.top)

    def is_off(self, sample: Sample) -> bool:
        """Return whether a known amount in the curve's range is read wrongly off it."""
        curve = self.usable
        if not (curve and len(sample.ratios)):
            return False
        read = curve.read(sample.ratios)[0]
        # A control above the range should not be read as one within it.
        if not (
            curve.quantification_limit <= sample.amount and min(sample.amount, read) <= curve.top
        ):
            return False
        return abs(read / sample.amount - 1) > _TOLERATED

    def faults(self) -> list[str]:
        """Return the reasons to doubt every amount that is read off the curve."""
        if not self.usable:
            return ["no response" if self.curve else "too few levels"]
        fitted = [one for one in self.calibrators if one.amount and not self.is_saturated(one)]
        is_poor = sum(map(self.is_off, fitted)) > _MOST_OFF * len(fitted)
        found = {
            "poor fit": is_poor,
            "LOQ above range": self.usable.quantification_limit > self.usable.top,
            "no upper bounds": not self.usable.is_bounded,
        }
        return [flag for flag, applies in found.items() if applies]

    def suspects(self) -> list[Sample]:
        """Return the calibrators that may have spoiled the curve, the worst first.

        A wrong one pulls the fitted line towards it, so they are judged by a line of medians.
        """
        fitted = [one for one in self.calibrators if not self.is_saturated(one)]
        if len({one.amount for one in fitted}) <= LEAST_LEVELS:
            return []
        if not (self.faults() or any(map(self.is_off, fitted))):
            return []
        x, y, error = np.transpose([(one.amount, one.ratios.mean(), one.error) for one in fitted])
        slope, intercept = siegelslopes(y, x)
        if slope <= 0:
            return []
        allowed = _TOLERATED * slope * np.maximum(x, x[x > 0].min()) + 4 * error
        excess = np.abs(y - intercept - slope * x) / allowed
        return [fitted[i] for i in np.argsort(-excess, kind="stable") if excess[i] > 1]


def _without_weak_spots(samples: Sequence[Sample]) -> list[Sample]:
    """Leave out failed spots, which would count as much as good ones.

    A spot is compared with the best of its sample. A calibrator's is also compared with those of
    all calibrators, if it hardly shows the peptide.
    """
    kept = [one.without_weak(one.errors.min(initial=np.inf), 0.1) for one in samples]
    errors = [error for one in kept if one.calibrates for error in one.errors]
    usual = float(np.median(errors)) if errors else np.inf
    return [one.without_weak(usual, 0.25) if one.calibrates else one for one in kept]


def sample_rows(all_series: Sequence[Series]) -> Rows:
    rows = []
    for series in all_series:
        faults = series.faults() if series.wants_curve else []
        suspects = {sample.name for sample in series.suspects()}
        for sample in series.samples:
            rows.append(
                _sample_row(series, sample, faults + ["suspect"] * (sample.name in suspects))
            )
    lacking = [one.target.name for one in all_series if one.wants_curve and not one.usable]
    if lacking:
        logging.getLogger("speclib").warning(
            "Peptides without a curve, and so without amounts: %d, such as %s. A curve needs %d "
            "different known amounts, over which the ratio clearly rises.",
            *(len(lacking), lacking[0], LEAST_LEVELS),
        )
    figure = partial(draw, "analyses.standards.series_figures.spots", all_series)
    return Rows(SAMPLE_COLUMNS.split(), rows, figure)


def _sample_row(series: Series, sample: Sample, faults: list[str]) -> tuple[Any, ...]:
    target, ratios = series.target, sample.ratios
    ratio, amount, flags = _mean(sample), UNKNOWN, list[str]()
    if len(ratios) and series.usable:
        amount, flags = _read(series, series.usable, sample)
    elif not series.wants_curve and target.amount:
        amount = ratio.times(target.amount)
    sd = float(ratios.std(ddof=1)) if len(ratios) > 1 else None
    is_absent = all("absent" in spot.flags for spot in sample.spots)
    cv = 100 * sd / ratio.value if sd is not None and ratio.value and not is_absent else None
    known = sample.known.amount if sample.known else None
    recovery = 100 * amount.value / known if known and amount.value is not None else None
    flags += [*faults, *_spot_flags(sample)]
    names = sample.name, target.name, target.standard_name
    return *names, len(ratios), *ratio, sd, cv, *amount, known, recovery, ", ".join(flags) or None


def _mean(sample: Sample) -> Estimate:
    """Return the mean ratio with Student's interval. One spot says nothing of the next."""
    ratios = sample.ratios
    if len(ratios) < 2:
        return Estimate(max(float(ratios[0]), 0), None, None) if len(ratios) else UNKNOWN
    between = stdtrit(len(ratios) - 1, 0.975) * ratios.std(ddof=1)
    within = 2 * sample.error
    mean, margin = ratios.mean(), max(between, within) / np.sqrt(len(ratios))
    return Estimate.not_negative(mean, mean - margin, mean + margin)


def _read(series: Series, curve: Curve, sample: Sample) -> tuple[Estimate, list[str]]:
    """Return the sample's amount by the curve, and what is to be said of it."""
    value, low, high = curve.read(sample.ratios, sample.error)
    if high is not None and high <= 0:
        if value < -curve.quantification_limit:
            return UNKNOWN, ["below blank"]
        high = curve.detection_limit  # Chance puts one blank in forty this low.
    amount = Estimate.not_negative(value, low, high)
    flags = ["off the line"] if series.is_off(sample) else []
    if series.is_saturated(sample):
        return amount._replace(low=None, high=None), ["saturated"]
    if value > curve.top and not sample.calibrates:
        if any(map(series.is_saturated, series.calibrators)):  # Any larger amount may look so.
            amount = amount._replace(value=None, high=None)
        return amount, [*flags, "above range"]
    if value < curve.detection_limit:
        flags.append("below LOD")
    elif value < curve.quantification_limit:
        flags.append("below LOQ")
    elif value < series.calibrators[0].amount and not sample.calibrates:
        flags.append("below range")
    return amount, flags


def _spot_flags(sample: Sample) -> list[str]:
    """Return the spots' flags, with a count where only some have one."""
    counts: dict[str, int] = defaultdict(int)
    for spot in sample.spots:
        for flag in spot.flags:
            counts[flag] += 1
    total = len(sample.spots)
    return [
        f"{flag} in {n} of {total}" if n < total else flag for flag, n in sorted(counts.items())
    ]


def curve_rows(all_series: Sequence[Series]) -> Rows:
    figure = partial(draw, "analyses.standards.series_figures.curves", all_series)
    return Rows(CURVE_COLUMNS.split(), map(_curve_row, all_series), figure)


def _curve_row(series: Series) -> tuple[Any, ...]:
    curve = series.curve
    fitted = [sample for sample in series.calibrators if not series.is_saturated(sample)]
    flags = series.faults()
    line: tuple[float | None, ...] = (None,) * 7
    limits: tuple[float | None, ...] = (None,) * 5
    if curve:
        margins = curve.t * np.sqrt(np.diag(curve.covariance))
        centres = np.array([[curve.intercept], [curve.slope]])
        intercept, slope = centres + np.outer(margins, [0, -1, 1])
        line = *slope.tolist(), *intercept.tolist(), curve.r_squared
    if curve and curve.rises:
        lod, loq = curve.detection_limit, curve.quantification_limit
        limits = curve.blank_sd, lod, loq, curve.top, _usual_cv(fitted, loq)
        if len(fitted) < len(series.calibrators):
            flags.append("saturated")
        if fitted[0].amount > loq or sum(len(x.ratios) for x in fitted if x.amount <= loq) < 3:
            flags.append("limits uncertain")
    flags += [f"suspect: {sample.name}" for sample in series.suspects()[:_MOST_NAMED]]
    known = [one for one in series.samples if one.known and not one.known.is_control]
    weak = [one for one in known if any("weak" in spot.flags for spot in one.spots)]
    flags += [f"weak spot: {sample.name}" for sample in weak[:_MOST_NAMED]]
    counts = len({sample.amount for sample in fitted}), sum(len(one.ratios) for one in fitted)
    names = series.target.name, series.target.standard_name
    return *names, *counts, *line, *limits, ", ".join(flags) or None


def _usual_cv(samples: Sequence[Sample], least: float) -> float | None:
    """Return the pooled coefficient of variation between spots, from the amount `least` up."""
    replicated = [one.ratios for one in samples if one.amount >= least and len(one.ratios) > 1]
    squares = [ratios.var(ddof=1) / (ratios.mean() ** 2 or 1) for ratios in replicated]
    freedoms = [len(ratios) - 1 for ratios in replicated]
    return 100 * float(np.sqrt(np.average(squares, weights=freedoms))) if replicated else None
