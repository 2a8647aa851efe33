"""Figures of fitted isotope patterns, and of estimates with their intervals."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from speclib.analyses.standards.windows import Window
from speclib.figures.style import BLUE, GREY, PALETTE, one_legend, panels, text
from speclib.rows import Rows, first_panels


def fits(windows: Sequence[Window]) -> go.Figure:
    """Draw each window's spectrum and fitted patterns, with the residual below them."""
    windows = first_panels(windows, "clusters")
    figure = panels([f"{window.spectrum}: {window.peptides[0]}" for window in windows])
    for row, (_, peptides, mz, y, fit, *_) in enumerate(windows, 1):
        below = fit.baseline.min() - 0.15 * np.ptp(y) - fit.residual.max()
        lines = [("spectrum", y, GREY, 3.0), ("residual, lowered", fit.residual + below, "#222", 1)]
        parts = fit.shapes * fit.area + fit.baseline[:, None]
        lines += [(text(name), parts[:, i], PALETTE[i % 6], 1.5) for i, name in enumerate(peptides)]
        for name, values, colour, width in lines:
            line = {"color": colour, "width": width}
            figure.add_scatter(x=mz, y=values, name=name, mode="lines", line=line, row=row, col=1)
    return one_legend(figure.update_xaxes(title="m/z").update_yaxes(title="intensity"))


def intervals(rows: Rows, names: Sequence[str], *columns: str) -> go.Figure:
    """Draw the first 60 values with their intervals, passing over those that are missing or 0.

    `columns` names the value, its low end and its high end. The columns in `names` label it.
    """
    shown = [row for row in rows if row[columns[0]]][:60]
    value, low, high = (np.array([row[column] for row in shown], float) for column in columns)
    figure = panels([""], 120 + 20 * len(shown), showlegend=False)
    errors = {"array": high - value, "arrayminus": value - low}
    labels = [text(", ".join(row[name] for name in names)) for row in shown]
    figure.add_scatter(x=value, y=labels, mode="markers", marker_color=BLUE, error_x=errors)
    return figure.update_xaxes(title=columns[0], type="log").update_yaxes(autorange="reversed")
