"""`speclib export`: write a library in a standard format."""

from pathlib import Path

import click

from speclib.cli import options
from speclib.cli.terminal import say
from speclib.library import Library


@click.command()
@options.library
@click.argument("output", type=options.PATH)
@click.option("--spectra", is_flag=True, help="Each cleaned spectrum, instead of the entries.")
def export(library: Path, output: Path, spectra: bool) -> None:
    """Write a library in a standard format.

    The ending of OUTPUT chooses it: .mzspeclib.txt, .mzspeclib.json, .msp, .mgf, .parquet or .tsv,
    or .graphml for the similarity graph.
    """
    say(f"Wrote {Library(library).export(output, spectra=spectra):,} spectra to {output}.")
