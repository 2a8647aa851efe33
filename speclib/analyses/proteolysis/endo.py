"""Endopeptidases' activities from a time course, and the digest that given ones would make."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from speclib.analyses.proteolysis import fitting
from speclib.analyses.proteolysis.courses import Courses, Series
from speclib.analyses.proteolysis.digestion import Digest
from speclib.analyses.proteolysis.intervals import Estimate, estimates
from speclib.analyses.proteolysis.kinetics import FAINTEST, Course, Model
from speclib.analyses.proteolysis.misfit import Quality, judge
from speclib.analyses.proteolysis.peptidomes import DrawnCourse, Reading
from speclib.errors import InputError, OnError, SettingError, report
from speclib.figures import draw
from speclib.rows import Rows
from speclib.schema.results import columns_of

log = logging.getLogger("speclib")

_FIGURE = "analyses.proteolysis.figures.courses"
_WIDEST = 10  # An interval whose ends are further apart than this factor says little.


class Fitted(NamedTuple):
    series: Series
    activities: dict[str, Estimate]
    amounts: dict[str, Estimate]
    quality: Quality
    digests: int  # the number of replicates
    drawn: DrawnCourse


def parse_peptidases(peptidases: Iterable[str] | Mapping[str, float]) -> dict[str, float | None]:
    """Return the activity of each peptidase: 0.5 for `trypsin=0.5`, and None for `trypsin`."""
    if isinstance(peptidases, Mapping):
        peptidases = [f"{name}={activity}" for name, activity in peptidases.items()]
    elif isinstance(peptidases, str):
        peptidases = [peptidases]
    found: dict[str, float | None] = {}
    for written in peptidases:
        name, equals, activity = written.partition("=")
        try:
            found[name.strip()] = float(activity) if equals else None
        except ValueError:
            raise SettingError(f"{written!r}: the activity is no number") from None
    if not 0 < len(found) <= 20:
        raise SettingError("name from 1 to 20 peptidases")
    return found


def _digest(table: Path, peptides: Iterable[str], matrices: np.ndarray) -> Digest:
    try:
        return Digest.of(peptides, matrices)
    except ValueError as error:
        raise InputError(table, str(error)) from None


def predict(
    table: Path,
    amounts: dict[str, float],
    matrices: np.ndarray,
    activities: Sequence[float | None],
    times: Sequence[float],
) -> Rows:
    """Return the amount of every peptide at each time, starting from `amounts`."""
    given = np.array([*activities, *times], float)
    if not 0 < len(times) <= 1000 or not ((given >= 0) & (given < 1e100)).all():
        raise SettingError(
            "to predict a digest, give every peptidase an activity, as trypsin=0.5, "
            "and up to 1,000 times. None is below 0."
        )
    digest = _digest(table, amounts, matrices)
    distinct_times = np.unique(np.array(times, float))
    start = np.array([amounts.get(peptide, 0.0) for peptide in digest.nodes])
    course = digest.course(np.array(activities, float), start, distinct_times)
    course[course < 1e-11 * start.max()] = 0  # Less than this is the integral's rounding error.
    rows = [
        Reading(peptide, time, amount)
        for time, by_node in zip(distinct_times.tolist(), course.tolist(), strict=True)
        for peptide, amount in zip(digest.nodes, by_node, strict=True)
    ]
    figure = partial(draw, _FIGURE, [DrawnCourse("Predicted", rows, [])])
    return Rows(("peptide", "time", "intensity"), rows, figure)


def fit_all(
    table: Path, courses: Courses, names: list[str], matrices: np.ndarray, on_error: OnError | None
) -> list[Fitted]:
    """Fit each series of runs, and warn of what its readings do not bear out."""
    digest = _digest(table, courses.sequences, matrices)
    fits = []
    for series in courses.series:
        try:
            course, unit = _course(digest, courses, series)
            for name, affinity in zip(names, digest.affinity, strict=True):
                if not affinity.any():
                    raise SettingError(f"{name} has no site in the peptides of {table}")
            fits.append(_fitted(fitting.fit(digest, course), series, names, unit))
        except SettingError:
            raise
        except ValueError as error:
            report(InputError(table, f"{series.name!r}: {error}"), on_error)
            continue
        _warn(fits[-1])
    return fits


def activities(fits: list[Fitted]) -> Rows:
    """Return the activity of each named peptidase, and the starting amounts, for each fit."""
    rows: list[tuple[Any, ...]] = []
    for fit in fits:
        about = (fit.series.group or None, fit.quality.r_squared, fit.quality.p_value)
        for kind, found in (("activity", fit.activities), ("amount", fit.amounts)):
            for name, estimate in found.items():
                verdict = _verdict(fit.quality, estimate)
                rows.append((fit.series.name, kind, name, *estimate[:3], *about, verdict))
    drawn = [fit.drawn for fit in fits]
    return Rows(columns_of("activities"), rows, partial(draw, _FIGURE, drawn))


def _course(digest: Digest, courses: Courses, series: Series) -> tuple[Course, float]:
    """Return the readings in the form that `fitting.fit` takes, and the highest of them."""
    unit = max((abs(y) for run in series.tube_of for _, y in courses.readings[run]), default=0)
    kept = {
        run: [(x, y) for x, y in courses.readings[run] if abs(y) >= FAINTEST * unit]
        for run in series.tube_of
    }
    runs = [run for run in kept if kept[run]]
    times = np.array([run.time for run in runs])
    if len(set(times)) < 2:
        raise ValueError("its readings are of one time point, and a fit needs two or more")
    tube = np.unique([series.tube_of[run] for run in runs], return_inverse=True)[1]
    if len(set(times[times > 0])) == (times > 0).sum():  # Nothing is replicated.
        tube[:] = 0
    readings = [(digest.nodes[x], i, y / unit) for i, run in enumerate(runs) for x, y in kept[run]]
    node, run, amount = map(np.array, zip(*readings, strict=True))
    return Course(node, run, amount, times, tube), unit


def _fitted(model: Model, series: Series, names: list[str], unit: float) -> Fitted:
    of_peptidases, of_starters = estimates(model)
    peptides = list(model.digest.nodes)
    amounts = {
        peptides[node]: Estimate(value * unit, low * unit, high * unit, df)
        for node, (value, low, high, df) in zip(model.starters, of_starters, strict=True)
        if value > 1e-6
    }
    quality = judge(model)
    title = f"{series.name}: R² = {quality.r_squared:.3f}{', poor fit' if quality.faults else ''}"
    digests = len(set(model.course.tube[model.course.time > 0]))
    found = dict(zip(names, of_peptidases, strict=True))
    return Fitted(series, found, amounts, quality, digests, _drawn(model, title, unit))


def _verdict(quality: Quality, estimate: Estimate) -> str:
    if quality.faults:
        return "poor fit"
    if estimate.high > _WIDEST * estimate.low:
        return "undetermined"
    return "untested" if quality.p_value is None else "good"


def _warn(fit: Fitted) -> None:
    course = fit.series.name
    if fit.quality.faults:
        message = (
            "%s: poor fit (R² %.2f), so do not trust its activities: %s. "
            "A peptidase may be wrong or missing, or the table may not list the substrate."
        )
        log.warning(message, course, fit.quality.r_squared, "; ".join(fit.quality.faults))
        return
    if fit.quality.p_value is None:
        log.warning("%s: there are too few readings to test whether the model fits.", course)
    for name, estimate in fit.activities.items():
        if _verdict(fit.quality, estimate) == "undetermined":
            log.warning("%s: the readings say little of the activity of %s.", course, name)


def _drawn(model: Model, title: str, unit: float) -> DrawnCourse:
    """Return the curves of the twelve most abundant peptides, and the readings on their scale."""
    course = model.course
    times = np.linspace(0, 1, 40) ** 2 * course.time.max()
    amounts = model.digest.course(np.exp(model.values[model.activities_at]), model.start(), times)
    read = np.unique(course.node)
    shown = read[np.argsort(-amounts[:, read].max(axis=0), kind="stable")[:12]]
    peptides = list(model.digest.nodes)
    curves = [
        Reading(peptides[node], time, unit * by_node[node])
        for time, by_node in zip(times, amounts, strict=True)
        for node in shown
    ]
    corrected = zip(course.node, course.run, unit * course.amount / model.scale(), strict=True)
    points = [Reading(peptides[node], course.time[run], value) for node, run, value in corrected]
    return DrawnCourse(title, curves, points)
