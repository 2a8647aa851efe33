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
from speclib.analyses.proteolysis.peptidomes import Peptidome
from speclib.errors import InputError, OnError, SettingError, report
from speclib.figures import draw
from speclib.rows import Rows
from speclib.schema.results import columns_of

log = logging.getLogger("speclib")

Readings = list[tuple[str, float, float]]  # sequence, time, intensity


def named(peptidases: Iterable[str] | Mapping[str, float]) -> dict[str, float | None]:
    """Each peptidase with its activity, if it has one."""
    if isinstance(peptidases, Mapping):
        peptidases = [f"{name}={activity}" for name, activity in peptidases.items()]
    found: dict[str, float | None] = {}
    for written in [peptidases] if isinstance(peptidases, str) else peptidases:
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
    table: Path, amounts: dict[str, float], matrices: np.ndarray,
    activities: Sequence[float | None], times: Sequence[float],
) -> Rows:  # fmt: skip
    given = np.array([*activities, *times], float)
    if not 0 < len(times) <= 1000 or not ((given >= 0) & (given < 1e100)).all():
        raise SettingError(
            "to predict a digest, give every peptidase an activity, as trypsin=0.5, "
            "and up to 1,000 times. None is below 0."
        )
    digest, at = _digest(table, amounts, matrices), np.unique(np.array(times, float))
    start = np.array([amounts.get(peptide, 0.0) for peptide in digest.nodes])
    course = digest.course(given[: len(activities)], start, at)
    course[course < 1e-11 * start.max()] = 0  # the integral's rounding
    rows = [
        (peptide, time, amount)
        for time, row in zip(at.tolist(), course.tolist(), strict=True)
        for peptide, amount in zip(digest.nodes, row, strict=True)
    ]
    figure = partial(draw, "analyses.proteolysis.figures.courses", [("Predicted", rows, [])])
    return Rows(("peptide", "time", "intensity"), rows, figure)


def activities(
    table: Path,
    peptidome: Peptidome,
    names: list[str],
    matrices: np.ndarray,
    on_error: OnError | None,
) -> Rows:
    rows, drawn = list[tuple[Any, ...]](), []
    for sample, read in _courses(table, peptidome).items():
        try:
            digest, course = _course(table, peptidome.sequences, read, matrices, names)
            found = fitting.fit(digest, course)
        except ValueError as error:
            report(InputError(table, f"{sample!r}: {error}"), on_error)
            continue
        peptides = list(digest.nodes)
        for name, values in zip(names, found.activities.tolist(), strict=True):
            rows.append((sample, "activity", name, *values))
            if values[2] > 100 * values[1]:
                log.warning("%s: the readings say little of the activity of %s.", sample, name)
        amounts = zip(found.starters, found.amounts.tolist(), strict=True)
        rows += [(sample, "amount", peptides[node], *values) for node, values in amounts]
        drawn.append((sample, _fitted(digest, found, course), read))
    return Rows(
        columns_of("activities"), rows, partial(draw, "analyses.proteolysis.figures.courses", drawn)
    )


def _courses(table: Path, peptidome: Peptidome) -> dict[str, Readings]:
    """Samples that each have one time are the points of one course."""
    points = len({sample for sample, _ in peptidome.readings}) == len(peptidome.readings)
    courses = defaultdict[str, Readings](list)
    for (sample, time), read in peptidome.readings.items():
        own = courses[table.name.partition(".")[0] if points else sample]
        own += [(peptide, time, amount) for peptide, amount in sorted(read.items())]
    return courses


def _course(
    table: Path, peptides: list[str], read: Readings, matrices: np.ndarray, names: list[str]
) -> tuple[Digest, fitting.Course]:
    times, when = np.unique([time for _, time, _ in read], return_inverse=True)
    if len(times) < 2:
        raise ValueError("its readings are of one time point, and a fit needs two or more")
    digest = _digest(table, peptides, matrices)
    for name, affinity in zip(names, digest.affinity, strict=True):
        if not affinity.any():
            raise SettingError(f"{name} has no site in the peptides of {table}")
    node, amount = np.array([digest.nodes[x[0]] for x in read]), np.array([x[2] for x in read])
    return digest, fitting.Course(node, when, amount, times)


def _fitted(digest: Digest, found: fitting.Fit, course: fitting.Course) -> Readings:
    """Smooth curves of the most abundant peptides."""
    start, peptides = np.zeros(len(digest.nodes)), list(digest.nodes)
    start[found.starters] = found.amounts[:, 0]
    times = np.linspace(0, 1, 40) ** 2 * course.times[-1]
    amounts, read = (
        digest.course(found.activities[:, 0].copy(), start, times),
        np.unique(course.node),
    )
    shown = read[np.argsort(-amounts[:, read].max(axis=0), kind="stable")[:12]]
    return [(peptides[k], t, row[k]) for t, row in zip(times, amounts, strict=True) for k in shown]
