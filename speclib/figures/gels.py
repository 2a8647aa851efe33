"""Gel maps, and the volcano plot of a comparison."""

import base64
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import plotly.graph_objects as go

from speclib.errors import SpeclibError
from speclib.figures.style import BLUE, GREY, PALETTE, RED, one_legend, panels, text
from speclib.gels.spot import Image
from speclib.rows import first_panels

Spots = Sequence[dict[str, Any]]


def gel_map(
    spots: Spots, chosen: Spots | None, images: Mapping[tuple[str, str], Image]
) -> go.Figure:
    """Draw each gel, with all regions coloured by cluster or with only the `chosen` in red."""
    gels = defaultdict(list)
    for spot in spots:
        if spot["region_x"]:
            gels[spot["gel_set"], spot["gel"]].append(spot)
    if not gels:
        raise SpeclibError("these spots have no positions to draw.")
    shown = first_panels(list(gels), "gels")
    wanted = set(map(id, chosen or spots))
    columns = min(2, len(shown))
    figure = panels([", gel ".join(key) for key in shown], 760 // columns, columns)
    for number, key in enumerate(shown):
        place = {"row": number // columns + 1, "col": number % columns + 1}
        coloured = [spot for spot in gels[key] if id(spot) in wanted and spot["cluster_id"]]
        for trace in [*_regions(coloured, bool(chosen)), *_dots(gels[key], 7 - 2 * columns)]:
            figure.add_trace(trace, **place)
        _frame(figure, place, gels[key], images.get(key))
    return one_legend(figure)


def _frame(figure: go.Figure, place: dict[str, int], spots: Spots, image: Image | None) -> None:
    """Fit one panel's axes to its gel, and put the gel's image behind it if there is one."""
    across = [x for spot in spots for x in spot["region_x"]]
    down = [y for spot in spots for y in spot["region_y"]]
    figure.update_xaxes(range=[min(across), max(across)], **place)
    figure.update_yaxes(range=[max(down), min(down)], **place)
    if image:
        source = "data:image/png;base64," + base64.b64encode(image.png).decode()
        size = {"sizex": image.width, "sizey": image.height, "sizing": "stretch"}
        figure.add_layout_image(source=source, x=0, y=0, layer="below", **size, **place)


def _regions(spots: Spots, all_red: bool) -> list[go.Scatter]:
    """Return the spots' regions as one trace for each colour. Clusters may share a colour."""
    by_colour = defaultdict(list)
    for spot in spots:
        colour = RED if all_red else PALETTE[spot["cluster_id"] % len(PALETTE)]
        by_colour[colour].append(spot)
    return [
        go.Scatter(
            x=_outlines(some, "region_x"),
            y=_outlines(some, "region_y"),
            mode="lines",
            fill="toself",
            fillcolor=colour,
            line={"color": "white", "width": 0.5},
            opacity=0.8 if all_red else 0.5,
            hoverinfo="skip",
        )
        for colour, some in by_colour.items()
    ]


def _outlines(spots: Spots, column: str) -> list[float | None]:
    """Return one coordinate of the spots' closed outlines, with None between two of them."""
    points: list[float | None] = []
    for spot in spots:
        corners = [round(value, 2) for value in spot[column]]
        points += [*corners, corners[0], None]
    return points


def _dots(spots: Spots, size: int) -> list[go.Scatter]:
    """Return a dot for each spot. Its symbol tells how the spot got its cluster."""
    kinds = defaultdict(list)
    for spot in spots:
        kinds[_assignment(spot)].append(spot)
    symbols = {"measured": "circle", "inferred": "circle-open", "unassigned": "x-thin-open"}
    return [
        go.Scatter(
            x=[spot["x"] for spot in some],
            y=[spot["y"] for spot in some],
            hovertext=[
                text(f"spot {spot['spot']}: {_name(spot['label'], spot['cluster_id'])}")
                for spot in some
            ],
            name=kind,
            mode="markers",
            marker={"symbol": symbols[kind], "size": size + (kind != "measured"), "color": "#222"},
        )
        for kind, some in kinds.items()
    ]


def _assignment(spot: dict[str, Any]) -> str:
    if spot["inferred_from"]:
        return "inferred"
    return "measured" if spot["cluster_id"] else "unassigned"


def _name(label: str | None, cluster: int | None) -> str:
    return label or (f"cluster {cluster}" if cluster else "no cluster")


def volcano(rows: Spots, set_a: str, set_b: str) -> go.Figure:
    """Draw each protein's p-value against its ratio between the two gel sets."""
    rows = [row for row in rows if row["log10_ratio"] is not None]
    tested = any(row["q_value"] is not None for row in rows)
    figure = panels([f"{set_b} against {set_a}"], 460)
    for name, changed, marker in (
        ("others", False, {"color": GREY, "size": 5}),
        ("q < 0.05", True, {"color": BLUE, "size": 8, "symbol": "diamond"}),
    ):
        some = [row for row in rows if _has_changed(row) == changed]
        figure.add_scatter(
            x=[row["log10_ratio"] for row in some],
            y=[_minus_log10(row["p_value"]) for row in some],
            hovertext=[text(_name(row["label"], row["entry_a"])) for row in some],
            name=name,
            mode="markers",
            marker=marker,
        )
    figure.update_xaxes(title=text(f"log10 of {set_b} / {set_a}"), zeroline=True)
    return figure.update_yaxes(title="-log10 p" if tested else "too few replicates to test")


def _has_changed(row: dict[str, Any]) -> bool:
    return row["q_value"] is not None and row["q_value"] < 0.05


def _minus_log10(p_value: float | None) -> float:
    return 0 if p_value is None else -math.log10(p_value + 1e-300)
