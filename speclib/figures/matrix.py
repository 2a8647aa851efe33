"""The heat map of `speclib matrix`."""

import logging
from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from speclib.figures.style import text

_MOST_ROWS = 1000
_MOST_COLUMNS = 500
_MOST_TICKS = 50


def heat_map(names: Sequence[str], masses: np.ndarray, values: np.ndarray) -> go.Figure:
    """A row for each spectrum, and a column for each of the commonest masses."""
    rows = np.unique(np.linspace(0, len(names) - 1, _MOST_ROWS).astype(int))[: len(names)]
    present = np.count_nonzero(values, axis=0)
    columns = np.sort(np.argsort(-present, kind="stable")[:_MOST_COLUMNS])
    if len(rows) < len(names) or len(columns) < len(masses):
        message = "The figure shows %d of %d spectra, and the commonest %d of %d masses."
        logging.getLogger("speclib").warning(
            message, len(rows), len(names), len(columns), len(masses)
        )
    shown = values[np.ix_(rows, columns)]
    scale = {"tickvals": [-2, -1, 0, 1, 2], "ticktext": ["0.01", "0.1", "1", "10", "100"]}
    figure = go.Figure(
        go.Heatmap(
            z=np.log10(np.where(shown > 0, shown, np.nan)).astype(np.float32),
            x=[f"{mass:.2f}" for mass in masses[columns]],
            y=[f"{text(names[i])} [{i + 1}]" for i in rows],  # names alone may repeat
            colorscale="Viridis_r",
            colorbar={"title": "% of total", **scale},
            hoverongaps=False,
            hovertemplate="%{y}<br>m/z %{x}<extra></extra>",
        )
    )
    figure.update_xaxes(title="m/z of the column", type="category", nticks=15, ticks="outside")
    figure.update_yaxes(type="category", autorange="reversed", nticks=_MOST_TICKS, tickfont_size=10)
    height = int(np.clip(180 + 16 * len(rows), 300, 900))
    return figure.update_layout(template="simple_white", height=height, margin={"t": 40})
