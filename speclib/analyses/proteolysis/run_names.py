"""What the name of a run says of its time and its replicate, as in `control_30min_rep2`."""

import re
from typing import NamedTuple

from speclib.ingest.tables.units import SECONDS_IN

SECONDS = SECONDS_IN | {"m": 60.0, "d": 86400.0, "day": 86400.0, "days": 86400.0}
_NUMBER = r"(?P<time>\d+(?:[.,]\d+)?)"
_UNIT = rf"[ _]?(?P<unit>{'|'.join(SECONDS)})"
_TIMES = [
    re.compile(rf"(?i)(?<![a-z\d])(?:(?:time|t)[ _=]?)?{_NUMBER}{_UNIT}(?![a-z\d])"),
    re.compile(rf"(?i)(?<![a-z\d])(?:time|t)[ _=]?{_NUMBER}(?P<unit>)(?!\d)"),
    re.compile(rf"(?i)^{_NUMBER}(?P<unit>)(?=$|[ _-](?:rep[a-z]*[ _]?\d+|r?\d+|[a-z])$)"),
]
_REPLICATE = re.compile(r"(?i)(?<![a-z])(?:(?:bio|tech)?rep(?:l|licate)?[ _.-]?|r)(\d+)(?![a-z\d])")
_BARE_REPLICATE = re.compile(r"(?i)[ _.-]+(\d+|[a-z])")
_JOINTS = " _.-:"


class RunName(NamedTuple):
    stem: str  # what is left of the name
    time: float | None
    unit: str  # of the time, in lower case, or ""
    replicate: str


def parse_run_name(name: str) -> RunName:
    time, unit, replicate = None, "", ""
    if found := next(filter(None, (pattern.search(name) for pattern in _TIMES)), None):
        time, unit = float(found["time"].replace(",", ".")), found["unit"].lower()
        after = name[found.end() :]
        if bare := _BARE_REPLICATE.fullmatch(after):
            replicate, after = bare[1], ""
        name = f"{name[: found.start()].strip(_JOINTS)} {after.strip(_JOINTS)}"
    stem, marked = without_replicate(name)
    return RunName(stem, time, unit, marked or replicate)


def without_replicate(name: str) -> tuple[str, str]:
    """Return "control" and "2" for "control_rep2". Without such a mark, the second is empty."""
    found = _REPLICATE.search(name)
    if not found:
        return name.strip(_JOINTS), ""
    parts = (name[: found.start()].strip(_JOINTS), name[found.end() :].strip(_JOINTS))
    return " ".join(parts).strip(), found[1]
