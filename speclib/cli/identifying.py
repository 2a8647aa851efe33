"""The commands that identify spectra."""

from pathlib import Path
from typing import Any

import click

from speclib import library as api
from speclib.cli import options
from speclib.cli.output import print_rows
from speclib.cli.terminal import Skips, finish, say
from speclib.errors import SpeclibError
from speclib.rows import Rows
from speclib.spectra.spectrum import Spectrum


@click.command()
@options.library
@options.files("queries", "QUERY")
@options.top
@click.option(
    "--against", type=click.Choice(["consensus", "spectra"], case_sensitive=False),
    default="consensus", show_default=True,
    help="The library's entries, or each of its stored spectra.",
)  # fmt: skip
@options.settings("measure")
@options.rows
def search(
    library: Path,
    queries: tuple[Path, ...],
    format: str | None,
    output: Path | None,
    **arguments: Any,
) -> None:
    """Identify spectra against a library.

    Queries are calibrated and cleaned with the library's own settings.
    """
    spectra, skipped = _read(queries)
    rows = api.Library(library).search(spectra, **arguments)
    print_rows(rows, format, output)
    _summarise(rows, "entry")
    finish(skipped)


@click.command()
@options.files("queries", "QUERY")
@options.fasta(required=True)
@options.top
@click.option("--peptides", is_flag=True, help="List each identification's peaks and peptides.")
@options.settings("clean", "identify", "min_matches")
@options.rows
def pmf(
    queries: tuple[Path, ...], format: str | None, output: Path | None, **arguments: Any
) -> None:
    """Identify spectra against protein sequences."""
    spectra, skipped = _read(queries)
    rows = api.pmf(spectra, **arguments)
    print_rows(rows, format, output)
    if not arguments["peptides"]:
        _summarise(rows, "accession")
    elif not rows:
        say("No query was identified, so there are no peptides to list.")
    finish(skipped)


def _read(queries: tuple[Path, ...]) -> tuple[list[Spectrum], Skips]:
    skipped = Skips()
    spectra = api.read(queries, on_error=skipped)
    if not spectra:
        raise SpeclibError("no query could be read.")
    return spectra, skipped


def _summarise(rows: Rows, hit: str) -> None:
    best = [row for row in rows if row["rank"] == 1]
    none = sum(row[hit] is None for row in best)
    identified = sum(row["identified"] for row in best)
    say(
        f"Identified {identified:,} of {len(best):,} queries."
        + f" No hits for {none:,}." * (none > 0)
    )
