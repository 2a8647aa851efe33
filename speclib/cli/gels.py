"""`speclib gels`: list gel spots."""

from pathlib import Path
from typing import Any

import click

from speclib.cli import options
from speclib.library import Library
from speclib.rows import Rows


@click.command()
@options.library
@click.option("--gel-set", metavar="NAME", help="Only this set's gels.")
@click.option("--gel", metavar="NAME", help="Only the gels of this name.")
@click.option("--protein", metavar="NAME", help="Only this label, accession or cluster number.")
@options.prints_rows("Draw the gels, coloured by cluster.")
def gels(library: Path, **arguments: Any) -> Rows:
    """List gel spots with their clusters."""
    return Library(library).gels(**arguments)
