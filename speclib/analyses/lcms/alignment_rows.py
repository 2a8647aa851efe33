"""The rows of `lcms align`: the groups' members, their matrix, or the runs' corrections."""

import logging
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from speclib.analyses.lcms.alignment import METHODS, Alignment, align, corrections, owners
from speclib.analyses.lcms.features import Features
from speclib.analyses.lcms.pairs import Window
from speclib.analyses.lcms.runs import read_runs
from speclib.errors import OnError, SettingError, SpeclibError
from speclib.figures import draw
from speclib.rows import Rows
from speclib.schema.results import columns_of

_log = logging.getLogger("speclib")


class Options(NamedTuple):
    window: Window
    method: str
    min_probability: float | None
    seed: int

    def check(self) -> None:
        if not 0 < self.window.reach < np.inf:
            raise SettingError("give a positive rt tolerance, in seconds")
        if self.method not in METHODS:
            raise SettingError(f"the method is {' or '.join(METHODS)}")
        if not 0 <= (self.min_probability or 0) <= 1:
            raise SettingError("the least probability is from 0 to 1")


def align_files(
    inputs: Sequence[Path], options: Options, show: str, on_error: OnError | None
) -> Rows:
    """Return the rows that `show` names."""
    options.check()
    if show not in ("members", "matrix", "corrections"):
        raise SettingError("show members, matrix or corrections")
    runs = read_runs(inputs, options.window.tolerance, on_error)
    if len(runs) < 2:
        raise SpeclibError(
            f"alignment needs two or more runs, and there is {'one' if runs else 'none'}."
        )
    alignment = align(list(runs.values()), options.window, options.method, options.min_probability)
    _warn_of_strangers(runs, alignment.families, options.window)
    _warn_of_far_drifts(runs, alignment, options.window)
    members = _members(runs, alignment)
    rows = members
    if show == "corrections":
        rows = _corrections(list(runs), alignment, options.seed)
    elif show == "matrix":
        rows = _matrix(runs, alignment)
    rows.summary = _summary(alignment)
    return rows.drawn_by(partial(draw, "analyses.lcms.figures.drifts", members))


def _warn_of_strangers(
    runs: dict[str, Features], families: list[list[int]], window: Window
) -> None:
    """Name each family of runs but the largest, or every run if no two share anything."""
    names = list(runs)
    largest = max(families, key=len)
    apart = [family for family in families if family is not largest or len(family) == 1]
    signs = {tuple(np.unique(np.sign(run.charge))) for run in runs.values()}
    hint = "If that is unexpected, check the unit of time, and widen the tolerances."
    if {(1,), (-1,)} <= signs:
        hint = "Some runs have positive charges and some negative, and those never match."
    lone = sorted(names[family[0]] for family in apart if len(family) == 1)
    sets = [sorted(names[place] for place in family) for family in apart if len(family) > 1]
    outcomes = [(lone, "any other run", "Each feature is a group by itself.")] if lone else []
    outcomes += [(named, "the rest", "They are aligned with each other only.") for named in sets]
    for named, others, outcome in outcomes:
        _log.warning(
            "%s: nothing in common with %s beyond chance, within %s and %g s. %s %s",
            *(", ".join(named), others, window.tolerance, window.reach, outcome, hint),
        )


def _warn_of_far_drifts(runs: dict[str, Features], alignment: Alignment, window: Window) -> None:
    """Name the runs that are further from their reference than two within the tolerance can be."""
    owner = owners(list(runs.values()))
    moved = np.abs(alignment.rt - Features.joined(runs.values()).rt)
    drifts = {name: np.quantile(moved[owner == place], 0.9) for place, name in enumerate(runs)}
    if far := sorted(name for name, drift in drifts.items() if drift > 2 * window.reach):
        _log.warning(
            "%s: about %.0f s off the reference, far beyond --rt-tolerance (%g s). The drift was "
            "followed. Check that the runs are of one method, and widen that option.",
            *(", ".join(far), max(drifts.values()), window.reach),
        )


def _summary(alignment: Alignment) -> dict[str, str]:
    """Say how many features are grouped, and how many of those are expected to be misplaced."""
    grouped = np.bincount(alignment.group)[alignment.group] > 1
    line = f"{grouped.sum():,} of {len(grouped):,} features"
    if np.isfinite(alignment.probability).any():
        line += f", of which about {np.nansum(1 - alignment.probability):,.0f} wrongly"
    return {"Grouped": line}


def _members(runs: dict[str, Features], alignment: Alignment) -> Rows:
    """Return a row for each feature, in order of group."""
    mz, charge, rt, intensity = Features.joined(runs.values())
    owner = owners(list(runs.values()))
    run_name = np.array(list(runs))[owner]
    row_in_run = np.arange(len(owner)) - np.searchsorted(owner, owner)
    probability = np.array([None if np.isnan(p) else p for p in alignment.probability.tolist()])
    as_read = (run_name, row_in_run, mz, rt, intensity, charge)
    columns = (alignment.group, *as_read, alignment.rt, probability)
    order = np.argsort(alignment.group, kind="stable")
    rows = zip(*(column[order].tolist() for column in columns), strict=True)
    return Rows(columns_of("feature_groups"), rows)


def _matrix(runs: dict[str, Features], alignment: Alignment) -> Rows:
    """Return a row for each group, with its intensity in each run, or None where it is absent."""
    features = Features.joined(runs.values())
    place = alignment.group - 1
    intensities = np.full((alignment.group.max(), len(runs)), None)
    intensities[place, owners(list(runs.values()))] = features.intensity
    charge = np.zeros(len(intensities), int)
    known = features.charge != 0
    charge[place[known]] = features.charge[known]
    mz, rt = (
        (np.bincount(place, column) / np.bincount(place)).tolist()
        for column in (features.mz, alignment.rt)
    )
    rows = (
        (i + 1, mz[i], int(charge[i]), rt[i], *by_run)
        for i, by_run in enumerate(intensities.tolist())
    )
    return Rows(("group", "mz", "charge", "rt", *runs), rows)


def _corrections(names: list[str], alignment: Alignment, seed: int) -> Rows:
    """Return a row for each run. One that shares nothing has no correction and no reference."""
    offset_columns = ("offset", "offset_low", "offset_high")
    slope_columns = ("slope", "slope_low", "slope_high")
    rows: list[tuple[Any, ...]] = [(name, *[None] * 6, 0, None) for name in names]
    for family in alignment.families:
        lines = corrections(alignment, family, seed) if len(family) > 1 else []
        for place, line in zip(family, lines, strict=False):
            numbers = (*line.offset.tolist(), *line.slope.tolist(), line.pairs)
            rows[place] = (names[place], *numbers, names[family[0]])
    return Rows(("run", *offset_columns, *slope_columns, "pairs", "reference"), rows)
