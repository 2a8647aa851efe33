"""The commands that identify spectra."""

from pathlib import Path
from typing import Any

import click

from speclib import library as api
from speclib.cli import options
from speclib.cli.terminal import say
from speclib.errors import OnError
from speclib.rows import Rows


@click.command()
@options.library
@options.files("queries", "QUERY")
@options.top
@click.option(
    "--against", type=click.Choice(["consensus", "spectra"], case_sensitive=False),
    default="consensus", show_default=True,
    help="The library's entries, or each of its stored spectra.",
)  # fmt: skip
@options.settings("measure", "max_expect", "mixtures", "max_shift")
@click.option("--open", "openly", is_flag=True, help="The same as --max-shift 400.")
@click.option(
    "--rescore", is_flag=True, help="Order the hits by the library's fragmentation model."
)
@options.prints_rows()
def search(library: Path, queries: tuple[Path, ...], on_error: OnError, **arguments: Any) -> Rows:
    """Identify spectra against a library.

    Queries are calibrated and cleaned with the library's own settings.
    """
    if arguments.pop("openly"):
        arguments["max_shift"] = arguments["max_shift"] or 400
    rows = api.Library(library).search(queries, on_error=on_error, **arguments)
    _summarise(rows, "entry")
    return rows


@click.command()
@options.files("queries", "QUERY")
@options.fasta(required=True)
@options.top
@click.option("--peptides", is_flag=True, help="List each identification's peaks and peptides.")
@click.option(
    "--learn-from", type=options.PATH, metavar="LIBRARY",
    help="Learn which peptides are observable from this library's identified proteins.",
)  # fmt: skip
@options.settings("ingest", "clean", "identify", "min_matches")
@options.prints_rows("Draw each query's best protein: peaks, mass errors and coverage.")
def pmf(queries: tuple[Path, ...], on_error: OnError, **arguments: Any) -> Rows:
    """Identify spectra against protein sequences."""
    rows = api.pmf(queries, on_error=on_error, **arguments)
    if not arguments["peptides"]:
        _summarise(rows, "accession")
    elif not rows:
        say("No query was identified, so there are no peptides to list.")
    return rows


def _summarise(rows: Rows, hit: str) -> None:
    best = [row for row in rows if row["rank"] == 1]
    if not best:
        return
    none = sum(row[hit] is None for row in best)
    identified = sum(row["identified"] for row in best)
    say(
        f"Identified {identified:,} of {len(best):,} queries."
        + f" No hits for {none:,}." * (none > 0)
    )
