"""Fitted isotope patterns, with what they leave."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from speclib.figures.style import BLUE, GREY, PALETTE, one_legend, panels, text
from speclib.rows import Rows, first_panels


def fits(clusters: Sequence[Any]) -> go.Figure:
    clusters = first_panels(clusters, "clusters")
    figure = panels([f"{name}: {peptides[0]}" for name, peptides, *_ in clusters])
    for row, (_, peptides, mz, y, fit) in enumerate(clusters, 1):
        below = fit.baseline.min() - 0.15 * np.ptp(y) - fit.residual.max()
        lines = [("spectrum", y, GREY, 3.0), ("residual, lowered", fit.residual + below, "#222", 1)]
        parts = fit.shapes * fit.area + fit.baseline[:, None]
        lines += [(text(name), parts[:, k], PALETTE[k % 6], 1.5) for k, name in enumerate(peptides)]
        for name, values, colour, width in lines:
            line = {"color": colour, "width": width}
            figure.add_scatter(x=mz, y=values, name=name, mode="lines", line=line, row=row, col=1)
    return one_legend(figure.update_xaxes(title="m/z").update_yaxes(title="intensity"))


def intervals(rows: Rows, names: Sequence[str], *columns: str) -> go.Figure:
    """The first 60 values that there are, each with its interval."""
    shown = [row for row in rows if row[columns[0]]][:60]
    value, low, high = (np.array([row[k] for row in shown], float) for k in columns)
    figure = panels([""], 120 + 20 * len(shown), showlegend=False)
    errors = {"array": high - value, "arrayminus": value - low}
    labels = [text(", ".join(row[k] for k in names)) for row in shown]
    figure.add_scatter(x=value, y=labels, mode="markers", marker_color=BLUE, error_x=errors)
    return figure.update_xaxes(title=columns[0], type="log").update_yaxes(autorange="reversed")
