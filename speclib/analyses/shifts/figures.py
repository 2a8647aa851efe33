"""Figures of mass shifts, convolution maps and their chromatograms."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from speclib.analyses.shifts.results import MapPanel, ShiftPanel
from speclib.figures.style import BLUE, GREY, one_legend, panels, sticks, text
from speclib.rows import Rows, first_panels

_LABEL = {"mode": "text", "textposition": "top center", "cliponaxis": False, "showlegend": False}


def strongest(spectra: Sequence[ShiftPanel]) -> go.Figure:
    """Draw each spectrum's shifts as sticks, and label the strongest."""
    spectra = first_panels(spectra)
    figure = panels([panel.title for panel in spectra], showlegend=False)
    for place, panel in enumerate(spectra, 1):
        shifts = np.array([shift.mz for shift in panel.shifts])
        scores = np.array([shift.score for shift in panel.shifts])
        figure.add_trace(sticks(shifts, scores, BLUE), place, 1)
        # More labels than these would overlap.
        labelled = [row for row in panel.rows[:4] if row.score > panel.rows[0].score / 5]
        x = [row.shift for row in labelled]
        y = [row.score for row in labelled]
        labels = [
            f"{row.name} ({row.charge}+)" if row.name else f"{row.shift:.3f}" for row in labelled
        ]
        figure.add_scatter(x=x, y=y, text=labels, row=place, col=1, **_LABEL)
    figure.update_xaxes(title="shift in m/z", rangemode="tozero")
    return figure.update_yaxes(title="correlation")


def maps(spectra: Sequence[MapPanel]) -> go.Figure:
    """Draw the peaks that carry a shift above the axis, and the whole spectrum below it."""
    spectra = first_panels(spectra)
    figure = panels([panel.title for panel in spectra])
    for row, (_, species, pairs, ions) in enumerate(spectra, 1):
        figure.add_trace(sticks(species.mz, -(species.weight**2), GREY, name="spectrum"), row, 1)
        figure.add_trace(sticks(pairs.heavy, pairs.product, BLUE, name="carries the shift"), row, 1)
        labels = [ion or "" for ion in ions]
        figure.add_scatter(x=pairs.heavy, y=pairs.product, text=labels, row=row, col=1, **_LABEL)
    return one_legend(figure.update_xaxes(title="m/z").update_yaxes(title="product", zeroline=True))


def lines(rows: Rows, by: str, across: str) -> go.Figure:
    """Draw the score against the column `across`, in a panel for each value of the column `by`."""
    names = first_panels(list(dict.fromkeys(row[by] for row in rows)))
    figure = panels(names, showlegend=False)
    line = {"color": BLUE, "width": 1}
    for place, name in enumerate(names, 1):
        own = [row for row in rows if row[by] == name]
        x = [row[across] for row in own]
        y = [row["score"] for row in own]
        figure.add_scatter(x=x, y=y, mode="lines", line=line, row=place, col=1)
    figure.update_xaxes(title=text(across.replace("_", " ")))
    return figure.update_yaxes(title="correlation")
