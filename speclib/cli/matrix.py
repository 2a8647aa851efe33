"""`speclib matrix`: the aligned peak matrix."""

from pathlib import Path

import click

from speclib.cli import options
from speclib.cli.terminal import say
from speclib.errors import OnError
from speclib.library import Library
from speclib.rows import Rows


@click.command()
@options.library
@options.files("queries", "QUERY", required=False)
@click.option(
    "--samples",
    type=options.PATH,
    metavar="TABLE",
    help="A table with the columns spectrum and sample, for the queries.",
)
@options.prints_rows("Draw the matrix as a heat map.")
def matrix(
    library: Path, queries: tuple[Path, ...], samples: Path | None, on_error: OnError
) -> Rows:
    """Write a row of aligned peaks for each query, or else for each of the library's spectra.

    The library fixes the columns. A value is a percentage of its spectrum's total intensity.
    """
    rows = Library(library).matrix(queries or None, samples=samples, on_error=on_error)
    masses = sum(name.startswith("mz_") for name in rows.columns)
    say(f"Spectra: {len(rows):,}. Masses: {masses:,}.")
    return rows
