"""`speclib fragments`: learn how peptides fragment."""

from pathlib import Path

import click

from speclib.cli import options
from speclib.errors import OnError
from speclib.library import Library
from speclib.rows import Rows


@click.group()
def fragments() -> None:
    """Learn how peptides fragment, from an MS/MS library's annotated spectra."""


@fragments.command()
@options.library
@options.prints_rows("Draw the scree, the scores and the loadings.")
def svd(library: Path) -> Rows:
    """List the principal components of the windows around a, b and y ions."""
    return Library(library).fragments("svd")


@fragments.command()
@options.library
@options.prints_rows("Draw the weights by residue pair.")
def train(library: Path) -> Rows:
    """Fit the model, store it in the library, and list its weights."""
    return Library(library).fragments("train")


@fragments.command()
@options.library
@options.prints_rows("Draw the weights by residue pair.")
def weights(library: Path) -> Rows:
    """List the model's strongest weight for each residue pair."""
    return Library(library).fragments("weights")


@fragments.command()
@options.library
@options.files("queries", "QUERY")
@click.option(
    "--peptide",
    "peptides",
    multiple=True,
    required=True,
    metavar="PROFORMA",
    help="A candidate. Give several.",
)
@options.prints_rows("Draw the scores.")
def rank(
    library: Path, queries: tuple[Path, ...], peptides: tuple[str, ...], on_error: OnError
) -> Rows:
    """Rank candidate sequences for each spectrum."""
    return Library(library).rank_peptides(queries, peptides, on_error=on_error)
