"""`speclib sql`: query a library."""

import sys
from pathlib import Path

import click

from speclib.cli import options
from speclib.library import Library
from speclib.rows import Rows


@click.command()
@options.library
@click.argument("statement")
@options.prints_rows()
def sql(library: Path, statement: str) -> Rows:
    """Run a read-only SQL statement on a library.

    Try "FROM clusters LIMIT 5". A STATEMENT of - is read from standard input.
    """
    return Library(library).sql(sys.stdin.read() if statement == "-" else statement)
