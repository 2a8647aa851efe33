"""Mass shifts, convolution maps and their chromatograms."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from speclib.figures.style import BLUE, GREY, one_legend, panels, sticks, text
from speclib.rows import Rows, first_panels

_LABEL = {"mode": "text", "textposition": "top center", "cliponaxis": False, "showlegend": False}


def strongest(spectra: Sequence[Any]) -> go.Figure:
    """Each spectrum comes as its name, its many shifts, and the rows of the strongest."""
    spectra = first_panels(spectra)
    figure = panels([name for name, _, _ in spectra], showlegend=False)
    for row, (_, shifts, named) in enumerate(spectra, 1):
        shift, _, score, _ = np.reshape(shifts, (-1, 4)).T
        figure.add_trace(sticks(shift, score, BLUE), row, 1)
        named = [r for r in named[:4] if r[4] > named[0][4] / 5]  # more labels would overlap
        names = [f"{r[3]} ({r[2]}+)" if r[3] else f"{r[1]:.3f}" for r in named]
        figure.add_scatter(
            x=[r[1] for r in named],
            y=[r[4] for r in named],
            text=names,
            row=row,
            col=1,
            **_LABEL,
        )
    figure.update_xaxes(title="shift in m/z", rangemode="tozero")
    return figure.update_yaxes(title="correlation")


def maps(spectra: Sequence[Any]) -> go.Figure:
    spectra = first_panels(spectra)
    figure = panels([name for name, *_ in spectra])
    for row, (_, species, pairs, ions) in enumerate(spectra, 1):
        figure.add_trace(sticks(species.mz, -(species.weight**2), GREY, name="spectrum"), row, 1)
        figure.add_trace(sticks(pairs.heavy, pairs.product, BLUE, name="carries the shift"), row, 1)
        figure.add_scatter(
            x=pairs.heavy,
            y=pairs.product,
            text=[ion or "" for ion in ions],
            row=row,
            col=1,
            **_LABEL,
        )
    return one_legend(figure.update_xaxes(title="m/z").update_yaxes(title="product", zeroline=True))


def lines(rows: Rows, by: str, x: str) -> go.Figure:
    names = first_panels(list(dict.fromkeys(row[by] for row in rows)))
    figure = panels(names, showlegend=False)
    for place, name in enumerate(names, 1):
        across, up = zip(*((row[x], row["score"]) for row in rows if row[by] == name), strict=True)
        figure.add_scatter(
            x=across, y=up, mode="lines", line={"color": BLUE, "width": 1}, row=place, col=1
        )
    return figure.update_xaxes(title=text(x.replace("_", " "))).update_yaxes(title="correlation")
