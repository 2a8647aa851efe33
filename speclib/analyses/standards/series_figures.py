"""Figures of replicate spots, and of calibration curves."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from speclib.analyses.standards.curve import Curve
from speclib.analyses.standards.series import Sample, Series
from speclib.figures.style import BLUE, GREEN, GREY, ORANGE, RED, one_legend, panels, text
from speclib.rows import first_panels

_MARKERS = {
    "calibrator": {"color": BLUE},
    "saturated": {"color": RED, "symbol": "x"},
    "QC": {"color": GREEN, "symbol": "square"},
    "unknown": {"color": ORANGE, "symbol": "diamond"},
}
_BAND = {"fill": "toself", "fillcolor": "rgba(0, 114, 178, 0.12)", "mode": "none"}


def spots(all_series: Sequence[Series]) -> go.Figure:
    """Draw each sample's spots with their mean, and beside them how far each lies from it."""
    all_series = first_panels(all_series, "peptides", 6)
    titles = [x for one in all_series for x in (one.target.name, "spread between spots")]
    figure = panels(titles, 380, columns=2)
    for row, series in enumerate(all_series, 1):
        measured = [sample for sample in series.samples if len(sample.ratios)]
        for sample in first_panels(measured, "samples", 60):
            ratios, mean = sample.ratios, sample.ratios.mean()
            names = [text(sample.name)] * len(ratios)
            marks = _marks(series, sample)
            figure.add_scatter(x=names, y=ratios, **marks, row=row, col=1)
            dash = {"symbol": "line-ew-open", "size": 22, "color": "#222"}
            figure.add_scatter(
                x=names[:1], y=[mean], name="mean", mode="markers", marker=dash, row=row, col=1
            )
            if len(ratios) > 1 and not all("absent" in spot.flags for spot in sample.spots):
                figure.add_scatter(x=names, y=100 * (ratios / mean - 1), **marks, row=row, col=2)
    figure.update_xaxes(type="category").update_yaxes(title="ratio", rangemode="tozero", col=1)
    figure.update_yaxes(title="from the sample's mean, %", zeroline=True, col=2)
    return one_legend(figure)


def curves(all_series: Sequence[Series]) -> go.Figure:
    """Draw each curve with its spots, and beside it the known amounts as they are read off it."""
    all_series = first_panels(all_series, "peptides", 6)
    titles = [x for one in all_series for x in (one.target.name, "back-calculated")]
    figure = panels(titles, 380, columns=2)
    for row, series in enumerate(all_series, 1):
        curve = series.usable
        if curve:
            _add_line(figure, row, curve)
            _add_limits(figure, row, curve)
        for sample in series.samples:
            _add_sample(figure, row, series, sample)
    figure.update_xaxes(title="amount", col=1).update_yaxes(title="ratio", col=1)
    figure.update_xaxes(title="known amount", type="log", dtick=1, col=2)
    figure.update_yaxes(title="of the known amount, %", col=2)
    return one_legend(figure)


def _marks(series: Series, sample: Sample) -> dict[str, object]:
    role = "unknown" if not sample.known else "QC" if sample.known.is_control else "calibrator"
    role = "saturated" if series.is_saturated(sample) else role
    marker = _MARKERS[role] | {"opacity": 0.75, "size": 7}
    return {"name": role, "mode": "markers", "marker": marker, "hovertext": text(sample.name)}


def _add_line(figure: go.Figure, row: int, curve: Curve) -> None:
    amounts = np.linspace(0, curve.top, 100)
    line = curve.intercept + curve.slope * amounts
    margin = curve.t * np.sqrt(curve.variance(1)(amounts))
    x, y = np.append(amounts, amounts[::-1]), np.append(line + margin, (line - margin)[::-1])
    figure.add_scatter(x=x, y=y, name="95% of single spots", **_BAND, row=row, col=1)
    style = {"mode": "lines", "line": {"color": BLUE, "width": 1.5}}
    figure.add_scatter(x=amounts, y=line, name="line", **style, row=row, col=1)


def _add_limits(figure: go.Figure, row: int, curve: Curve) -> None:
    lod, loq = curve.detection_limit, curve.quantification_limit
    for name, x, y, dash in (
        ("LOD", [lod, lod], [60, 140], "dot"),
        ("LOQ", [loq, loq], [60, 140], "dash"),
        (None, [lod / 2, curve.top], [100, 100], "solid"),
    ):
        line = {"color": GREY, "width": 1.2, "dash": dash}
        figure.add_scatter(x=x, y=y, name=name, mode="lines", line=line, row=row, col=2)


def _add_sample(figure: go.Figure, row: int, series: Series, sample: Sample) -> None:
    ratios, curve, marks = sample.ratios, series.usable, _marks(series, sample)
    if not len(ratios) or not (sample.known or curve):
        return
    amount = curve.read(ratios)[0] if curve and not sample.known else sample.amount
    known = np.full(len(ratios), amount)
    figure.add_scatter(x=known, y=ratios, **marks, row=row, col=1)
    if curve and sample.amount > 0:
        percent = 100 * (ratios - curve.intercept) / curve.slope / amount
        figure.add_scatter(x=known, y=percent, **marks, row=row, col=2)
