"""What all figures share."""

import html
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, GREY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#8c8c8c"
PALETTE = (BLUE, ORANGE, GREEN, RED, "#cc79a7", "#56b4e9", "#f0e442")
SYMBOLS = ("circle", "diamond", "square", "triangle-up", "x")
_MOST_LABELS = 10  # on one spectrum


def text(words: object) -> str:
    """Escape users' text, which plotly would otherwise read as HTML."""
    return html.escape(str(words), quote=False)


def panels(titles: Sequence[str], height: int = 320, columns: int = 1, **layout: Any) -> go.Figure:
    """Return a figure with a titled panel, `height` pixels tall, for each title."""
    rows = max(1, math.ceil(len(titles) / columns))
    figure = make_subplots(
        rows, columns, subplot_titles=list(map(text, titles)), vertical_spacing=95 / height / rows
    )
    figure.update_layout(
        template="simple_white", height=height * rows + 90, margin={"t": 70}, **layout
    )
    return figure.update_xaxes(exponentformat="none").update_annotations(font_size=14)


def sticks(mz: np.ndarray, top: np.ndarray, colour: str, **trace: Any) -> go.Scatter:
    """Return a line from zero for each peak. Pointing at its tip shows its `hovertext`."""
    gap = np.full(len(mz), np.nan)
    if "hovertext" in trace:
        trace["hovertext"] = [line for tip in trace["hovertext"] for line in (tip, tip, "")]
    x = np.column_stack([mz, mz, gap])
    y = np.column_stack([np.zeros(len(mz)), top, gap])
    return go.Scatter(
        x=x.ravel(), y=y.ravel(), mode="lines", line={"color": colour, "width": 1.2}, **trace
    )


def spaced(mz: np.ndarray, height: np.ndarray, first: np.ndarray | None = None) -> list[int]:
    """Return the tallest peaks whose labels do not overlap. Those marked `first` come before."""
    chosen: list[int] = []
    if len(mz):
        near, level = np.ptp(mz) / 21, 0.1 * height.max()
        order = np.lexsort((-height, np.zeros(len(mz)) if first is None else ~first))
        places, heights = mz.tolist(), height.tolist()
        for i in order[: 4 * _MOST_LABELS].tolist():
            neighbours = (j for j in chosen if abs(places[i] - places[j]) < near)
            if all(abs(heights[i] - heights[j]) > level for j in neighbours):
                chosen.append(i)
    return chosen[:_MOST_LABELS]


def mass_labels(mz: np.ndarray, height: np.ndarray, names: Sequence[str] = ()) -> go.Scatter:
    """Write the masses of the tallest peaks above them, each below its name if it has one."""
    chosen = spaced(mz, height)
    above = [f"{text(names[i])}<br>" if len(names) and names[i] else "" for i in chosen]
    return go.Scatter(
        x=mz[chosen],
        y=height[chosen],
        text=[f"{name}{mass:.1f}" for name, mass in zip(above, mz[chosen], strict=True)],
        mode="text",
        textposition="top center",
        textfont_size=10,
        showlegend=False,
        hoverinfo="skip",
        cliponaxis=False,
    )


def one_legend(figure: go.Figure) -> go.Figure:
    """Give all traces of one name, in whichever panel, a single entry in the legend."""
    seen = {None}
    for trace in figure.data:
        trace.update(legendgroup=trace.name, showlegend=trace.name not in seen)
        seen.add(trace.name)
    return figure
