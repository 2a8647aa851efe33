"""The commands for mass shifts, isotope standards and proteolysis."""

from pathlib import Path
from typing import Any

import click

from speclib import analyses
from speclib.cli import options
from speclib.errors import OnError
from speclib.rows import Rows


@click.command()
@options.files("inputs", "INPUT")
@options.of(
    analyses.shifts,
    top="Shifts for each spectrum.",
    tolerance="Between equal shifts. Ion traps need about 0.4Da.",
    max_shift="The largest shift, in m/z.",
    together="Sum over all spectra. A library as INPUT always is.",
    series="List the correlation at every delay instead.",
    shift="List the peaks that carry this mass or name instead.",
    peptide="With --shift: the sequence without it, to name the ions and the site.",
    chromatogram="With --shift: its correlation in each scan of a run.",
)
@click.option(
    "--against", type=options.PATH, metavar="FILE", help="Cross-correlate with its first spectrum."
)
@options.prints_rows("Draw the shifts, the map or the chromatogram.")
def shifts(inputs: tuple[Path, ...], on_error: OnError, **arguments: Any) -> Rows:
    """Find and name the mass differences that recur in spectra."""
    return analyses.shifts(inputs, on_error=on_error, **arguments)


@click.command()
@options.files("inputs", "INPUT")
@click.option(
    "--peptides",
    type=options.PATH,
    required=True,
    metavar="TABLE",
    help="Of peptide, standard and amount.",
)
@options.of(
    analyses.quantify,
    method="mixture, em, height or riemann.",
    baseline_degree="Of its polynomial.",
)
@options.prints_rows("Draw each fitted component, and the residual.", storable=True)
def quantify(inputs: tuple[Path, ...], on_error: OnError, **arguments: Any) -> Rows:
    """Quantify peptides against isotope standards, in raw spectra."""
    return analyses.quantify(inputs, on_error=on_error, **arguments)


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
@options.of(
    analyses.exopeptidases,
    tolerance="With --features: between a peptide's mass and a feature's.",
    rt_tolerance="With --features: in seconds.",
    show="rates, groups (PCA and a classifier) or differences (rate by rate).",
    chains="Of the sampler.",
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
@options.prints_rows("Draw the time course.", storable=True)
def endo(on_error: OnError, **arguments: Any) -> Rows:
    """Fit activities to a table of time, peptide and intensity, or predict a digest."""
    return analyses.endopeptidases(on_error=on_error, **arguments)
