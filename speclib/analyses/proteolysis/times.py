"""A table's time points, as names and as numbers in one unit."""

import re

import numpy as np

from speclib.analyses.proteolysis.run_names import SECONDS, RunName, parse_run_name
from speclib.errors import InputError
from speclib.ingest.files.text import warn
from speclib.ingest.tables.layout import Column
from speclib.ingest.tables.table import Table

TIME = Column(
    "time",
    "timepoint t seconds minutes min hours times timesec timemin timeh tp minute hour hr hrs day "
    "days week weeks month months visit incubation incubationtime digestiontime",
    required=False,
)


def times_of(table: Table) -> list[str]:
    """Return each row's time as a name, in which "4.0" is "4"."""
    return [re.sub(r"^(\d+)[.,]0+$", r"\1", cell) for cell in table.text(TIME)]


def time_values(table: Table) -> np.ndarray:
    """Return each row's time as a number. Cells may give their unit, as in "30 min"."""
    cells = table.text(TIME)
    parsed = {cell: parse_run_name(cell) for cell in set(cells)}
    are_times = all(name.time is not None and not name.stem for name in parsed.values())
    has_sign = any(cell.startswith("-") for cell in parsed)
    if has_sign or not are_times or not any(name.unit for name in parsed.values()):
        return table.values(TIME)
    return np.array(in_one_unit(table, [parsed[cell] for cell in cells], "cells"))


def in_one_unit(table: Table, names: list[RunName], what: str) -> list[float]:
    """Return the names' times in the least of their units. `what` they are is for messages."""
    units = {name.unit for name in names if name.time}
    if len({SECONDS.get(unit) for unit in units}) < 2:
        return [name.time or 0.0 for name in names]
    if "" in units:
        raise InputError(table.source.path, f"some {what} give a time's unit, and some do not")
    least = min(sorted(units), key=SECONDS.__getitem__)
    warn(table.source, f"the {what} mix units of time, so all times are taken in {least!r}")
    return [(name.time or 0) * SECONDS[name.unit or least] / SECONDS[least] for name in names]
