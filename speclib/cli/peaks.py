"""`speclib peaks`: list the peaks picked from files."""

from pathlib import Path
from typing import Any

import click

import speclib
from speclib.cli import options
from speclib.errors import OnError
from speclib.rows import Rows


@click.command()
@options.files("inputs", "INPUT")
@click.option("--isotopes", is_flag=True, help="Also list the isotope peaks of peak lists.")
@options.settings(
    "ingest", "preset", "tolerance", "calibrants", "max_drift", "remove", "mass_range", "min_peaks"
)
@options.prints_rows(options.PROFILE_PLOT_HELP)
def peaks(inputs: tuple[Path, ...], on_error: OnError, **arguments: Any) -> Rows:
    """List the peaks that a library would take from files."""
    return speclib.peaks(inputs, on_error=on_error, **arguments)
