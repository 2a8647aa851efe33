"""Collagen fingerprints, with the markers that were found and those that were missed."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import plotly.graph_objects as go

from speclib.figures.style import BLUE, GREY, ORANGE, RED, one_legend, panels, sticks, text

Markers = Sequence[dict[str, Any]]
_MOST_LABELS = 14  # more would overlap


class Marked(NamedTuple):
    title: str
    mz: np.ndarray
    height: np.ndarray
    markers: Markers  # the rows of the evidence


def marked_spectra(spectra: Sequence[Marked]) -> go.Figure:
    """Draw a panel for each spectrum. Heights are square roots, so that weak markers show."""
    figure = panels([spectrum.title for spectrum in spectra] or ["No spectrum holds collagen"], 380)
    for row, spectrum in enumerate(spectra, 1):
        tallest = spectrum.height.max()
        rest = sticks(spectrum.mz, np.sqrt(spectrum.height / tallest), GREY, name="other peaks")
        figure.add_trace(rest.update(opacity=0.6), row, 1)
        found = [marker for marker in spectrum.markers if marker["found"]]
        contrary = [marker for marker in found if marker["supports"] == "no candidate"]
        fitting = [marker for marker in found if marker not in contrary]
        for markers, name, colour in ((fitting, "found", BLUE), (contrary, "of other taxa", RED)):
            if markers:
                mz = np.array([marker["mz"] for marker in markers])
                top = np.sqrt(np.array([marker["height"] for marker in markers]) / tallest)
                tips = [_tip(marker) for marker in markers]
                figure.add_trace(sticks(mz, top, colour, name=name, hovertext=tips), row, 1)
                _label(figure, row, markers, top, colour)
        expected = [marker for marker in spectrum.markers if marker["supports"] != "no candidate"]
        if missing := [marker for marker in expected if not marker["found"]]:
            figure.add_trace(_crosses(missing), row, 1)
            _label_missing(figure, row, missing, {marker["marker"] for marker in fitting})
    ticks = np.array([0, 1, 10, 25, 50, 100])
    figure.update_yaxes(
        title="% of the tallest peak",
        tickvals=np.sqrt(ticks / 100),
        ticktext=ticks.astype(str),
        range=[-0.18, 1.45],
    )
    return one_legend(figure.update_xaxes(title="calibrated m/z"))


def _label(figure: go.Figure, row: int, markers: Markers, top: np.ndarray, colour: str) -> None:
    """Name the tallest peak of each marker. Markers that have a letter go first."""
    by_height = sorted(range(len(markers)), key=top.__getitem__)
    tallest = {markers[i]["marker"]: i for i in by_height}
    order = sorted(tallest, key=lambda name: ("/" not in name, -top[tallest[name]]))
    for name in order[:_MOST_LABELS]:
        mz = markers[tallest[name]]["mz"]
        figure.add_annotation(
            text=text(f"{name.rpartition('/')[2]} {mz:.1f}"),
            x=mz,
            y=top[tallest[name]],
            textangle=-90,
            yanchor="bottom",
            yshift=2,
            showarrow=False,
            font={"size": 11, "color": colour},
            row=row,
            col=1,
        )


def _label_missing(figure: go.Figure, row: int, missing: Markers, found: set[str]) -> None:
    """Name each marker that has no found form, below its last cross."""
    places = {one["marker"]: one["marker_mz"] for one in missing if one["marker"] not in found}
    for name in sorted(places, key=lambda name: "/" not in name)[:_MOST_LABELS]:
        figure.add_annotation(
            text=text(name.rpartition("/")[2]),
            x=places[name],
            y=-0.06,
            yanchor="top",
            showarrow=False,
            font={"size": 11, "color": ORANGE},
            row=row,
            col=1,
        )


def _tip(marker: dict[str, Any]) -> str:
    error = f", {marker['error_ppm']:+.0f} ppm" if marker["found"] else ""
    return text(f"{marker['marker']} {marker['marker_mz']:.2f}{error}: {marker['supports']}")


def _crosses(missing: Markers) -> go.Scatter:
    return go.Scatter(
        x=[marker["marker_mz"] for marker in missing],
        y=[-0.035] * len(missing),
        mode="markers",
        name="missing",
        marker={"color": ORANGE, "symbol": "x", "size": 7},
        hovertext=[_tip(marker) for marker in missing],
    )
