"""A PMF result: the scores, the annotated spectrum, the mass errors and the coverage."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import plotly.graph_objects as go

from speclib.figures.style import BLUE, GREY, mass_labels, one_legend, panels, sticks, text

Peaks = Sequence[dict[str, Any]]


class Annotated(NamedTuple):
    title: str
    residues: int  # in the protein
    peaks: list[dict[str, Any]]  # with `mz` and `intensity`, and the columns of any peptide


def scores(hits: Peaks, threshold: float) -> go.Figure:
    """Draw each protein's score. The shaded part of the axis is where chance explains it."""
    figure = go.Figure(
        go.Bar(
            x=[hit["score"] for hit in hits],
            y=[text(f"{hit['rank']}. {hit['accession'][:30]}") for hit in hits],
            text=[f"{hit['score']:.0f}" + " ✓" * hit["identified"] for hit in hits],
            textposition="outside",
            cliponaxis=False,
            orientation="h",
            marker_color=[BLUE if hit["identified"] else GREY for hit in hits],
            hovertext=[text(hit["description"] or "") for hit in hits],
        )
    )
    figure.add_vrect(0, threshold, fillcolor=GREY, opacity=0.2, line_width=0, layer="below")
    label = {"annotation_text": f"needed: {threshold:.0f}", "annotation_position": "top"}
    figure.add_vline(threshold, line={"dash": "dash", "width": 1}, opacity=1, **label)
    top = 1.12 * max(threshold, *(hit["score"] for hit in hits))
    figure.update_layout(template="simple_white", height=130 + 22 * len(hits), showlegend=False)
    figure.update_yaxes(type="category", autorange="reversed")
    return figure.update_xaxes(title="score: -10 log₁₀ of the p-value", range=[0, top])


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
    figure.add_trace(_dots(matched, y=[peak["intensity"] for peak in matched]), row, 1)
    figure.add_trace(_labels(result.peaks), row, 1)
    figure.add_trace(_dots(matched, y=[peak["error_ppm"] for peak in matched]), row + 1, 1)
    figure.add_trace(_coverage(matched), row + 2, 1)
    axes = (("m/z", "intensity"), ("m/z", "ppm"), ("residue", "peptide"))
    for panel, (x, y) in enumerate(axes, row):
        figure.update_xaxes(title=x, row=panel).update_yaxes(title=y, row=panel)
    tallest = max(peak["intensity"] for peak in result.peaks)
    figure.update_yaxes(range=[0, 1.3 * tallest], row=row)  # room for the labels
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


def _labels(peaks: Peaks) -> go.Scatter:
    """Return the masses of the tallest peaks, with the residue numbers of any peptide."""
    names = [
        peak["sequence"] and f"{peak['first_residue']}-{peak['last_residue']}" for peak in peaks
    ]
    mz, height = (np.array([peak[column] for peak in peaks]) for column in ("mz", "intensity"))
    return mass_labels(mz, height, names)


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
