"""`speclib lcms`: find, align and select the features of LC-MS runs."""

from pathlib import Path
from typing import Any

import click

from speclib import analyses
from speclib.cli import lcms_select, options
from speclib.cli.terminal import say
from speclib.errors import OnError
from speclib.rows import Rows

_TOLERANCE = "The widest difference at which two masses match."


@click.group()
def lcms() -> None:
    """Find features in LC-MS runs, align them, and select markers."""


@lcms.command()
@options.files("inputs", "INPUT")
@options.from_function(
    analyses.features,
    tolerance=_TOLERANCE,
    charge_method="spacing, patterson or fourier.",
    intensity="area (over time), or sum (over scans).",
    min_score="Leave out features that score less. 0 keeps all.",
    polarity="positive or negative, for scans that state none.",
)
@options.prints_rows("Draw each run's features.", storable=True)
def features(inputs: tuple[Path, ...], on_error: OnError, **arguments: Any) -> Rows:
    """List the isotopic envelopes of runs."""
    return analyses.features(inputs, on_error=on_error, **arguments)


@lcms.command()
@options.files("inputs", "INPUT")
@options.from_function(
    analyses.align,
    tolerance=_TOLERANCE,
    rt_tolerance="How many seconds a run may be off.",
    show="members, matrix (features by runs) or corrections.",
    seed="Of the random numbers.",
    method="assignment, or mixture, which goes by mass and time alone.",
)
@click.option(
    "--min-probability", type=float, help="To join a group. [default: 0.05, or 0.15 from 3 runs]"
)
@options.prints_rows("Draw each run's correction.", storable=True)
def align(inputs: tuple[Path, ...], on_error: OnError, **arguments: Any) -> Rows:
    """Group the features of several runs or feature tables."""
    rows = analyses.align(inputs, on_error=on_error, **arguments)
    for heading, text in rows.summary.items():
        say(f"{heading} {text}")
    return rows


lcms.add_command(lcms_select.select)


@lcms.command()
@click.argument("mass", type=float)
@click.option("--peptide-like/--any", default=True, help="Only a peptide's proportions (default).")
@options.from_function(analyses.decompose, tolerance=_TOLERANCE)
@options.prints_rows()
def decompose(**arguments: Any) -> Rows:
    """List the formulas of C, H, N, O and S that have a neutral mass."""
    return analyses.decompose(**arguments)
