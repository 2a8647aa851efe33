"""Cutting rates, groups of samples, and time courses."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from speclib.analyses.proteolysis.peptidomes import DrawnCourse, Reading, at_time
from speclib.figures.style import BLUE, GREY, ORANGE, PALETTE, SYMBOLS, one_legend, panels, text
from speclib.rows import Rows, first_panels


def rates(rows: Rows) -> go.Figure:
    """Draw each sample's rates with their intervals, in grey where the data say little."""
    titles = [row["sample"] + at_time(row["time"]) for row in rows]
    samples = first_panels(list(dict.fromkeys(titles)), "samples")
    figure = panels(samples, 280)
    kinds = (("N-terminal", BLUE), ("C-terminal", ORANGE), ("the data say little", GREY))
    for place, sample in enumerate(samples, 1):
        own = [row for row, title in zip(rows, titles, strict=True) if title == sample]
        rate, low, high = (
            np.array([row[field] for row in own]) for field in ("rate", "rate_low", "rate_high")
        )
        kind = np.array(["NC".index(row["terminus"]) if row["informed"] else 2 for row in own])
        for i, (name, colour) in enumerate(kinds):
            x = np.flatnonzero(kind == i)
            figure.add_scatter(
                x=x,
                y=rate[x],
                name=name,
                mode="markers",
                marker={"color": colour, "symbol": SYMBOLS[i]},
                error_y={"array": (high - rate)[x], "arrayminus": (rate - low)[x], "width": 0},
                row=place,
                col=1,
            )
        ticks = {"tickvals": list(range(len(own))), "ticktext": [row["residue"] for row in own]}
        figure.update_xaxes(**ticks, tickangle=0, row=place)
        figure.add_vline(len(own) / 2 - 0.5, line={"color": GREY, "width": 1}, row=place, col=1)
    figure.update_xaxes(title="residue cut off the N-terminus (left) and the C-terminus (right)")
    return one_legend(figure.update_yaxes(title="rate", type="log", dtick="D2"))


def groups(rows: Rows, sizes: Sequence[int], shares: Sequence[np.ndarray]) -> go.Figure:
    """Draw the samples on two principal components, with a panel for each time.

    Each time has `sizes` rows, and its components hold these `shares` of the variance.
    """
    ends = first_panels(np.cumsum(sizes).tolist(), "times")
    parts = [rows[end - size : end] for end, size in zip(ends, sizes, strict=False)]
    figure = panels([_accuracy(part[0], len(parts) > 1) for part in parts], 480)
    for place, (part, share) in enumerate(zip(parts, shares, strict=False), 1):
        for i, group in enumerate(sorted({row["group"] for row in rows})):
            own = [row for row in part if row["group"] == group]
            figure.add_scatter(
                x=[row["pc1"] for row in own],
                y=[row["pc2"] for row in own],
                name=text(group),
                text=[text(row["sample"]) for row in own],
                mode="markers+text",
                textposition="top center",
                marker={"color": PALETTE[i % 6], "symbol": SYMBOLS[i % 5], "size": 11},
                row=place,
                col=1,
            )
        figure.update_xaxes(title=f"component 1 ({share[0]:.0%} of the variance)", row=place)
        figure.update_yaxes(title=f"component 2 ({share[1]:.0%})", row=place)
    return one_legend(figure)


def _accuracy(row: dict[str, Any], with_time: bool) -> str:
    when = at_time(row["time"]) if with_time else ""
    if row["predicted"] is None:
        return f"The data{when} inform too few rates"
    return f"{row['accuracy']:.0%} predicted rightly{when}, p = {row['p_value']:.2g}"


def differences(best: Sequence[tuple[str, np.ndarray, np.ndarray, np.ndarray]]) -> go.Figure:
    """Draw a panel for each rate, given its title and its samples' groups, values and errors."""
    titles = [title for title, *_ in best] or ["The data inform too few rates"]
    figure = panels(titles, 260, 2 if best else 1, showlegend=False)
    for place, (_, labels, values, errors) in enumerate(best):
        names = sorted(set(labels))
        panel = {"row": place // 2 + 1, "col": place % 2 + 1}
        for i, name in enumerate(names):
            own = labels == name
            figure.add_scatter(
                x=i + np.linspace(-0.25, 0.25, own.sum()),
                y=values[own],
                error_y={"array": 1.96 * errors[own], "width": 0},
                mode="markers",
                marker={"color": PALETTE[i % 6], "symbol": SYMBOLS[i % 5]},
                name=text(name),
                **panel,
            )
        figure.update_xaxes(tickvals=[*range(len(names))], ticktext=[*map(text, names)], **panel)
    return figure.update_yaxes(title="log ratio", col=1)


def courses(samples: Sequence[DrawnCourse]) -> go.Figure:
    """Draw lines for the model's twelve most abundant peptides, and points for their readings."""
    samples = first_panels(samples, "samples")
    figure = panels([sample.title for sample in samples], 420)
    style_of: dict[str, int] = {}  # A peptide looks the same in every panel.
    for place, sample in enumerate(samples, 1):
        lines = _by_peptide(sample.model)
        points = _by_peptide(sample.readings)
        highest = {peptide: amounts.max() for peptide, (_, amounts) in lines.items()}
        for peptide in sorted(lines, key=lambda peptide: -highest[peptide])[:12]:
            i = style_of.setdefault(peptide, len(style_of))
            style = {
                "name": peptide if len(peptide) < 26 else f"{peptide[:12]}...{peptide[-10:]}",
                "line": {"color": PALETTE[i % 6], "dash": ("solid", "dot", "dash")[i // 6 % 3]},
                "marker": {"color": PALETTE[i % 6], "symbol": SYMBOLS[i % 5]},
            }
            for mode, series in (("lines", lines), ("markers", points)):
                if peptide in series:
                    x, y = series[peptide]
                    figure.add_scatter(x=x, y=y, mode=mode, row=place, col=1, **style)
    return one_legend(figure.update_xaxes(title="time").update_yaxes(title="amount"))


def _by_peptide(readings: Sequence[Reading]) -> dict[str, np.ndarray]:
    """Return a row of times and a row of amounts for each peptide."""
    series = defaultdict(list)
    for peptide, time, amount in readings:
        series[peptide].append((time, amount))
    return {peptide: np.array(points).T for peptide, points in series.items()}
