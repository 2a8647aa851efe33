"""A PMF result: the annotated spectrum, the mass errors and the sequence coverage."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import plotly.graph_objects as go

from speclib.figures.style import BLUE, GREY, one_legend, panels, sticks, text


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
    for name, peaks, colour in (("unmatched", rest, GREY), ("matched", matched, BLUE)):
        mz = np.array([peak["mz"] for peak in peaks])
        height = np.array([peak["intensity"] for peak in peaks])
        tips = [text(peak["sequence"] or "") for peak in peaks]
        figure.add_trace(sticks(mz, height, colour, name=name, hovertext=tips), row, 1)
    # From here on, `mz`, `height` and `tips` are those of the matched peaks.
    tall = sorted(height)[-8:]  # more labels would overlap
    places = [
        f"{peak['first_residue']}-{peak['last_residue']}" if peak["intensity"] in tall else ""
        for peak in matched
    ]
    dots = {"x": mz, "name": "matched", "marker_color": BLUE, "hovertext": tips}
    labelled = {"text": places, "textposition": "top center", "textfont_size": 9}
    figure.add_scatter(y=height, mode="markers+text", row=row, col=1, **dots, **labelled)
    errors = [peak["error_ppm"] for peak in matched]
    figure.add_scatter(y=errors, mode="markers", row=row + 1, col=1, **dots)
    figure.add_trace(covered(matched), row + 2, 1)
    axes = (("m/z", "intensity"), ("m/z", "ppm"), ("residue", "peptide"))
    for panel, (x, y) in enumerate(axes, row):
        figure.update_xaxes(title=x, row=panel).update_yaxes(title=y, row=panel)
    figure.update_yaxes(zeroline=True, row=row + 1)
    figure.update_xaxes(range=[0, result.residues + 1], row=row + 2)


def covered(peptides: Sequence[dict[str, Any]]) -> go.Bar:
    """A bar along the protein for each peptide."""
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
