"""Endopeptidases' activities from a time course, and the digest that given ones would make."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from speclib.analyses.proteolysis import fitting
from speclib.analyses.proteolysis.digestion import Digest
from speclib.analyses.proteolysis.peptidomes import DrawnCourse, Peptidome, Reading
from speclib.errors import InputError, OnError, SettingError, report
from speclib.figures import draw
from speclib.rows import Rows
from speclib.schema.results import columns_of

log = logging.getLogger("speclib")

_FIGURE = "analyses.proteolysis.figures.courses"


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


def activities(
    table: Path,
    peptidome: Peptidome,
    names: list[str],
    matrices: np.ndarray,
    on_error: OnError | None,
) -> Rows:
    """Return the activity of each named peptidase, and the starting amounts, for each course."""
    rows: list[tuple[Any, ...]] = []
    drawn = []
    for sample, readings in _readings_by_course(table, peptidome).items():
        try:
            digest, course = _prepare(table, peptidome.sequences, readings, matrices, names)
            fit = fitting.fit(digest, course)
        except ValueError as error:
            report(InputError(table, f"{sample!r}: {error}"), on_error)
            continue
        for name, (activity, low, high) in zip(names, fit.activities.tolist(), strict=True):
            rows.append((sample, "activity", name, activity, low, high))
            if high > 100 * low:
                log.warning("%s: the readings say little of the activity of %s.", sample, name)
        peptides = list(digest.nodes)
        for node, (amount, low, high) in zip(fit.starters, fit.amounts.tolist(), strict=True):
            rows.append((sample, "amount", peptides[node], amount, low, high))
        drawn.append(DrawnCourse(sample, _curves(digest, fit, course), readings))
    return Rows(columns_of("activities"), rows, partial(draw, _FIGURE, drawn))


def _readings_by_course(table: Path, peptidome: Peptidome) -> dict[str, list[Reading]]:
    """Return the readings of each sample.

    If every sample has just one time, they are the points of one course, named after the table.
    """
    samples = {sample for sample, _ in peptidome.readings}
    one_course = len(samples) == len(peptidome.readings)
    courses: dict[str, list[Reading]] = defaultdict(list)
    for (sample, time), amounts in peptidome.readings.items():
        name = table.name.partition(".")[0] if one_course else sample
        courses[name] += [Reading(peptide, time, amounts[peptide]) for peptide in sorted(amounts)]
    return courses


def _prepare(
    table: Path,
    peptides: list[str],
    readings: list[Reading],
    matrices: np.ndarray,
    names: list[str],
) -> tuple[Digest, fitting.Course]:
    """Return the cleavage graph and the readings in the form that `fitting.fit` takes."""
    times, when = np.unique([reading.time for reading in readings], return_inverse=True)
    if len(times) < 2:
        raise ValueError("its readings are of one time point, and a fit needs two or more")
    digest = _digest(table, peptides, matrices)
    for name, affinity in zip(names, digest.affinity, strict=True):
        if not affinity.any():
            raise SettingError(f"{name} has no site in the peptides of {table}")
    node = np.array([digest.nodes[reading.peptide] for reading in readings])
    amount = np.array([reading.amount for reading in readings])
    return digest, fitting.Course(node, when, amount, times)


def _curves(digest: Digest, fit: fitting.Fit, course: fitting.Course) -> list[Reading]:
    """Return points along the fitted curves of the twelve most abundant peptides that were read."""
    start = np.zeros(len(digest.nodes))
    start[fit.starters] = fit.amounts[:, 0]
    times = np.linspace(0, 1, 40) ** 2 * course.times[-1]
    amounts = digest.course(fit.activities[:, 0].copy(), start, times)
    read = np.unique(course.node)
    shown = read[np.argsort(-amounts[:, read].max(axis=0), kind="stable")[:12]]
    peptides = list(digest.nodes)
    return [
        Reading(peptides[node], time, by_node[node])
        for time, by_node in zip(times, amounts, strict=True)
        for node in shown
    ]
