"""Feature maps, the drift of retention times, and markers."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from speclib.figures.style import BLUE, PALETTE, SYMBOLS, one_legend, panels, text
from speclib.rows import Rows, first_panels


def features(rows: Rows) -> go.Figure:
    runs = first_panels(list(dict.fromkeys(row["run"] for row in rows)), "runs")
    figure = panels(runs, 480)
    for place, run in enumerate(runs, 1):
        mz, rt, z, height = np.array(
            [[r[k] for k in ("mz", "rt", "charge", "intensity")] for r in rows if r["run"] == run]
        ).T
        size = 3 + 12 * (height / height.max()) ** 0.3
        for k, symbol in enumerate(SYMBOLS):
            own = np.minimum(z, 5) == k + 1
            marker = {"color": PALETTE[k], "symbol": symbol, "size": size[own], "line_width": 0}
            figure.add_scatter(
                x=rt[own],
                y=mz[own],
                name=f"{k + 1}+" + " or more" * (k == 4),
                mode="markers",
                marker=marker,
                row=place,
                col=1,
            )
    return one_legend(figure.update_xaxes(title="seconds").update_yaxes(title="m/z"))


def drifts(members: Rows) -> go.Figure:
    rt, aligned, group = (
        np.array([row[k] for row in members]) for k in ("rt", "aligned_rt", "group")
    )
    names, run = np.unique([row["run"] for row in members], return_inverse=True)
    figure = panels(["The correction of each run", "Groups by their number of runs"], 340)
    for number, name in enumerate(names):
        own = np.flatnonzero(run == number)
        own = own[np.argsort(rt[own])][:: 1 + len(own) // 300]
        line = {"color": PALETTE[number % 6], "dash": ("solid", "dash", "dot")[number % 3]}
        figure.add_scatter(
            x=rt[own], y=(aligned - rt)[own], name=text(name), mode="lines", line=line, row=1, col=1
        )
    figure.add_bar(
        x0=1,
        y=np.bincount(np.bincount(group))[1:],
        marker_color=BLUE,
        showlegend=False,
        row=2,
        col=1,
    )
    figure.update_xaxes(title="seconds", row=1).update_yaxes(title="seconds added", row=1)
    return figure.update_xaxes(title="runs", dtick=1 + len(names) // 12, row=2).update_yaxes(
        title="groups", row=2
    )


def markers(
    best: Sequence[dict[str, Any]],
    values: np.ndarray,
    labels: np.ndarray,
    unit: str = "log intensity",
) -> go.Figure:
    figure = panels(
        [f"{row['feature']}, q = {row['q_value']:.2g}" for row in best], 260, 2, showlegend=False
    )
    for k, column in enumerate(values.T):
        figure.add_box(
            x=list(map(text, labels)),
            y=column,
            boxpoints="all",
            marker={"color": BLUE, "size": 3},
            row=k // 2 + 1,
            col=k % 2 + 1,
        )
    return figure.update_yaxes(title=unit, col=1)
