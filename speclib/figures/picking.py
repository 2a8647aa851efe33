"""Spectra as read, with their baseline, picked peaks and removed peaks."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from speclib.cleaning.background import NO_BACKGROUND
from speclib.cleaning.clean import clean
from speclib.cleaning.noise import Noise
from speclib.figures.style import BLUE, GREY, ORANGE, RED, mass_labels, one_legend, panels, sticks
from speclib.picking.pick import pick
from speclib.picking.sampling import kind_of
from speclib.settings import Settings
from speclib.spectra.peaklists import PeakLists
from speclib.spectra.spectrum import Spectrum


def picking_figure(spectra: Sequence[Spectrum], settings: Settings) -> go.Figure:
    figure = panels([spectrum.name for spectrum in spectra])
    for row, spectrum in enumerate(spectra, 1):
        figure.add_traces(_traces(spectrum, settings), rows=row, cols=1)
    return one_legend(figure.update_xaxes(title="m/z").update_yaxes(title="intensity"))


def _traces(spectrum: Spectrum, settings: Settings) -> list[go.Scatter]:
    """Return the spectrum as it was read, and a marker on each of its peaks."""
    if kind_of(spectrum) != "profile" or spectrum.intensity is None:
        peaks = PeakLists.of([spectrum])
        as_read = sticks(peaks.mz, peaks.intensity, GREY, name="peak list")
        return [as_read, *_markers(peaks, peaks.intensity, settings)]
    found = pick(spectrum.mz, spectrum.intensity, settings)
    peaks = PeakLists.of([Spectrum(found.peaks[:, 0], found.peaks[:, 1])])
    tips = np.interp(peaks.mz, found.mz, found.intensity) if len(peaks.mz) else peaks.mz
    return [
        _curve(found.mz, found.intensity, "profile", GREY, width=1),
        _curve(found.mz, found.baseline, "baseline", ORANGE, width=2),
        *_markers(peaks, tips, settings),
    ]


def _curve(x: np.ndarray, y: np.ndarray, name: str, colour: str, width: int) -> go.Scatter:
    line = {"color": colour, "width": width}
    return go.Scatter(x=x, y=y.astype(np.float32), name=name, mode="lines", line=line)


def _markers(peaks: PeakLists, tips: np.ndarray, settings: Settings) -> list[go.Scatter]:
    """Return markers at the heights `tips`, for the peaks that cleaning keeps and that it drops."""
    noise = clean(peaks, settings, NO_BACKGROUND).noise
    kinds = (
        ("picked", noise == Noise.NONE, {"color": BLUE, "size": 5}),
        ("removed", noise != Noise.NONE, {"color": RED, "size": 6, "symbol": "x"}),
    )
    markers = [
        go.Scatter(
            x=peaks.mz[chosen],
            y=tips[chosen],
            name=name,
            mode="markers",
            marker=marker,
            hovertext=[Noise(code).name.lower() if code else "" for code in noise[chosen]],
            xhoverformat=".4f",
        )
        for name, chosen, marker in kinds
    ]
    return [*markers, mass_labels(peaks.mz, tips)]
