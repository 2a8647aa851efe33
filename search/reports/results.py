"""The results of analyses that a library keeps, with their figures."""

from functools import partial
from pathlib import Path
from typing import Any

from speclib.errors import SettingError
from speclib.figures import draw
from speclib.rows import Rows
from speclib.schema import store
from speclib.schema.result_rows import count_result_rows, load_result_rows
from speclib.schema.results import RESULTS

# The function that draws each kind of result, and its arguments after the rows.
_FIGURES: dict[str, tuple[Any, ...]] = {
    "quantities": (
        "analyses.standards.figures.intervals",
        ("spectrum", "peptide"),
        "ratio",
        "ratio_low",
        "ratio_high",
    ),
    "features": ("analyses.lcms.figures.features",),
    "feature_groups": ("analyses.lcms.figures.drifts",),
    "cutting_rates": ("analyses.proteolysis.figures.rates",),
    "activities": (
        "analyses.standards.figures.intervals",
        ("sample", "kind", "name"),
        "value",
        "low",
        "high",
    ),
}


def catalogue(library: Path) -> Rows:
    """Return the kind, the name and the number of rows of each stored analysis."""
    with store.reading(library) as db:
        return count_result_rows(db)


def stored_rows(library: Path, kind: str, analysis: str) -> Rows:
    """Return the rows of the analysis that was stored under this name."""
    if kind not in RESULTS:
        raise SettingError(f"{kind!r} is not one of {', '.join(RESULTS)}")
    with store.reading(library) as db:
        rows = load_result_rows(db, kind, analysis)
    if not rows:
        raise SettingError(f"this library has no {kind} called {analysis!r}")
    figure, *columns = _FIGURES[kind]
    return rows.drawn_by(partial(draw, figure, rows, *columns))
