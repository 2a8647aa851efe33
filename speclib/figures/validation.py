"""The validation of a library of organisms: each label's results, and the confusion matrix."""

import numpy as np
import plotly.graph_objects as go

from speclib.figures.style import BLUE, GREY, RED, text
from speclib.rows import Rows, first_panels

_MOST_LABELS = 80  # in one figure
_RESULTS = {
    "right": ("identified rightly", BLUE),
    "ancestor": ("a true ancestor", "#9ecae1"),
    "unanswered": ("no name", "#dddddd"),
    "wrong": ("a wrong name", RED),
    "untested": ("the label's only sample", GREY),
}


def results(labels: Rows) -> go.Figure:
    """A bar for each label, with its left-out samples by their result. The worst come first."""
    rows = sorted(labels, key=lambda row: (-row["wrong"], row["right"] / row["samples"]))
    rows = list(first_panels(rows, "labels", _MOST_LABELS))
    names = [text(row["label"]) for row in rows]
    figure = go.Figure()
    for column, (name, colour) in _RESULTS.items():
        if any(counts := [row[column] for row in rows]):
            figure.add_bar(x=counts, y=names, name=name, marker_color=colour, orientation="h")
    figure.update_layout(
        template="simple_white",
        title="Each sample, left out and identified",
        barmode="stack",
        height=220 + 22 * len(rows),
        showlegend=True,
        legend_traceorder="normal",
    )
    figure.update_yaxes(type="category", autorange="reversed", dtick=1)
    return figure.update_xaxes(title="samples")


def confusion(pairs: Rows) -> go.Figure:
    """How many left-out samples of each label scored best for each label."""
    confused = [row for row in pairs if row["label"] != row["best_label"]]
    confused.sort(key=lambda row: -row["samples"])
    in_order = [row[side] for row in (*confused, *pairs) for side in ("label", "best_label")]
    labels = sorted(first_panels(list(dict.fromkeys(in_order)), "labels", _MOST_LABELS))
    place = {label: number for number, label in enumerate(labels)}
    counts = np.zeros((len(labels), len(labels)), dtype=int)
    for row in pairs:
        if row["label"] in place and row["best_label"] in place:
            counts[place[row["label"]], place[row["best_label"]]] = row["samples"]
    names = list(map(text, labels))
    heatmap = go.Heatmap(
        x=names,
        y=names,
        z=counts / np.maximum(counts.sum(axis=1, keepdims=True), 1),
        text=[[str(count or "") for count in row] for row in counts.tolist()],
        texttemplate="%{text}",
        hovertemplate="%{y} scored best for %{x}: %{text}<extra></extra>",
        colorscale=[(0, "white"), (1, BLUE)],
        zmin=0,
        zmax=1,
        colorbar={"title": "share of the row", "tickformat": ".0%"},
    )
    figure = go.Figure(heatmap).update_layout(
        template="simple_white",
        title="Left-out samples, by the label that scored best",
        height=320 + 24 * len(labels),
    )
    figure.update_yaxes(title="the sample's label", type="category", autorange="reversed", dtick=1)
    return figure.update_xaxes(title="best label", type="category", dtick=1)
