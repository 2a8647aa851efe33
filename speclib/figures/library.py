"""What a library holds: its spectra, consensus spectra, and quality."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from speclib.figures.style import BLUE, GREY, ORANGE, mass_labels, panels, sticks, text
from speclib.similarity.index import Hits
from speclib.spectra.tolerance import Tolerance

Table = Sequence[dict[str, Any]]


def peptide_names(mz: np.ndarray, peptides: Table, tolerance: Tolerance) -> list[str]:
    """Return the sequence of a peptide at each mass, or an empty string."""
    names = []
    for mass, width in zip(mz, tolerance.width(mz), strict=True):
        near = (row["sequence"] for row in peptides if abs(row["mz"] - mass) <= width)
        names.append(next(near, ""))
    return names


def consensus(peaks: Table, peptides: Table) -> go.Figure:
    """Draw a consensus spectrum, coloured by how often each peak occurs, with its peptides."""
    mz = np.array([peak["mz"] for peak in peaks])
    height = np.array([peak["intensity"] for peak in peaks])
    often = np.array([peak["occurrence"] for peak in peaks])
    figure = panels([""], 320)
    for name, chosen, colour in (
        ("in under half", often < 0.5, GREY),
        ("in most spectra", often >= 0.5, BLUE),
    ):
        tips = [f"in {share:.0%}" for share in often[chosen]]
        figure.add_trace(sticks(mz[chosen], height[chosen], colour, name=name, hovertext=tips))
    names = peptide_names(mz, peptides, Tolerance(1e-4, "Da"))
    if len(named := np.flatnonzero(names)):
        figure.add_scatter(
            x=mz[named],
            y=height[named],
            mode="markers",
            name="has a peptide",
            hovertext=[text(name) for name in names if name],
            marker={"color": BLUE, "size": 5},
            xhoverformat=".4f",
        )
    figure.add_trace(mass_labels(mz, height))
    return figure.update_xaxes(title="m/z").update_yaxes(title="% of the tallest")


def cleaned_spectrum(peaks: Table) -> go.Figure:
    """Draw a stored spectrum, with the peaks that were removed as noise dotted."""
    figure = panels([""], 320)
    mz = np.array([peak["mz"] for peak in peaks])
    height = np.array([peak["intensity"] or 1 for peak in peaks])
    reasons = np.array([peak["noise"] or "" for peak in peaks], dtype=str)
    for name, chosen, colour in (("removed", reasons != "", ORANGE), ("kept", reasons == "", BLUE)):
        trace = sticks(mz[chosen], height[chosen], colour, name=name, hovertext=reasons[chosen])
        figure.add_trace(trace.update(line_dash="dot" if name == "removed" else "solid"))
    figure.add_trace(mass_labels(mz, height))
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


def quality(sizes: Sequence[int], drifts: Table, samples: Sequence[int]) -> go.Figure | None:
    """Draw a histogram of each of these that the library has, or return None if it has none.

    They are the clusters' sizes or else the labels' samples, and the errors before calibration.
    """
    charts = []
    if samples:
        charts.append(("Samples of each label", *_doublings(samples), "samples", "labels"))
    elif sizes:
        charts.append(("Cluster sizes", *_doublings(sizes), "spectra in the cluster", "clusters"))
    if drifts:
        bars = [row["ppm"] for row in drifts], [row["n"] for row in drifts]
        charts.append(("Mass error before calibration", *bars, "ppm at m/z 2000", "spectra"))
    if not charts:
        return None
    figure = panels([chart[0] for chart in charts], 220, showlegend=False)
    for row, (_, x, y, across, up) in enumerate(charts, 1):
        figure.add_bar(x=x, y=y, row=row, col=1, marker_color=BLUE)
        figure.update_xaxes(title=across, row=row).update_yaxes(title=up, row=row)
    return figure.update_xaxes(type="category", row=1) if samples or sizes else figure


def _doublings(counts: Sequence[int]) -> tuple[list[str], list[int]]:
    """Return the names and heights of bars for 1, 2 to 3, 4 to 7 and so on."""
    heights = np.bincount(np.log2(counts).astype(int)).tolist()
    return [f"{2**i} to {2 ** (i + 1) - 1}" if i else "1" for i in range(len(heights))], heights
