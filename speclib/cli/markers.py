"""`speclib markers`: name bones by their collagen markers."""

from collections import Counter
from pathlib import Path
from typing import Any

import click

import speclib
from speclib.cli import options
from speclib.cli.terminal import say
from speclib.errors import OnError
from speclib.rows import Rows


@click.command()
@options.files("queries", "QUERY")
@click.option(
    "--table",
    type=options.PATH,
    metavar="FILE",
    help="PAMPA's table of markers, or a sheet with a row for each taxon.",
)
@click.option(
    "--fasta",
    type=options.PATH,
    multiple=True,
    metavar="FILE",
    help="Collagen sequences, in place of a table. May be given several times.",
)
@click.option(
    "--lineages",
    type=options.PATH,
    metavar="FILE",
    help="A taxonomy that gives the taxa their ancestors: PAMPA's, UniProt's, or NCBI's dump.",
)
@options.samples
@click.option(
    "--among",
    multiple=True,
    metavar="TAXA",
    help="Consider only these taxa and those below them, such as Bovidae,Cervidae.",
)
@click.option("--evidence", is_flag=True, help="List each marker's mass, error and height.")
@options.settings("max_drift", "mass_range", "min_snr", "min_peaks")
@options.report
@options.prints_rows("Draw each spectrum with its markers.")
def markers(queries: tuple[Path, ...], on_error: OnError, **arguments: Any) -> Rows:
    """Name bones by their collagen markers (ZooMS), without a library.

    Give either --table or --fasta. The settings' defaults are those of the preset zooms.
    """
    rows = speclib.markers(queries, on_error=on_error, **arguments)
    if rows and not arguments["evidence"]:
        named = sum(row["taxon"] is not None for row in rows)
        what = "samples" if "replicates" in rows.columns else "queries"
        verdicts = Counter(row["verdict"] for row in rows)
        counts = ", ".join(f"{count:,} {verdict}" for verdict, count in verdicts.most_common())
        say(f"Named a taxon for {named:,} of {len(rows):,} {what}. Verdicts: {counts}.")
    elif not rows:
        say("No query holds collagen, so there are no markers to list.")
    return rows
