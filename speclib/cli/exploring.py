"""The commands that look into a library."""

import sys
from pathlib import Path

import click

from speclib.cli import options
from speclib.cli.terminal import say
from speclib.errors import LibraryError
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


@click.command()
@options.library
@options.prints_rows()
def info(library: Path) -> Rows:
    """Show a library's totals and settings."""
    return Rows(("name", "value"), Library(library).info().items())


@click.command()
@options.library
@click.argument("report")
@options.prints_rows("Draw the report.")
def stats(library: Path, report: str) -> Rows:
    """Report which peptides a library shows.

    REPORT is missed-cleavages, termini, hydrophobicity, entropy, coverage or rules.
    """
    return Library(library).stats(report)


@click.command()
@options.library
@options.prints_rows()
def check(library: Path) -> Rows:
    """Read a whole library, and check that its parts agree."""
    rows = Library(library).check()
    if broken := [f"{row['rule']} ({row['faults']} rows do not)" for row in rows if row["faults"]]:
        raise LibraryError(f"{library}: breaks these rules: {'; '.join(broken)}. Restore a copy.")
    say(f"{library} is sound.")
    return rows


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
