"""`speclib tree`: the dendrogram of a library, and its clusters at a cut."""

from pathlib import Path
from typing import Any

import click

from speclib.cli import options
from speclib.cli.terminal import say
from speclib.library import Library
from speclib.rows import Rows


@click.command()
@options.library
@click.option(
    "--of",
    type=click.Choice(["labels", "samples", "spectra"], case_sensitive=False),
    help="The leaves.  [default: labels if all spectra have one, else samples, else spectra]",
)
@click.option(
    "--cut",
    type=float,
    metavar="HEIGHT",
    help="Where to cut, from 0 to 1.  [default: what replicates show to be different]",
)
@click.option("--clusters", type=int, metavar="N", help="Cut into this many clusters instead.")
@options.prints_rows("Draw the dendrogram and the cut.", more_formats=("newick",))
def tree(library: Path, **arguments: Any) -> Rows:
    """Join a library's spectra in a dendrogram, and name each cluster's best representative.

    An output that ends in .nwk gets the tree in the Newick format.
    """
    rows = Library(library).tree(**arguments)
    clusters = rows[-1]["cluster"]
    say(f"Leaves ({rows.of}): {len(rows):,}. Clusters at height {rows.height:.4g}: {clusters:,}.")
    return rows
