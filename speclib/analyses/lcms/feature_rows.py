"""The rows of `lcms features`."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from speclib.analyses.lcms.features import Detection
from speclib.analyses.lcms.runs import detect, named_sources
from speclib.chemistry.residues import PROTON
from speclib.errors import InputError, OnError, SettingError, report
from speclib.figures import draw
from speclib.picking.envelopes import CHARGE_METHODS
from speclib.rows import Rows
from speclib.schema.results import columns_of
from speclib.spectra.tolerance import Tolerance


def list_features(
    inputs: Sequence[Path], tolerance: Tolerance, charge_method: str, on_error: OnError | None
) -> Rows:
    """Return a row for each feature of each run."""
    if charge_method not in CHARGE_METHODS:
        raise SettingError(f"the charge method is one of {', '.join(CHARGE_METHODS)}")
    rows = []
    for name, source in named_sources(inputs, on_error):
        try:
            rows += _rows_of_run(name, detect(source, tolerance, charge_method, on_error))
        except InputError as error:
            report(error, on_error)
    result = Rows(columns_of("features"), rows)
    return result.drawn_by(partial(draw, "analyses.lcms.figures.features", result))


def _rows_of_run(name: str, found: Detection) -> list[tuple[Any, ...]]:
    mz, charge, rt, intensity = found.features
    mass = (mz - PROTON) * charge
    columns = (mz, charge, intensity, rt, mass, found.first_rt, found.last_rt, found.quality)
    rows = zip(*(column.tolist() for column in columns), strict=True)
    return [(name, *row, found.threshold) for row in rows]
