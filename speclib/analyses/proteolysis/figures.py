"""Cutting rates, groups of samples, and time courses."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from speclib.analyses.proteolysis.peptidomes import DrawnCourse, Reading
from speclib.figures.style import BLUE, GREY, ORANGE, PALETTE, SYMBOLS, one_legend, panels, text
from speclib.rows import Rows, first_panels


def rates(rows: Rows) -> go.Figure:
    """Draw each sample's rates with their intervals, in grey where the data say little."""
    samples = first_panels(list(dict.fromkeys(row["sample"] for row in rows)), "samples")
    figure = panels(samples, 280)
    kinds = (("N-terminal", BLUE), ("C-terminal", ORANGE), ("the data say little", GREY))
    for place, sample in enumerate(samples, 1):
        own = [row for row in rows if row["sample"] == sample]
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


def groups(rows: Rows, shares: np.ndarray) -> go.Figure:
    """Draw the samples on two principal components, which hold these `shares` of the variance."""
    title = f"{rows[0]['accuracy']:.0%} predicted rightly, p = {rows[0]['p_value']:.2g}"
    figure = panels([title], 480)
    for i, group in enumerate(sorted({row["group"] for row in rows})):
        own = [row for row in rows if row["group"] == group]
        figure.add_scatter(
            x=[row["pc1"] for row in own],
            y=[row["pc2"] for row in own],
            name=text(group),
            text=[text(row["sample"]) for row in own],
            mode="markers+text",
            textposition="top center",
            marker={"color": PALETTE[i % 6], "symbol": SYMBOLS[i % 5], "size": 11},
        )
    figure.update_xaxes(title=f"component 1 ({shares[0]:.0%} of the variance)")
    return figure.update_yaxes(title=f"component 2 ({shares[1]:.0%})")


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
                "line": {"color": PALETTE[i % 6], "dash": ("solid", "dot")[i // 6 % 2]},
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
