"""`speclib quantify`: measure peptides against isotope standards."""

from pathlib import Path
from typing import Any

import click

from speclib import analyses
from speclib.cli import options
from speclib.errors import OnError, SettingError
from speclib.rows import Rows


@click.command()
@options.files("inputs", "INPUT")
@click.option(
    "--peptides",
    type=options.PATH,
    required=True,
    metavar="TABLE",
    help="Of peptide, standard, amount and purity.",
)
@click.option(
    "--samples",
    type=options.PATH,
    metavar="TABLE",
    help="Of spectrum, sample and amount: the replicate spots, and the known amounts of a curve.",
)
@click.option(
    "--show",
    type=click.Choice(["spectra", "samples", "curve"], case_sensitive=False),
    help="A row for each peptide in each spectrum, or in each sample, or for its curve.  "
    "[default: samples with --samples, else spectra]",
)
@click.option(
    "--purity",
    metavar="PERCENT",
    help="Of the labels for which the table gives none.  [default: fitted]",
)
@options.from_function(
    analyses.quantify,
    method="mixture, em, height or riemann.",
    baseline_degree="Of its polynomial.",
    shape="Of the peaks: tailing or gaussian.",
)
@options.prints_rows("Draw the fitted patterns, the replicate spots, or the curves.", storable=True)
def quantify(inputs: tuple[Path, ...], on_error: OnError, **arguments: Any) -> Rows:
    """Quantify peptides against isotope standards, in raw spectra."""
    shown = arguments["show"] or ("samples" if arguments["samples"] else "spectra")
    if click.get_current_context().params["store"] and shown != "spectra":
        raise SettingError("--store keeps only the rows of single spots; add --show spectra")
    return analyses.quantify(inputs, on_error=on_error, **arguments)
