"""`speclib search`: identify spectra against a library."""

from pathlib import Path
from typing import Any

import click

from speclib.cli import options
from speclib.cli.summaries import say_identified
from speclib.errors import OnError
from speclib.library import Library
from speclib.rows import Rows


@click.command()
@options.library
@options.files("queries", "QUERY")
@options.top
@click.option(
    "--against",
    type=click.Choice(["consensus", "spectra"], case_sensitive=False),
    default="consensus",
    show_default=True,
    help="The library's entries, or each of its stored spectra.",
)
@options.samples
@options.settings("caution", "measure", "max_expect", "mixtures", "max_shift")
@click.option("--open", "openly", is_flag=True, help="The same as --max-shift 400.")
@click.option(
    "--rescore",
    is_flag=True,
    help="Rank MS/MS hits with the help of the library's fragmentation model.",
)
@options.report
@options.prints_rows()
def search(library: Path, queries: tuple[Path, ...], on_error: OnError, **arguments: Any) -> Rows:
    """Identify spectra against a library.

    Queries are calibrated and cleaned with the library's own settings.
    """
    if arguments.pop("openly"):
        arguments["max_shift"] = arguments["max_shift"] or 400
    rows = Library(library).search(queries, on_error=on_error, **arguments)
    say_identified(rows, "entry")
    return rows
