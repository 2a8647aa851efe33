"""The dendrogram of `speclib tree`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from speclib.figures.style import GREY, PALETTE, text

_MOST_NAMED = 400  # beyond so many leaves, a name shows only on pointing at its leaf
_LONGEST_NAME = 60
_COLOURS = PALETTE[:-1]  # yellow lines are hard to see


def dendrogram(
    rows: Sequence[dict[str, Any]], order: np.ndarray, merges: np.ndarray, cut: float
) -> go.Figure:
    """`rows` are the leaves from the top down, and `order` has their numbers in `merges`."""
    figure = go.Figure()
    for colour, (x, y) in _branches(rows, order, merges).items():
        line = {"color": colour, "width": 1.5}
        figure.add_scatter(x=x, y=y, mode="lines", line=line, hoverinfo="skip", showlegend=False)
    named = len(rows) <= _MOST_NAMED
    for best, name in ((False, "other leaves"), (True, "best representative of its cluster")):
        places = [i for i, row in enumerate(rows) if row["representative"] == best]
        marker = {
            "color": [_colour(rows[i]["cluster"]) for i in places],
            "symbol": "diamond" if best else "circle",
            "size": (10 if best else 5) * (1 if named else 0.6),
        }
        figure.add_scatter(
            x=[0] * len(places),
            y=places,
            mode="markers",
            marker=marker,
            name=name,
            showlegend=best,
            hovertext=[_about(rows[i]) for i in places],
            hoverinfo="text",
            cliponaxis=False,
        )
    figure.add_vline(cut, line={"color": "black", "dash": "dash", "width": 1}, opacity=1)
    top = 1.05 * max(merges[:, 2].max(initial=0.01), cut)
    figure.update_xaxes(title="height: 1 - mean cosine", range=[top, -top / 100])
    figure.update_yaxes(
        side="right",
        range=[len(rows), -1],
        tickvals=list(range(len(rows))) if named else [],
        ticktext=[_tick(row) for row in rows] if named else [],
        showline=False,
        ticks="",
        ticklabelstandoff=6,
        tickfont_size=11,
    )
    clusters = rows[-1]["cluster"]
    return figure.update_layout(
        template="simple_white",
        title=f"Cut at {cut:.4g} (dashed): {clusters:,} cluster{'' if clusters == 1 else 's'}",
        height=max(320, 180 + 16 * len(rows)) if named else 1400,
        legend={"orientation": "h", "yanchor": "bottom", "y": 1, "x": 1, "xanchor": "right"},
    )


def _branches(
    rows: Sequence[dict[str, Any]], order: np.ndarray, merges: np.ndarray
) -> dict[str, tuple[list[float | None], list[float | None]]]:
    """Return the x and y of the lines of each colour. Forks between clusters are grey."""
    place = np.argsort(order).tolist()
    cluster = [rows[i]["cluster"] for i in place]
    heights = [0.0] * len(rows)
    lines: dict[str, tuple[list[float | None], list[float | None]]] = {}
    for first, second, height, _ in merges.tolist():
        one, other = int(first), int(second)
        shared = cluster[one] if cluster[one] == cluster[other] else None
        x, y = lines.setdefault(_colour(shared) if shared else GREY, ([], []))
        x += [heights[one], height, height, heights[other], None]
        y += [place[one], place[one], place[other], place[other], None]
        place.append((place[one] + place[other]) / 2)
        cluster.append(shared)
        heights.append(height)
    return lines


def _colour(cluster: int) -> str:
    return _COLOURS[(cluster - 1) % len(_COLOURS)]


def _tick(row: dict[str, Any]) -> str:
    name = row["leaf"] if row["label"] in (None, row["leaf"]) else f"{row['leaf']} ({row['label']})"
    return text(name if len(name) <= _LONGEST_NAME else f"…{name[-_LONGEST_NAME:]}")


def _about(row: dict[str, Any]) -> str:
    return f"{text(row['leaf'])}<br>cluster {row['cluster']}<br>spectrum {text(row['spectrum'])}"
