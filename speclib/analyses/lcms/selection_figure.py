"""The figure of `lcms select`."""

import numpy as np
import plotly.graph_objects as go

from speclib.analyses.lcms.design import Design
from speclib.figures.style import BLUE, panels, text
from speclib.rows import Rows


def markers(rows: Rows, design: Design) -> go.Figure:
    """Draw the first rows' features, whose values `design` holds, with a box for each class.

    Each class is named with the number of its samples that show the feature.
    """
    titles = [_title(row) for row in rows[: len(design.logs)]]
    figure = panels(titles, 260, 2, showlegend=False)
    for place, logs in enumerate(design.logs):
        panel = {"row": place // 2 + 1, "col": place % 2 + 1}
        ticks = []
        for number, name in enumerate(design.names):
            own = logs[design.classes == number]
            seen = own[~np.isnan(own)]
            ticks.append(f"{text(name)}<br>{len(seen)} of {len(own)}")
            marker = {"color": BLUE, "size": 4}
            figure.add_box(
                x0=number,
                y=seen,
                name=text(name),
                boxpoints="all",
                pointpos=0,
                marker=marker,
                **panel,
            )
        places = list(range(len(ticks)))
        figure.update_xaxes(
            tickvals=places, ticktext=ticks, range=[-0.6, len(ticks) - 0.4], **panel
        )
    return figure.update_yaxes(title="log10 intensity", col=1)


def _title(row: dict) -> str:
    by_abundance = row["q_value"] == row["abundance_q_value"]
    what = f"{row['fold_change']:.3g}-fold" if by_abundance else "presence"
    return f"{row['feature']}: {what}, q = {row['q_value']:.2g}"
