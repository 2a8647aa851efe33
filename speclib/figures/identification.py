"""A PMF result: the annotated spectrum, the mass errors and the sequence coverage."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import plotly.graph_objects as go

from speclib.figures.style import BLUE, GREY, one_legend, panels, sticks, text

Peaks = Sequence[dict[str, Any]]


class Annotated(NamedTuple):
    title: str
    residues: int  # in the protein
    peaks: list[dict[str, Any]]  # with `mz` and `intensity`, and the columns of any peptide


def pmf(results: Sequence[Annotated]) -> go.Figure:
    """Draw three panels for each result."""
    titles = []
    for result in results:
        titles += [result.title, "Mass errors", "Sequence coverage"]
    figure = panels(titles, 260)
    for number, result in enumerate(results):
        _add_result(figure, result, row=3 * number + 1)
    return one_legend(figure)


def _add_result(figure: go.Figure, result: Annotated, row: int) -> None:
    """Fill the three panels from `row` on."""
    matched = [peak for peak in result.peaks if peak["sequence"]]
    rest = [peak for peak in result.peaks if not peak["sequence"]]
    figure.add_trace(_sticks(rest, "unmatched", GREY), row, 1)
    figure.add_trace(_sticks(matched, "matched", BLUE), row, 1)
    figure.add_trace(_labelled_tips(matched), row, 1)
    figure.add_trace(_dots(matched, y=[peak["error_ppm"] for peak in matched]), row + 1, 1)
    figure.add_trace(_coverage(matched), row + 2, 1)
    axes = (("m/z", "intensity"), ("m/z", "ppm"), ("residue", "peptide"))
    for panel, (x, y) in enumerate(axes, row):
        figure.update_xaxes(title=x, row=panel).update_yaxes(title=y, row=panel)
    figure.update_yaxes(zeroline=True, row=row + 1)
    figure.update_xaxes(range=[0, result.residues + 1], row=row + 2)


def _sticks(peaks: Peaks, name: str, colour: str) -> go.Scatter:
    mz = np.array([peak["mz"] for peak in peaks])
    height = np.array([peak["intensity"] for peak in peaks])
    tips = [text(peak["sequence"] or "") for peak in peaks]
    return sticks(mz, height, colour, name=name, hovertext=tips)


def _dots(matched: Peaks, y: list[float] | np.ndarray) -> go.Scatter:
    return go.Scatter(
        x=np.array([peak["mz"] for peak in matched]),
        y=y,
        mode="markers",
        name="matched",
        marker_color=BLUE,
        hovertext=[text(peak["sequence"]) for peak in matched],
    )


def _labelled_tips(matched: Peaks) -> go.Scatter:
    """Return a dot on each matched peak. The tallest are labelled with their residue numbers."""
    height = np.array([peak["intensity"] for peak in matched])
    tall = sorted(height)[-8:]  # more labels would overlap
    labels = [
        f"{peak['first_residue']}-{peak['last_residue']}" if peak["intensity"] in tall else ""
        for peak in matched
    ]
    dots = _dots(matched, height)
    return dots.update(mode="markers+text", text=labels, textposition="top center", textfont_size=9)


def _coverage(peptides: Peaks) -> go.Bar:
    """Return a bar along the protein for each peptide."""
    peptides = sorted(peptides, key=lambda peptide: peptide["first_residue"])
    return go.Bar(
        base=[peptide["first_residue"] - 0.5 for peptide in peptides],
        x=[len(peptide["sequence"]) for peptide in peptides],
        y=list(range(1, len(peptides) + 1)),
        hovertext=[text(peptide["sequence"]) for peptide in peptides],
        orientation="h",
        name="matched",
        marker_color=BLUE,
    )
