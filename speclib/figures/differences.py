"""Features that differ between classes of samples."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from speclib.figures.style import BLUE, panels, text


def boxes(
    best: Sequence[dict[str, Any]], values: np.ndarray, labels: np.ndarray, unit: str
) -> go.Figure:
    """Draw a panel for each feature, with a box for each class.

    Each row of `best` has a `feature` and a `q_value`. `values` are by [sample, feature], and
    `labels` holds each sample's class.
    """
    titles = [f"{row['feature']}, q = {row['q_value']:.2g}" for row in best]
    figure = panels(titles, 260, 2, showlegend=False)
    for place, column in enumerate(values.T):
        figure.add_box(
            x=list(map(text, labels)),
            y=column,
            boxpoints="all",
            marker={"color": BLUE, "size": 3},
            row=place // 2 + 1,
            col=place % 2 + 1,
        )
    return figure.update_yaxes(title=unit, col=1)
