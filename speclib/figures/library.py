"""What a library holds: hits, consensus spectra, and its quality."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from speclib.figures.style import BLUE, GREY, ORANGE, panels, sticks, text
from speclib.similarity.index import Hits
from speclib.similarity.pairing import pair_peaks
from speclib.spectra.peaklists import PeakLists
from speclib.spectra.tolerance import Tolerance

Table = Sequence[dict[str, Any]]
_LABELLED = 6  # the most peaks that are named; more names would overlap


def mirror(
    title: str, query: PeakLists, entry: PeakLists, tolerance: Tolerance, peptides: Table
) -> go.Figure:
    """Draw a query above a library entry, with their matched peaks in colour."""
    pairs = pair_peaks(tolerance.scale(query.mz), tolerance.scale(entry.mz))
    figure = panels([title], 400)
    names = _names(entry.mz[pairs[1]], peptides, tolerance)
    for peaks, matched, sign in ((query, pairs[0], 1), (entry, pairs[1], -1)):
        height = sign * 100 * peaks.intensity / peaks.intensity.max()
        rest = np.setdiff1d(np.arange(len(height)), matched)
        style = {"showlegend": sign > 0}
        figure.add_trace(sticks(peaks.mz[rest], height[rest], GREY, name="unmatched", **style))
        figure.add_trace(sticks(peaks.mz[matched], height[matched], BLUE, name="matched", **style))
        figure.add_trace(_tips(peaks.mz[matched], height[matched], names, labelled=sign > 0))
    ticks = {"tickvals": [-100, -50, 0, 50, 100], "ticktext": [100, 50, 0, 50, 100]}
    figure.update_yaxes(title="% of the tallest", zeroline=True, range=[-105, 120], **ticks)
    return figure.update_xaxes(title="m/z")


def _names(mz: np.ndarray, peptides: Table, tolerance: Tolerance) -> list[str]:
    """Return the sequence of a peptide at each mass, or an empty string."""
    names = []
    for mass, width in zip(mz, tolerance.width(mz), strict=True):
        near = (row["sequence"] for row in peptides if abs(row["mz"] - mass) <= width)
        names.append(text(next(near, "")))
    return names


def _tips(
    mz: np.ndarray, height: np.ndarray, names: list[str], labelled: bool = True
) -> go.Scatter:
    """Draw a dot on each peak, so that colour is not the only sign, and name the tallest."""
    labels = [""] * len(mz)
    taken = list[int]()
    candidates = 3 * _LABELLED if labelled else 0
    for i in np.argsort(-height)[:candidates]:
        apart = (abs(mz[i] - mz[j]) > np.ptp(mz) / 6 or height[j] - height[i] > 8 for j in taken)
        if names[i] and len(taken) < _LABELLED and all(apart):
            labels[i] = names[i]
            taken.append(i)
    return go.Scatter(
        x=mz,
        y=height,
        mode="markers+text",
        text=labels,
        hovertext=names,
        textfont_size=10,
        textposition="top center",
        marker={"color": BLUE, "size": 5},
        showlegend=False,
        name="",
        xhoverformat=".4f",
        cliponaxis=False,
    )


def consensus(peaks: Table, peptides: Table) -> go.Figure:
    """Draw a consensus spectrum, coloured by how often each peak occurs, with its peptides."""
    mz = np.array([peak["mz"] for peak in peaks])
    height = np.array([peak["intensity"] for peak in peaks])
    often = np.array([peak["occurrence"] for peak in peaks])
    figure = panels([""], 320)
    names = _names(mz, peptides, Tolerance(1e-4, "Da"))
    for name, chosen, colour in (
        ("in under half", often < 0.5, GREY),
        ("in most spectra", often >= 0.5, BLUE),
    ):
        tips = [f"in {share:.0%}" for share in often[chosen]]
        figure.add_trace(sticks(mz[chosen], height[chosen], colour, name=name, hovertext=tips))
    named = np.flatnonzero(names)
    tips_trace = _tips(mz[named], height[named], list(filter(None, names)))
    figure.add_trace(tips_trace.update(name="has a peptide", showlegend=True))
    return figure.update_xaxes(title="m/z").update_yaxes(title="% of the tallest")


def cleaned_spectrum(peaks: Table) -> go.Figure:
    """Draw a stored spectrum, with the peaks that were removed as noise dotted."""
    figure = panels([""], 320)
    for name, removed, colour in (("removed", True, ORANGE), ("kept", False, BLUE)):
        some = [peak for peak in peaks if bool(peak["noise"]) == removed]
        points = np.array([(peak["mz"], peak["intensity"] or 1) for peak in some])
        mz, height = points.reshape(-1, 2).T
        trace = sticks(
            mz, height, colour, name=name, hovertext=[peak["noise"] or "" for peak in some]
        )
        figure.add_trace(trace.update(line_dash="dot" if removed else "solid"))
    return figure.update_xaxes(title="m/z").update_yaxes(title="intensity")


def similarity_graph(names: Sequence[str], edges: Hits) -> go.Figure:
    """Draw spectra as dots, with a line between each two that are alike."""
    import networkx as nx  # It is slow to import, and no other figure needs it.

    graph = nx.empty_graph(len(names))
    links = zip(edges.query.tolist(), edges.entry.tolist(), edges.score.tolist(), strict=True)
    graph.add_weighted_edges_from(links)
    xy = np.array(list(nx.spring_layout(graph, seed=0).values()))
    lines = np.stack([xy[edges.query], xy[edges.entry], np.nan * xy[edges.entry]], 1).reshape(-1, 2)
    figure = panels([""], 320, showlegend=False)
    figure.add_scatter(
        x=lines[:, 0],
        y=lines[:, 1],
        mode="lines",
        line={"color": "#ccc", "width": 1},
        hoverinfo="skip",
    )
    dots = {"mode": "markers", "marker": {"color": BLUE, "size": 10}, "hoverinfo": "text"}
    figure.add_scatter(x=xy[:, 0], y=xy[:, 1], hovertext=list(map(text, names)), **dots)
    return figure.update_xaxes(visible=False).update_yaxes(visible=False)


def quality(sizes: Sequence[int], drifts: Table) -> go.Figure:
    """Draw histograms of the clusters' sizes, and of the mass errors before calibration."""
    figure = panels(["Cluster sizes", "Mass error before calibration"], 220, showlegend=False)
    doublings = np.bincount(np.log2(sizes).astype(int))
    figure.add_bar(x=[f"{2**i}+" for i in range(len(doublings))], y=doublings, row=1, col=1)
    figure.add_bar(x=[row["ppm"] for row in drifts], y=[row["n"] for row in drifts], row=2, col=1)
    figure.update_xaxes(title="spectra in the cluster", row=1).update_yaxes(title="clusters", row=1)
    figure.update_xaxes(title="ppm at m/z 2000", row=2).update_yaxes(title="spectra", row=2)
    return figure.update_traces(marker_color=BLUE)
