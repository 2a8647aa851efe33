"""`speclib quantify`: measure peptides against isotope standards."""

from pathlib import Path
from typing import Any

import click

from speclib import analyses
from speclib.cli import options
from speclib.errors import OnError
from speclib.rows import Rows


@click.command()
@options.files("inputs", "INPUT")
@click.option(
    "--peptides",
    type=options.PATH,
    required=True,
    metavar="TABLE",
    help="Of peptide, standard and amount.",
)
@options.from_function(
    analyses.quantify,
    method="mixture, em, height or riemann.",
    baseline_degree="Of its polynomial.",
)
@options.prints_rows("Draw each fitted component, and the residual.", storable=True)
def quantify(inputs: tuple[Path, ...], on_error: OnError, **arguments: Any) -> Rows:
    """Quantify peptides against isotope standards, in raw spectra."""
    return analyses.quantify(inputs, on_error=on_error, **arguments)
