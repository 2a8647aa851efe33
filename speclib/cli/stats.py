"""`speclib stats`: report peptide statistics."""

from pathlib import Path

import click

from speclib.cli import options
from speclib.library import Library
from speclib.rows import Rows


@click.command()
@options.library
@click.argument("report")
@options.prints_rows("Draw the report.")
def stats(library: Path, report: str) -> Rows:
    """Report which peptides a library shows.

    REPORT is missed-cleavages, termini, hydrophobicity, entropy, coverage or rules.
    """
    return Library(library).stats(report)
