"""The figures of the peptide reports, each from its report's rows."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from speclib.figures.style import BLUE, GREEN, GREY, ORANGE, RED, one_legend, panels, text
from speclib.rows import Rows

# Each letter as strokes on a grid of 5 by 5, since plotly cannot stretch a font.
# A pair of digits is a point's x and y, and a space lifts the pen.
_STROKES = {
    "A": "002440 1131",
    "C": "433414030110 103041",
    "D": "00042443412000",
    "E": "44040040 0232",
    "F": "440400 0232",
    "G": "4334140301103041 414222",
    "H": "0004 4044 0242",
    "I": "1434 2420 1030",
    "K": "0004 440240",
    "L": "040040",
    "M": "0004224440",
    "N": "00044044",
    "P": "000434433202",
    "Q": "100103143443413010 2140",
    "R": "000434433202 2240",
    "S": "43341403123241301001",
    "T": "0444 2420",
    "V": "042044",
    "W": "0410223044",
    "Y": "042244 2220",
}
_CLASSES = {"small": ("AGV", BLUE), "acidic": ("DE", RED), "basic": ("RKH", GREEN)}


def _against_chance(
    figure: go.Figure, panel: int, rows: Sequence[dict[str, Any]], label_column: str
) -> None:
    """Fill a panel with a bar for each row's observed value, and a marker for that by chance."""
    labels = [row[label_column] for row in rows]
    stars = ["*" if row["significant"] else "" for row in rows]
    value = [row.get("share", row.get("mean")) for row in rows]
    bars = go.Bar(x=labels, y=value, name="observed (* q ≤ 0.01)", marker_color=BLUE)
    bars.update(text=stars, textposition="outside", cliponaxis=False)
    chance = go.Scatter(
        x=labels, y=[row["chance"] for row in rows], name="by chance", mode="markers"
    )
    chance.update(marker={"color": ORANGE, "symbol": "diamond", "size": 9})
    figure.add_traces([bars, chance], rows=panel, cols=1)


def missed_cleavages(rows: Rows) -> go.Figure:
    figure = panels(["Patterns of uncut K and R", "The residue before", "The residue after"], 280)
    for panel, group in enumerate(("pattern", "before", "after"), 1):
        _against_chance(figure, panel, [row for row in rows if row["group"] == group], "feature")
    return one_legend(figure.update_yaxes(title="share of sites"))


def termini(rows: Rows) -> go.Figure:
    fit = [row for row in rows if row["group"].startswith("binomial")]
    title = f"Clusters by their first ten ranks, and the {fit[0]['group'] if fit else 'binomial'}"
    figure = panels(
        ["Peptides that end in R", "Peptides that end in K, without R or H", title], 280
    )
    for panel, feature in enumerate(("R", "K alone"), 1):
        _against_chance(figure, panel, [row for row in rows if row["feature"] == feature], "group")
    _against_chance(figure, 3, fit, "feature")
    return one_legend(figure.update_yaxes(title="share"))


def hydrophobicity(rows: Rows) -> go.Figure:
    figure = panels(["Hydrophobicity (Kyte and Doolittle)", "Its gradient, from N to C"])
    for panel, feature in enumerate(("value", "gradient"), 1):
        _against_chance(figure, panel, [row for row in rows if row["feature"] == feature], "group")
    return one_legend(figure.update_yaxes(title="mean"))


def entropy(rows: Rows) -> go.Figure:
    """Draw a sequence logo. Residues above the line are commoner than in the background."""
    figure = panels(["Matched peptides", "Unmatched peptides"], 360)
    strokes: dict[tuple[str, str, str], list[np.ndarray]] = {}
    for row, letter in _stacked_letters(rows):
        name, colour = _class_of(row["residue"])
        strokes.setdefault((row["group"], name, colour), []).append(letter)
    for (group, name, colour), letters in strokes.items():
        x, y = np.vstack(letters).T
        trace = go.Scatter(x=x, y=y, name=name, mode="lines", line={"color": colour, "width": 3})
        figure.add_trace(trace, row=2 if group == "unmatched" else 1, col=1)
    figure.update_xaxes(title="residues before the C-terminal one", range=[10.6, 0.4], dtick=1)
    return one_legend(figure.update_yaxes(title="bits", zeroline=True, matches="y"))


def _stacked_letters(rows: Rows) -> Iterator[tuple[dict[str, Any], np.ndarray]]:
    """Yield each row that is large enough to draw, with the points of its letter in the logo.

    Each position has a stack above the line and one below, with the largest letter outermost.
    """
    ends: dict[tuple[str, int, bool], float] = {}
    smallest = max((abs(row["bits"]) for row in rows), default=0) / 8
    for row in sorted(rows, key=lambda row: abs(row["bits"])):
        bits = row["bits"]
        if abs(bits) > smallest:
            stack = (row["group"], row["position"], bits > 0)
            ends[stack] = ends.get(stack, 0) + bits
            # A letter leaves a margin in its place. It is mirrored, since the axis runs backwards.
            width, height = 0.7, 0.8 * abs(bits)
            bottom = ends[stack] - max(bits, 0) + 0.1 * abs(bits)
            corner = (row["position"] + width / 2, bottom)
            yield row, _letter(row["residue"]) * (-width, height) + corner


def _class_of(residue: str) -> tuple[str, str]:
    """Return the name and the colour of a residue's class."""
    for name, (letters, colour) in _CLASSES.items():
        if residue in letters:
            return name, colour
    return "other", GREY


def _letter(residue: str) -> np.ndarray:
    """Return a letter's points in the unit square, with NaN where the pen lifts."""
    digits = [
        np.nan if digit == " " else int(digit) / 4
        for digit in f"{_STROKES[residue]} ".replace(" ", "  ")
    ]
    return np.reshape(digits, (-1, 2))


def coverage(rows: Rows) -> go.Figure:
    figure = panels(["Sequence coverage of the identified clusters"], 420)
    figure.add_scatter(
        x=[row["residues"] for row in rows],
        y=[row["coverage"] for row in rows],
        hovertext=[text(f"{row['accession']}, cluster {row['cluster_id']}") for row in rows],
        mode="markers",
        marker={"color": BLUE, "opacity": 0.6},
    )
    figure.update_xaxes(title="residues in the protein", rangemode="tozero")
    return figure.update_yaxes(title="coverage", range=[0, 1], tickformat=".0%")


def rules(rows: Rows) -> go.Figure:
    figure = panels(["What makes a peptide observable"], 460)
    names, weight, error, default = ([row[name] for row in rows] for name in rows.columns)
    bars = {"array": 1.96 * np.array(error)}
    figure.add_bar(
        x=weight, y=names, error_x=bars, orientation="h", name="learned", marker_color=BLUE
    )
    marker = {"color": ORANGE, "symbol": "diamond", "size": 9}
    figure.add_scatter(x=default, y=names, name="default", mode="markers", marker=marker)
    return figure.update_xaxes(title="ln of the odds of being seen, with its 95% interval")
