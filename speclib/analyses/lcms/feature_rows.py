"""The rows of `lcms features`."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from speclib.analyses.lcms.features import Detection
from speclib.analyses.lcms.runs import Search, detect, named_sources
from speclib.chemistry.residues import PROTON
from speclib.errors import InputError, OnError, SettingError, report
from speclib.figures import draw
from speclib.ingest.files.remarks import merged_warnings
from speclib.ingest.files.text import warn
from speclib.picking.envelopes import CHARGE_METHODS
from speclib.rows import Rows
from speclib.schema.results import columns_of


@merged_warnings()
def list_features(
    inputs: Sequence[Path], search: Search, intensity: str, on_error: OnError | None
) -> Rows:
    """Return a row for each feature of each run."""
    if search.charge_method not in CHARGE_METHODS:
        raise SettingError(f"the charge method is one of {', '.join(CHARGE_METHODS)}")
    if search.polarity not in (None, "positive", "negative"):
        raise SettingError("the polarity is positive or negative")
    if intensity not in ("area", "sum"):
        raise SettingError("the intensity is area or sum")
    if not 0 <= search.min_score <= 1:
        raise SettingError("the least score is from 0 to 1")
    rows = []
    for name, source in named_sources(inputs, on_error):
        try:
            found = detect(source, search, on_error)
        except InputError as error:
            report(error, on_error)
            continue
        if not len(found.score):
            warn(source, "no features were found: try a wider tolerance, or a lower --min-score")
        rows += _rows_of_run(name, found, intensity)
    result = Rows(columns_of("features"), rows)
    return result.drawn_by(partial(draw, "analyses.lcms.figures.features", result))


def _rows_of_run(name: str, found: Detection, intensity: str) -> list[tuple[Any, ...]]:
    mz, charge, rt, area = found.features
    mass = mz * abs(charge) - PROTON * charge
    amount = area if intensity == "area" else found.summed
    elution = (found.first_rt, found.last_rt)
    columns = (mz, charge, amount, rt, mass, *elution, found.quality, found.threshold, found.score)
    return [(name, *row) for row in zip(*(column.tolist() for column in columns), strict=True)]
