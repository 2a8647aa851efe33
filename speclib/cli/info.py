"""`speclib info`: show a library's totals and settings."""

from pathlib import Path

import click

from speclib.cli import options
from speclib.library import Library
from speclib.rows import Rows


@click.command()
@options.library
@options.prints_rows()
def info(library: Path) -> Rows:
    """Show a library's totals and settings."""
    return Rows(("name", "value"), Library(library).info().items())
