"""`speclib shifts`: find recurring mass differences."""

from pathlib import Path
from typing import Any

import click

from speclib import analyses
from speclib.cli import options
from speclib.cli.terminal import say
from speclib.errors import OnError
from speclib.rows import Rows


@click.command()
@options.files("inputs", "INPUT")
@options.from_function(
    analyses.shifts,
    top="Shifts for each spectrum.",
    tolerance="Between equal shifts. Ion traps need about 0.4Da.",
    max_shift="The largest shift, in m/z.",
    together="Sum over all spectra. A library as INPUT always is.",
    series="List the correlation at every delay instead.",
    shift="List the peaks that carry this mass or name instead, as 79.966 or 'Oxidation (P)'.",
    peptide="With --shift: the sequence without it, to name the ions and the site.",
    chromatogram="With --shift: its correlation in each scan of a run.",
    max_q="Name a shift, an ion or a site only up to this q-value.",
    ignore_precursor="With --peptide: judge by the fragments alone.",
)
@click.option(
    "--against", type=options.PATH, metavar="FILE", help="Cross-correlate with its first spectrum."
)
@options.prints_rows("Draw the shifts, the map or the chromatogram.")
def shifts(inputs: tuple[Path, ...], on_error: OnError, **arguments: Any) -> Rows:
    """Find and name the mass differences that recur in spectra."""
    rows = analyses.shifts(inputs, on_error=on_error, **arguments)
    for heading, text in rows.summary.items():
        say(f"{heading:<8} {text}")
    return rows
