"""`speclib validate`: try a labelled library on its own samples."""

from pathlib import Path

import click

from speclib.cli import options
from speclib.cli.terminal import say
from speclib.library import Library
from speclib.rows import Rows


@click.command()
@options.library
@click.option(
    "--show",
    type=click.Choice(["labels", "samples", "confusion"], case_sensitive=False),
    default="labels",
    show_default=True,
    help="A row for each label, each sample, or each pair of a label and its samples' best label.",
)
@options.settings("caution")
@options.prints_rows("Draw each label's results, or the confusion matrix.")
def validate(library: Path, show: str, caution: str | None) -> Rows:
    """Measure how far a library of organisms can be trusted.

    Each sample is left out and identified. Then each label is, to see what a stranger is called.
    """
    rows = Library(library).validate(show=show, caution=caution)
    for heading, text in rows.summary.items():
        say(f"{heading:<11} {text}")
    return rows
