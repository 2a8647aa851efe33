"""Spectra as read, with their baseline, picked peaks and removed peaks."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from speclib.cleaning.background import NO_BACKGROUND
from speclib.cleaning.clean import clean
from speclib.cleaning.noise import Noise
from speclib.figures.style import BLUE, GREY, ORANGE, RED, one_legend, panels, sticks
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
    if kind_of(spectrum) == "profile" and spectrum.intensity is not None:
        found = pick(spectrum.mz, spectrum.intensity, settings)
        peaks = PeakLists.of([Spectrum(found.peaks[:, 0], found.peaks[:, 1])])
        tips = np.interp(peaks.mz, found.mz, found.intensity) if len(peaks.mz) else peaks.mz
        traces = [
            go.Scatter(x=found.mz, y=y.astype(np.float32), name=name, mode="lines", line=line)
            for name, y, line in (
                ("profile", found.intensity, {"color": GREY, "width": 1}),
                ("baseline", found.baseline, {"color": ORANGE, "width": 2}),
            )
        ]
    else:
        peaks = PeakLists.of([spectrum])
        tips = peaks.intensity
        traces = [sticks(peaks.mz, peaks.intensity, GREY, name="peak list")]
    noise = clean(peaks, settings, NO_BACKGROUND).noise
    for name, chosen, marker in (
        ("picked", noise == Noise.NONE, {"color": BLUE, "size": 5}),
        ("removed", noise != Noise.NONE, {"color": RED, "size": 6, "symbol": "x"}),
    ):
        reasons = [Noise(code).name.lower() if code else "" for code in noise[chosen]]
        traces.append(
            go.Scatter(
                x=peaks.mz[chosen],
                y=tips[chosen],
                name=name,
                mode="markers",
                marker=marker,
                hovertext=reasons,
                xhoverformat=".4f",
            )
        )
    return traces
