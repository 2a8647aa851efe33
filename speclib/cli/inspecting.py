"""The commands that look into files, without a library."""

from pathlib import Path
from typing import Any

import click

from speclib import library as api
from speclib.cli import options
from speclib.errors import OnError
from speclib.rows import Rows

_PLOT = "Draw the profile, its baseline, and the picked and removed peaks."


@click.command()
@options.files("inputs", "INPUT")
@options.settings("preset")
@options.prints_rows(_PLOT)
def inspect(inputs: tuple[Path, ...], on_error: OnError, **arguments: Any) -> Rows:
    """List the spectra in files, as they are read."""
    return api.inspect(inputs, on_error=on_error, **arguments)


@click.command()
@options.files("inputs", "INPUT")
@click.option("--isotopes", is_flag=True, help="Also list the isotope peaks of peak lists.")
@options.settings("ingest", "preset", "tolerance", "calibrants", "max_drift", "remove")
@options.prints_rows(_PLOT)
def peaks(inputs: tuple[Path, ...], on_error: OnError, **arguments: Any) -> Rows:
    """List the peaks that a library would take from files."""
    return api.peaks(inputs, on_error=on_error, **arguments)
