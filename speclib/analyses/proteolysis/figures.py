"""Cutting rates, groups of samples, and time courses."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from speclib.figures.style import BLUE, GREY, ORANGE, PALETTE, SYMBOLS, one_legend, panels, text
from speclib.rows import Rows, first_panels


def rates(rows: Rows) -> go.Figure:
    samples = first_panels(list(dict.fromkeys(row["sample"] for row in rows)), "samples")
    figure = panels(samples, 280)
    kinds = (("N-terminal", BLUE), ("C-terminal", ORANGE), ("the data say little", GREY))
    for place, sample in enumerate(samples, 1):
        own = [row for row in rows if row["sample"] == sample]
        rate, low, high = (np.array([r[k] for r in own]) for k in ("rate", "rate_low", "rate_high"))
        kind = np.array(["NC".index(r["terminus"]) if r["informed"] else 2 for r in own])
        for k, (name, colour) in enumerate(kinds):
            x = np.flatnonzero(kind == k)
            figure.add_scatter(
                x=x, y=rate[x], name=name, mode="markers", row=place, col=1,
                marker={"color": colour, "symbol": SYMBOLS[k]},
                error_y={"array": (high - rate)[x], "arrayminus": (rate - low)[x], "width": 0},
            )  # fmt: skip
        ticks = {"tickvals": list(range(len(own))), "ticktext": [r["residue"] for r in own]}
        figure.update_xaxes(**ticks, tickangle=0, row=place)
        figure.add_vline(len(own) / 2 - 0.5, line={"color": GREY, "width": 1}, row=place, col=1)
    figure.update_xaxes(title="residue cut off the N-terminus (left) and the C-terminus (right)")
    return one_legend(figure.update_yaxes(title="rate", type="log", dtick="D2"))


def groups(rows: Rows, shares: np.ndarray) -> go.Figure:
    title = f"{rows[0]['accuracy']:.0%} predicted rightly, p = {rows[0]['p_value']:.2g}"
    figure = panels([title], 480)
    for k, group in enumerate(sorted({row["group"] for row in rows})):
        own = [row for row in rows if row["group"] == group]
        figure.add_scatter(
            x=[r["pc1"] for r in own], y=[r["pc2"] for r in own], name=text(group),
            text=[text(r["sample"]) for r in own], mode="markers+text", textposition="top center",
            marker={"color": PALETTE[k % 6], "symbol": SYMBOLS[k % 5], "size": 11},
        )  # fmt: skip
    figure.update_xaxes(title=f"component 1 ({shares[0]:.0%} of the variance)")
    return figure.update_yaxes(title=f"component 2 ({shares[1]:.0%})")


def courses(samples: Sequence[Any]) -> go.Figure:
    """Lines for the model's twelve most abundant peptides, and points for their readings."""
    samples = first_panels(samples, "samples")
    figure, styles = panels([name for name, *_ in samples], 420), dict[str, int]()
    for place, (_, model, read) in enumerate(samples, 1):
        lines, points = _by_peptide(model), _by_peptide(read)
        for peptide in sorted(lines, key=lambda x: -lines[x][1].max())[:12]:
            k = styles.setdefault(peptide, len(styles))
            style = {
                "name": peptide if len(peptide) < 26 else f"{peptide[:12]}...{peptide[-10:]}",
                "line": {"color": PALETTE[k % 6], "dash": ("solid", "dot")[k // 6 % 2]},
                "marker": {"color": PALETTE[k % 6], "symbol": SYMBOLS[k % 5]},
            }
            for mode, series in (("lines", lines), ("markers", points)):
                if peptide in series:
                    x, y = series[peptide]
                    figure.add_scatter(x=x, y=y, mode=mode, row=place, col=1, **style)
    return one_legend(figure.update_xaxes(title="time").update_yaxes(title="amount"))


def _by_peptide(readings: Sequence[tuple[str, float, float]]) -> dict[str, np.ndarray]:
    series = defaultdict(list)
    for peptide, time, amount in readings:
        series[peptide].append((time, amount))
    return {peptide: np.array(points).T for peptide, points in series.items()}
