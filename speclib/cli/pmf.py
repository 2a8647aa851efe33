"""`speclib pmf`: identify spectra against protein sequences."""

from pathlib import Path
from typing import Any

import click

import speclib
from speclib.cli import options
from speclib.cli.summaries import say_identified
from speclib.cli.terminal import say
from speclib.errors import OnError
from speclib.rows import Rows

_CLEANING = ("preset", "tolerance", "calibrants", "max_drift", "remove", "mass_range", "max_peaks")


@click.command()
@options.files("queries", "QUERY")
@options.fasta(required=True)
@click.option(
    "--lineages",
    type=options.PATH,
    metavar="FILE",
    help="A taxonomy, so that --taxonomy can be a higher taxon: PAMPA's, UniProt's or NCBI's.",
)
@options.top
@click.option("--peptides", is_flag=True, help="List each identification's peaks and peptides.")
@click.option(
    "--learn-from",
    type=options.PATH,
    metavar="LIBRARY",
    help="Learn which peptides are observable from this library's identified proteins.",
)
@options.settings("ingest", *_CLEANING, "identify", "min_matches")
@options.prints_rows("Draw each query's best protein: peaks, mass errors and coverage.")
def pmf(queries: tuple[Path, ...], on_error: OnError, **arguments: Any) -> Rows:
    """Identify spectra against protein sequences."""
    rows = speclib.pmf(queries, on_error=on_error, **arguments)
    if not arguments["peptides"]:
        say_identified(rows, "accession")
        if any(row["note"] for row in rows):
            say("A hit with a note names a protein, but not its species. For bones, see `markers`.")
    elif not rows:
        say("No query was identified, so there are no peptides to list.")
    return rows
