"""The rows of `lcms align`: the groups' members, their matrix, or the runs' corrections."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from speclib.analyses.lcms.alignment import Alignment, Correction, Unrelated, align, owners
from speclib.analyses.lcms.features import Features
from speclib.analyses.lcms.runs import read_runs
from speclib.errors import OnError, SettingError, SpeclibError
from speclib.figures import draw
from speclib.rows import Rows
from speclib.schema.results import columns_of
from speclib.spectra.tolerance import Tolerance


def align_files(
    inputs: Sequence[Path],
    tolerance: Tolerance,
    reach: float,
    show: str,
    seed: int,
    on_error: OnError | None,
) -> Rows:
    """Return the rows that `show` names. `reach` is how many seconds a run may be off."""
    if show not in ("members", "matrix", "corrections") or not reach > 0:
        raise SettingError("show members, matrix or corrections, and give a positive rt tolerance")
    runs = read_runs(inputs, tolerance, on_error)
    alignment = _align_or_explain(runs, tolerance, reach, seed)
    members = _members(runs, alignment)
    figure = partial(draw, "analyses.lcms.figures.drifts", members)
    if show == "corrections":
        return _corrections(list(runs), alignment.corrections).drawn_by(figure)
    if show == "matrix":
        return _matrix(runs, alignment).drawn_by(figure)
    return members.drawn_by(figure)


def _align_or_explain(
    runs: dict[str, Features], tolerance: Tolerance, reach: float, seed: int
) -> Alignment:
    if len(runs) < 2:
        raise SpeclibError(
            f"alignment needs two or more runs, and there is {'one' if runs else 'none'}."
        )
    try:
        return align(list(runs.values()), tolerance, reach, seed)
    except Unrelated as error:
        one, other = (list(runs)[place] for place in error.args)
        raise SpeclibError(
            f"the runs {one} and {other} have nothing in common within {tolerance} and {reach:g} s."
        ) from None
    except ValueError as error:
        raise SettingError(str(error)) from None


def _members(runs: dict[str, Features], alignment: Alignment) -> Rows:
    """Return a row for each feature, in order of group."""
    mz, charge, rt, intensity = Features.joined(runs.values())
    owner = owners(list(runs.values()))
    run_name = np.array(list(runs))[owner]
    row_in_run = np.arange(len(owner)) - np.searchsorted(owner, owner)
    columns = (alignment.group, run_name, row_in_run, mz, rt, intensity, charge, alignment.rt)
    order = np.argsort(alignment.group, kind="stable")
    rows = zip(*(column[order].tolist() for column in columns), strict=True)
    return Rows(columns_of("feature_groups"), rows)


def _matrix(runs: dict[str, Features], alignment: Alignment) -> Rows:
    """Return a row for each group, with its intensity in each run, or None where it is absent."""
    features = Features.joined(runs.values())
    place = alignment.group - 1
    intensities = np.full((alignment.group.max(), len(runs)), None)
    intensities[place, owners(list(runs.values()))] = features.intensity
    mz, charge, rt = (
        (np.bincount(place, column) / np.bincount(place)).tolist()
        for column in (features.mz, features.charge, alignment.rt)
    )
    rows = (
        (i + 1, mz[i], round(charge[i]), rt[i], *by_run)
        for i, by_run in enumerate(intensities.tolist())
    )
    return Rows(("group", "mz", "charge", "rt", *runs), rows)


def _corrections(names: list[str], corrections: list[Correction]) -> Rows:
    offset_columns = ("offset", "offset_low", "offset_high")
    slope_columns = ("slope", "slope_low", "slope_high")
    rows = (
        (name, *line.offset.tolist(), *line.slope.tolist(), line.pairs)
        for name, line in zip(names, corrections, strict=True)
    )
    return Rows(("run", *offset_columns, *slope_columns, "pairs"), rows)
