"""A query mirrored on its best match, with the peaks that decided against the runner-up.

The figure is a plain dict, as plotly's objects are too slow to make one for each well of a plate.
"""

from collections.abc import Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from speclib.figures.style import BLUE, GREEN, GREY, RED, spaced, text

_TICKS = (100, 50, 25, 10, 1)  # percent of the tallest peak
_LONGEST_NAME = 40
_LONGEST_LABEL = 6  # a longer name of a peak would overlap others, and shows only on pointing at it


class Side(NamedTuple):
    """One of the two spectra."""

    name: str
    mz: np.ndarray
    height: np.ndarray
    matched: np.ndarray  # for each peak, whether the other side has it too
    peptides: Sequence[str] = ()  # for each peak, its name or ""


def mirror(
    query: Side, best: Side | None, rival: str = "", leaning: np.ndarray | None = None
) -> dict[str, Any]:
    """Draw the query above its best match, if it has one.

    `leaning` is above 0 for a query's peak that decided for the best, and below 0 for one that
    spoke for the `rival`. Heights are square roots, so that weak peaks show.
    """
    leaning = np.zeros(len(query.mz)) if leaning is None else leaning
    top, is_plain = _tips(query), leaning == 0
    traces = [
        _sticks(query.mz, top, is_plain & ~query.matched, "unmatched", GREY),
        _sticks(query.mz, top, is_plain & query.matched, "matched", BLUE, "circle"),
        _labels(query, top, first=~is_plain),
    ]
    if best:
        down = -_tips(best)
        matched = _sticks(best.mz, down, best.matched, "matched", BLUE, "circle")
        if any(best.peptides):
            matched["text"] = list(map(text, compress(best.peptides, best.matched)))
            matched["hovertemplate"] += " %{text}"
        traces += [
            _sticks(query.mz, top, leaning > 0, f"for {_short(best.name)}", GREEN, "triangle-up"),
            _sticks(query.mz, top, leaning < 0, f"for {_short(rival)}", RED, "diamond"),
            _sticks(best.mz, down, ~best.matched, "unmatched", GREY),
            matched,
            _labels(best, down, first=np.zeros(len(down), bool)),
        ]
    drawn = [trace for trace in traces if trace["x"]]
    groups = [trace.get("legendgroup") for trace in drawn]
    for place, trace in enumerate(drawn):
        trace["showlegend"] = bool(best and groups[place]) and groups[place] not in groups[:place]
    return {"data": drawn, "layout": _layout(query, best)}


def _short(name: str) -> str:
    return text(name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…")


def _tips(side: Side) -> np.ndarray:
    return np.sqrt(side.height.clip(0) / side.height.max(initial=1e-30)).round(3)


def _sticks(
    mz: np.ndarray, tip: np.ndarray, chosen: np.ndarray, name: str, colour: str, symbol: str = ""
) -> dict[str, Any]:
    """Return a marker on each chosen peak. Its error bar, which reaches zero, is the stick."""
    is_below = bool((tip < 0).any())
    stick = {"type": "percent", "value": 100 * is_below, "valueminus": 100 * (not is_below)}
    size = {"": 2, "circle": 5}.get(symbol, 10)
    return {
        "x": mz[chosen].round(4).tolist(),
        "y": tip[chosen].tolist(),
        "name": name,
        "legendgroup": colour,
        "mode": "markers",
        "marker": {"color": colour, "symbol": symbol or "circle", "size": size},
        "error_y": stick | {"symmetric": False, "width": 0, "thickness": 1.2, "color": colour},
        "hovertemplate": "%{x:.4f}",
    }


def _labels(side: Side, tip: np.ndarray, first: np.ndarray) -> dict[str, Any]:
    """Return the masses of the tallest peaks. Those that are marked `first` come before them."""
    chosen = spaced(side.mz, abs(tip), first)
    names = [side.peptides[i] if side.peptides else "" for i in chosen]
    names = [name if len(name) <= _LONGEST_LABEL else "" for name in names]
    return {
        "x": side.mz[chosen].round(4).tolist(),
        "y": (tip[chosen] + 0.03 * np.sign(tip[chosen])).round(3).tolist(),
        "text": [
            (f"{text(name)}<br>" if name else "") + f"{mz:.1f}"
            for name, mz in zip(names, side.mz[chosen], strict=True)
        ],
        "mode": "text",
        "textposition": "bottom center" if (tip < 0).any() else "top center",
        "textfont": {"size": 10},
        "hoverinfo": "skip",
        "cliponaxis": False,
    }


def _layout(query: Side, best: Side | None) -> dict[str, Any]:
    roots = [round((tick / 100) ** 0.5, 2) for tick in _TICKS]
    axis = {"showgrid": False, "showline": True, "ticks": "outside"}
    corner = {"xref": "paper", "yref": "paper", "x": 1, "showarrow": False}
    sides = [(query, 1), (best, 0)] if best else [(query, 1)]
    return {
        "height": 460 if best else 300,
        "margin": {"t": 30, "l": 55, "r": 10, "b": 75},
        "legend": {"orientation": "h", "yref": "container", "y": 0, "yanchor": "bottom"},
        "xaxis": axis | {"title": {"text": "m/z"}, "exponentformat": "none", "zeroline": False},
        "yaxis": axis
        | {
            "title": {"text": "% of the tallest"},
            "range": [-1.35 if best else 0, 1.25],
            "tickvals": [*roots, *(-root for root in roots)],
            "ticktext": 2 * _TICKS,
        },
        "annotations": [corner | {"text": f"<b>{_short(x.name)}</b>", "y": y} for x, y in sides],
    }
