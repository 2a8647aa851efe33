"""Replicate spots and dilution series: a row for each sample, or for each peptide's curve."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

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
        self.samples = sorted(samples, key=lambda one: (not one.known, one.known or (), one.name))
        self.calibrators = [sample for sample in self.samples if sample.calibrates]
        self.wants_curve = any(one.known and not one.known.is_control for one in samples)
        self.curve: Curve | None = None
        if len({sample.amount for sample in self.calibrators}) >= LEAST_LEVELS:
            spots = [spot for sample in self.calibrators for spot in sample.spots]
            least_sd = min(spot.error for spot in spots if spot.ratio is not None)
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
        return ["poor fit"] if is_poor else []


def sample_rows(all_series: Sequence[Series]) -> Rows:
    rows = []
    for series in all_series:
        faults = series.faults() if series.wants_curve else []
        rows += [_sample_row(series, sample, faults) for sample in series.samples]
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
    flags += [*faults, *_spot_flags(sample, has_curve=bool(series.usable))]
    names = sample.name, target.name, target.standard_name
    return *names, len(ratios), *ratio, sd, cv, *amount, known, recovery, ", ".join(flags) or None


def _mean(sample: Sample) -> Estimate:
    """Return the mean ratio with Student's interval. One spot says nothing of the next."""
    ratios = sample.ratios
    if len(ratios) < 2:
        return Estimate(max(float(ratios[0]), 0), None, None) if len(ratios) else UNKNOWN
    between = stdtrit(len(ratios) - 1, 0.975) * ratios.std(ddof=1)
    within = 2 * min(spot.error for spot in sample.spots if spot.ratio is not None)
    mean, margin = ratios.mean(), max(between, within) / np.sqrt(len(ratios))
    return Estimate.not_negative(mean, mean - margin, mean + margin)


def _read(series: Series, curve: Curve, sample: Sample) -> tuple[Estimate, list[str]]:
    """Return the sample's amount by the curve, and what is to be said of it."""
    value, low, high = curve.read(sample.ratios)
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


def _spot_flags(sample: Sample, has_curve: bool) -> list[str]:
    """Return the spots' flags, with a count where only some have one."""
    counts: dict[str, int] = defaultdict(int)
    for spot in sample.spots:
        for flag in spot.flags:
            counts[flag] += 1
    if has_curve:  # Its limits say more.
        counts.pop("absent", None)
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
    counts = len({sample.amount for sample in fitted}), sum(len(one.ratios) for one in fitted)
    names = series.target.name, series.target.standard_name
    return *names, *counts, *line, *limits, ", ".join(flags) or None


def _usual_cv(samples: Sequence[Sample], least: float) -> float | None:
    """Return the pooled coefficient of variation between spots, from the amount `least` up."""
    replicated = [one.ratios for one in samples if one.amount >= least and len(one.ratios) > 1]
    squares = [ratios.var(ddof=1) / (ratios.mean() ** 2 or 1) for ratios in replicated]
    freedoms = [len(ratios) - 1 for ratios in replicated]
    return 100 * float(np.sqrt(np.average(squares, weights=freedoms))) if replicated else None
