"""The commands that look into a library."""

import sys
from pathlib import Path

import click

from speclib.cli import options
from speclib.cli.output import print_rows
from speclib.library import Library
from speclib.rows import Rows


@click.command()
@options.library
@click.argument("statement")
@options.rows
def sql(library: Path, statement: str, format: str | None, output: Path | None) -> None:
    """Run a read-only SQL statement on a library.

    Try "FROM clusters LIMIT 5". A STATEMENT of - is read from standard input.
    """
    rows = Library(library).sql(sys.stdin.read() if statement == "-" else statement)
    print_rows(rows, format, output)


@click.command()
@options.library
@options.rows
def info(library: Path, format: str | None, output: Path | None) -> None:
    """Show a library's totals and settings."""
    print_rows(Rows(("name", "value"), Library(library).info().items()), format, output)
