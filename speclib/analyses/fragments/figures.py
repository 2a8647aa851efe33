"""Figures of the principal components, the model's weights, and ranked candidates."""

import numpy as np
import plotly.graph_objects as go

from speclib.analyses.fragments.windows import REACH, WIDTH, Basis
from speclib.figures.style import BLUE, GREY, ORANGE, PALETTE, panels, text
from speclib.msms.ions import SERIES
from speclib.rows import Rows, first_panels

_DASHES = ("solid", "dash", "dot", "dashdot")  # one for each component whose loadings are drawn


def components(basis: Basis, scores: np.ndarray, before_proline: np.ndarray) -> go.Figure:
    """Draw the scree, the bonds' scores on the first two components, and the first loadings."""
    figure = panels(["Scree", "Scores", *(f"Loadings around the {ion} ion" for ion in SERIES)], 260)
    figure.add_bar(x0=1, y=basis.variance, marker_color=BLUE, showlegend=False, row=1, col=1)
    stride = 1 + len(scores) // 4000
    for name, chosen, colour in (
        ("other bonds", ~before_proline, GREY),
        ("before proline", before_proline, ORANGE),
    ):
        x, y = scores[chosen][::stride].T
        figure.add_scatter(
            x=x, y=y, name=name, mode="markers", marker={"color": colour, "size": 4}, row=2, col=1
        )
    for i, loadings in enumerate(basis.loadings[: len(_DASHES)]):
        name = f"component {i + 1}"
        style = {
            "name": name,
            "legendgroup": name,
            "line": {"color": PALETTE[i], "dash": _DASHES[i]},
        }
        for row, y in enumerate(loadings.reshape(-1, WIDTH), 3):
            figure.add_scatter(x0=-REACH, y=y, showlegend=row == 3, row=row, col=1, **style)
    figure.update_xaxes(title="Th from the ion").update_yaxes(title="loading")
    figure.update_xaxes(title="component", row=1).update_yaxes(title="share of variance", row=1)
    return figure.update_xaxes(title="component 1", row=2).update_yaxes(title="component 2", row=2)


def pair_weights(residues: str, strength: np.ndarray) -> go.Figure:
    figure = panels(["How far each bond's weights lie from the mean bond's"], 520)
    figure.add_heatmap(x=list(residues), y=list(residues), z=strength, colorscale="Viridis")
    return figure.update_xaxes(title="residue after").update_yaxes(title="residue before")


def ranking(rows: Rows) -> go.Figure:
    """Draw the ten best candidates of each query, with the best on top."""
    names = first_panels(list(dict.fromkeys(row["query"] for row in rows)))
    figure = panels(names, 300)
    for place, name in enumerate(names, 1):
        best = [row for row in rows if row["query"] == name][9::-1]
        x = [row["score"] for row in best]
        y = [text(row["peptide"]) for row in best]
        marker = {"color": BLUE, "size": 10}
        figure.add_scatter(
            x=x, y=y, mode="markers", marker=marker, showlegend=False, row=place, col=1
        )
    return figure.update_xaxes(title="score (standard deviations above chance)")
