"""Maps of features, and the drift of retention times."""

import numpy as np
import plotly.graph_objects as go

from speclib.figures.style import BLUE, PALETTE, SYMBOLS, one_legend, panels, text
from speclib.rows import Rows, first_panels


def features(rows: Rows) -> go.Figure:
    """Draw each run's features by time and m/z. Size shows intensity, and colour shows charge."""
    runs = first_panels(list(dict.fromkeys(row["run"] for row in rows)), "runs")
    figure = panels(runs, 480)
    fields = ("mz", "rt", "charge", "intensity")
    for place, run in enumerate(runs, 1):
        values = [[row[field] for field in fields] for row in rows if row["run"] == run]
        mz, rt, charge, intensity = np.array(values).T
        size = 3 + 12 * (intensity / intensity.max()) ** 0.3
        for i, name in _charge_names(charge):
            own = charge.clip(-5, 5) == i
            # Negative ions have open symbols.
            symbol = SYMBOLS[abs(i) - 1] + ("-open" if i < 0 else "")
            marker = {"color": PALETTE[abs(i) - 1], "symbol": symbol, "size": size[own]}
            marker["line_width"] = int(i < 0)
            figure.add_scatter(
                x=rt[own], y=mz[own], name=name, mode="markers", marker=marker, row=place, col=1
            )
    return one_legend(figure.update_xaxes(title="seconds").update_yaxes(title="m/z"))


def _charge_names(charge: np.ndarray) -> list[tuple[int, str]]:
    """Return the charges that occur, up to 5 of either sign, each with its name in the legend."""
    found = sorted(set(charge.clip(-5, 5).astype(int).tolist()), key=lambda z: (z < 0, abs(z)))
    return [(z, f"{abs(z)}{'+' if z > 0 else '-'}{' or more' * (abs(z) == 5)}") for z in found]


def drifts(members: Rows) -> go.Figure:
    """Draw the correction of each run's times, and how many runs the groups span."""
    rt = np.array([row["rt"] for row in members])
    added = np.array([row["aligned_rt"] for row in members]) - rt
    names, run = np.unique([row["run"] for row in members], return_inverse=True)
    figure = panels(["The correction of each run", "Groups by their number of runs"], 340)
    for number, name in enumerate(names):
        own = np.flatnonzero(run == number)
        stride = 1 + len(own) // 300
        shown = own[np.argsort(rt[own])][::stride]
        line = {"color": PALETTE[number % 6], "dash": ("solid", "dash", "dot")[number % 3]}
        figure.add_scatter(
            x=rt[shown], y=added[shown], name=text(name), mode="lines", line=line, row=1, col=1
        )
    group_sizes = np.bincount([row["group"] for row in members])
    groups_by_size = np.bincount(group_sizes)[1:]
    figure.add_bar(x0=1, y=groups_by_size, marker_color=BLUE, showlegend=False, row=2, col=1)
    figure.update_xaxes(title="seconds", row=1)
    figure.update_yaxes(title="seconds added", row=1)
    figure.update_xaxes(title="runs", dtick=1 + len(names) // 12, row=2)
    return figure.update_yaxes(title="groups", row=2)
