"""`speclib lcms select`: find the features that differ between labelled samples."""

from pathlib import Path
from typing import Any

import click

from speclib import analyses
from speclib.cli import options
from speclib.cli.terminal import say
from speclib.errors import OnError
from speclib.rows import Rows


@click.command()
@options.files("inputs", "INPUT")
@click.option(
    "--labels", type=options.PATH, metavar="TABLE", help="Of run, label and perhaps subject."
)
@click.option(
    "--class", "classes", multiple=True, metavar="LABEL", help="Only these. Give two or more."
)
@click.option(
    "--permutations",
    type=click.IntRange(1, 10**6),
    help="How often to shuffle the labels.  [default: 50 for the forest, else never]",
)
@click.option("--normalise/--no-normalise", default=True, help="For each run's loading (default).")
@options.from_function(
    analyses.select,
    method="moderated, welch or forest.",
    scale="Of the values: auto, linear, log2, log10 or ln.",
    replicates="How many neighbouring rows are of one sample.",
    tolerance="For aligning runs.",
    rt_tolerance="For aligning runs, in seconds.",
    seed="Of the permutations and the forest.",
)
@options.prints_rows("Draw the best six.")
def select(inputs: tuple[Path, ...], on_error: OnError, **arguments: Any) -> Rows:
    """Find the features that differ between labelled samples.

    INPUT is one peak matrix or table of `lcms align`, or several runs, which are aligned first.
    """
    rows = analyses.select(inputs, on_error=on_error, **arguments)
    either, abundance, presence = (
        sum(row[column] is not None and row[column] < 0.05 for row in rows)
        for column in ("q_value", "abundance_q_value", "presence_q_value")
    )
    say(
        f"Of {len(rows):,} features, {either:,} differ at q < 0.05: "
        f"{abundance:,} in abundance and {presence:,} in presence."
    )
    return rows
