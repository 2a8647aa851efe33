"""`speclib proteolysis`: infer the activity of peptidases."""

from typing import Any

import click

from speclib import analyses
from speclib.cli import options
from speclib.errors import OnError
from speclib.rows import Rows


@click.group()
def proteolysis() -> None:
    """Infer the activity of peptidases from the intensities of peptides."""


@proteolysis.command()
@click.argument("table", type=options.PATH)
@click.option(
    "--features",
    type=options.PATH,
    metavar="LIBRARY",
    help="Take the intensities from its stored features.",
)
@options.from_function(
    analyses.exopeptidases,
    tolerance="With --features: between a peptide's mass and a feature's.",
    rt_tolerance="With --features: in seconds.",
    show="rates, groups (PCA and a classifier) or differences (rate by rate).",
    chains="Of the sampler of rates.",
    steps="In each chain. Half are its warm-up.",
    seed="Of the random numbers.",
)
@options.prints_rows("Draw the rates, or the groups.", storable=True)
def exo(on_error: OnError, **arguments: Any) -> Rows:
    """Estimate how fast each residue is cut off each end, from sample, peptide and intensity."""
    return analyses.exopeptidases(on_error=on_error, **arguments)


@proteolysis.command()
@click.argument("table", type=options.PATH)
@click.option(
    "--peptidase",
    "peptidases",
    multiple=True,
    required=True,
    metavar="NAME",
    help="Give several. To predict, as trypsin=0.5.",
)
@click.option(
    "--specificities",
    type=options.PATH,
    metavar="TABLE",
    help="Matrices or cleavage sites, as from MEROPS.",
)
@click.option(
    "--time",
    "times",
    type=float,
    multiple=True,
    help="Predict the digest at this time. Give several.",
)
@options.from_function(
    analyses.endopeptidases, show="activities, or differences (their ratios between groups)."
)
@options.prints_rows("Draw the time course.", storable=True)
def endo(on_error: OnError, **arguments: Any) -> Rows:
    """Fit activities to a table of time, peptide and intensity, or predict a digest."""
    return analyses.endopeptidases(on_error=on_error, **arguments)
