"""The column of retention times, in a table of features or peptides."""

import re

import numpy as np

from speclib.errors import InputError
from speclib.ingest.files.text import quote, warn
from speclib.ingest.tables.layout import Column
from speclib.ingest.tables.table import Table
from speclib.ingest.tables.units import SECONDS_IN, stated_unit

_NAMES = ("rt", "retentiontime", "rettime", "rtapex", "rtmed", "time")
_WITH_UNITS = [name + link + unit for name in _NAMES for link in ("", "in") for unit in SECONDS_IN]
RT = Column("rt", " ".join([*_NAMES[1:-1], *_WITH_UNITS, "time"]))
_LATEST = Column("rtmax")  # beside this, as in XCMS, `rtmin` is the earliest time
_LONGEST_GRADIENT = 150  # minutes; few runs last longer, and few end within so many seconds
_ENOUGH_TO_TELL = 20


def seconds(table: Table) -> np.ndarray:
    """Return the retention times in seconds, or NaN where the table gives none.

    Their unit may be in the heading or in a row below it. Without one, they are seconds.
    """
    times = table.values(RT)
    position = table.position(RT)
    if position is None:
        return times
    heading = quote(table.header[position])
    unit = stated_unit(table, position)
    factors = {_in_heading(table, position), _factor(unit)} - {None}
    if len(factors) > 1:
        raise InputError(table.source.path, f"{heading} has the unit {quote(unit)} too; keep one")
    if factors and (factor := factors.pop()):
        return times * factor
    advice = "if they are minutes, call the column 'rt (min)', and otherwise 'rt (s)'"
    if unit:
        warn(table.source, f"{quote(unit)} is no known unit, so {heading} is in seconds; {advice}")
    elif (times > 0).sum() >= _ENOUGH_TO_TELL and np.nanmax(times) <= _LONGEST_GRADIENT:
        cause = f"the times under {heading} are read as seconds, but end at {np.nanmax(times):g}"
        warn(table.source, f"{cause}; {advice}")
    return times


def _factor(text: str) -> float | None:
    """Return the seconds in the unit that a word of the text names."""
    words = re.findall(r"[a-z]+", text.lower())
    return next((SECONDS_IN[word] for word in words if word in SECONDS_IN), None)


def _in_heading(table: Table, position: int) -> float | None:
    """Return the seconds in the unit that the heading ends with, as `RT [min]` and `rt_s` do."""
    heading = table.header[position].lower()
    if heading == "rtmin" and _LATEST.find(table.header):
        return None
    unit = re.sub(rf"^({'|'.join(_NAMES[:0:-1])}|rt)(in)?", "", re.sub(r"[\W_]", "", heading))
    return SECONDS_IN.get(unit)
