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
    titles = [t for result in results for t in (result.title, "Mass errors", "Sequence coverage")]
    figure = panels(titles, 260)
    for number, result in enumerate(results):
        row = 3 * number + 1
        matched = [peak for peak in result.peaks if peak["sequence"]]
        rest = [peak for peak in result.peaks if not peak["sequence"]]
        for name, peaks, colour in (("unmatched", rest, GREY), ("matched", matched, BLUE)):
            mz, height = (np.array([peak[key] for peak in peaks]) for key in ("mz", "intensity"))
            tips = [text(peak["sequence"] or "") for peak in peaks]
            figure.add_trace(sticks(mz, height, colour, name=name, hovertext=tips), row, 1)
        tall = sorted(height)[-8:]  # more labels would overlap
        places = [
            f"{p['first_residue']}-{p['last_residue']}" * (p["intensity"] in tall) for p in matched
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
    return one_legend(figure)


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
