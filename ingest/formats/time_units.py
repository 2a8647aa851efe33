"""The units in which files give a retention time."""

import math

# The seconds in each unit, with its accessions and names. The MS accessions are from mzML 1.0.
_UNITS = {
    1e-9: "uo:0000150 nanosecond ns",
    1e-6: "uo:0000029 microsecond us µs μs",
    1e-3: "uo:0000028 millisecond msec ms",
    1.0: "uo:0000010 ms:1000039 second sec s",
    60.0: "uo:0000031 ms:1000038 minute min",
    3600.0: "uo:0000032 hour hr h",
    86400.0: "uo:0000033 day",
}
_SECONDS = {name: seconds for seconds, names in _UNITS.items() for name in names.split()}


def in_seconds(time: float | None, *unit: str) -> float | None:
    """Return the time in seconds, or None if none of the unit's accessions or names is known."""
    for name in map(str.lower, unit):
        seconds = _SECONDS.get(name) or _SECONDS.get(name.removesuffix("s"))
        if seconds and time is not None and math.isfinite(time * seconds):
            return time * seconds
    return None
