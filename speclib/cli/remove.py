"""`speclib remove`: take spectra out of a library."""

import atexit
import gc
from pathlib import Path
from typing import Any

import click

from speclib.cli import options
from speclib.cli.terminal import say
from speclib.library import Library


@click.command()
@options.library
@click.argument("sources", nargs=-1, metavar="[SOURCE]...")
@click.option("--spectrum", "spectra", multiple=True, metavar="NAME", help="By its name or id.")
@click.option(
    "--gel-set", "gel_sets", multiple=True, metavar="NAME", help="Its spots, not its spectra."
)
def remove(library: Path, **arguments: Any) -> None:
    """Take spectra out of a library, and bring it up to date.

    A SOURCE is a file or folder that was read, whether or not it still exists.
    """
    # Most of this command is imports, and the search for garbage among them would add a fifth.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    say(f"Removed {Library(library).remove(**arguments):,} spectra.")
