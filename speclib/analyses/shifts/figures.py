"""Figures of mass shifts, convolution maps and their chromatograms."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from speclib.analyses.shifts.results import MapPanel, MapRow, ShiftPanel
from speclib.figures.style import BLUE, GREEN, GREY, ORANGE, RED, one_legend, panels, sticks, text
from speclib.rows import MOST_PANELS, Rows, first_panels

_LABEL = {"mode": "text", "textposition": "top center", "cliponaxis": False, "showlegend": False}


def strongest(spectra: Sequence[ShiftPanel], max_q: float) -> go.Figure:
    """Draw each spectrum's shifts as sticks. Only the significant ones get a colour and a label."""
    spectra = first_panels(spectra)
    figure = panels([panel.title for panel in spectra])
    for place, panel in enumerate(spectra, 1):
        significant = [row for row in panel.rows if row.q_value <= max_q]
        shifts = np.array([shift.mz for shift in panel.shifts])
        scores = np.array([shift.score for shift in panel.shifts])
        is_called = np.isin(shifts, [row.shift for row in significant])
        for kept, colour, name in [(~is_called, GREY, "other"), (is_called, BLUE, "significant")]:
            figure.add_trace(sticks(shifts[kept], scores[kept], colour, name=name), place, 1)
        # More labels than these would overlap.
        labelled = [row for row in significant[:4] if row.score > panel.rows[0].score / 5]
        x = [row.shift for row in labelled]
        y = [row.score for row in labelled]
        labels = [
            f"{row.name} ({row.charge}+)" if row.name else f"{row.shift:.3f}" for row in labelled
        ]
        figure.add_scatter(x=x, y=y, text=labels, row=place, col=1, **_LABEL)
    figure.update_xaxes(title="shift in m/z", rangemode="tozero")
    return one_legend(figure.update_yaxes(title="correlation"))


def maps(spectra: Sequence[MapPanel]) -> go.Figure:
    """Draw the peaks that carry a shift above the axis, and the whole spectrum below it."""
    spectra = first_panels(spectra)
    figure = panels([_title(panel.rows[0]) for panel in spectra])
    for place, (species, rows, is_significant, marks) in enumerate(spectra, 1):
        figure.add_trace(sticks(species.mz, -(species.weight**2), GREY, name="spectrum"), place, 1)
        mz, top = np.array(marks).T
        paired = np.array([row.paired for row in rows])
        # Where a site is named, a pair that is no ion of the peptide is chance.
        called = is_significant & np.array([bool(row.ion or not row.site) for row in rows])
        for kept, name, colour in [
            (paired & called, "carries the shift", BLUE),
            (paired & ~called, "other pair", ORANGE),
            (~paired, "seen only shifted", GREEN),
        ]:
            if kept.any():
                figure.add_trace(sticks(mz[kept], top[kept], colour, name=name), place, 1)
        labels = _spaced([row.ion or "" for row in rows], mz, top, np.ptp(species.mz) / 40)
        figure.add_scatter(x=mz, y=top, text=labels, row=place, col=1, **_LABEL)
    figure.update_xaxes(title="m/z").update_yaxes(title="share of intensity", zeroline=True)
    return one_legend(figure)


def _spaced(labels: list[str], mz: np.ndarray, top: np.ndarray, gap: float) -> list[str]:
    """Return the labels without those that lie within `gap` of a taller stick's."""
    kept: list[int] = []
    for i in np.argsort(-top, kind="stable"):
        if labels[i] and (np.abs(mz[kept] - mz[i]) >= gap).all():
            kept.append(i)
    return [label if i in kept else "" for i, label in enumerate(labels)]


def _title(row: MapRow) -> str:
    site = f", {row.site}" if row.site else ""
    return f"{row.spectrum}: {row.verdict}{site} (q = {row.q_value:.2g})"


def chromatograms(rows: Rows, max_q: float) -> go.Figure:
    """Draw each run's score over time, with a dot on the scans where it is significant."""
    figure = lines(rows, "file", "retention_time").update_layout(showlegend=True)
    files = list(dict.fromkeys(row["file"] for row in rows))[:MOST_PANELS]
    dots = {"mode": "markers", "marker_color": RED, "name": f"q at most {max_q:g}"}
    for place, file in enumerate(files, 1):
        own = [row for row in rows if row["file"] == file and row["q_value"] <= max_q]
        x, y = ([row[column] for row in own] for column in ("retention_time", "score"))
        figure.add_scatter(x=x, y=y, row=place, col=1, **dots)
    return one_legend(figure)


def lines(rows: Rows, by: str, across: str) -> go.Figure:
    """Draw the score against the column `across`, in a panel for each value of the column `by`."""
    names = first_panels(list(dict.fromkeys(row[by] for row in rows)))
    figure = panels(names, showlegend=False)
    line = {"color": BLUE, "width": 1}
    for place, name in enumerate(names, 1):
        own = [row for row in rows if row[by] == name]
        x = [row[across] for row in own]
        y = [row["score"] for row in own]
        figure.add_scatter(x=x, y=y, mode="lines", line=line, row=place, col=1)
    figure.update_xaxes(title=text(across.replace("_", " ")))
    return figure.update_yaxes(title="correlation")
