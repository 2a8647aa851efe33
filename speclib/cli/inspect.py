"""`speclib inspect`: list the spectra in files."""

from pathlib import Path
from typing import Any

import click

import speclib
from speclib.cli import options
from speclib.errors import OnError
from speclib.rows import Rows


@click.command()
@options.files("inputs", "INPUT")
@options.settings("preset")
@options.prints_rows(options.PROFILE_PLOT_HELP)
def inspect(inputs: tuple[Path, ...], on_error: OnError, **arguments: Any) -> Rows:
    """List the spectra in files, as they are read."""
    return speclib.inspect(inputs, on_error=on_error, **arguments)
