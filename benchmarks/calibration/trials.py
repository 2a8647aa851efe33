"""A row of the calibration benchmark, and the three kinds of trial that make one."""

from collections.abc import Iterable
from typing import NamedTuple


class Row(NamedTuple):
    analysis: str
    data: str  # whether they are real or simulated, and what differs in them
    measure: str
    count: int
    of: int
    target: str
    met: bool | None  # None where there is no target


def silence(analysis: str, data: str, called: Iterable[bool]) -> Row:
    """Return the row of runs with nothing to find. At most one in ten may make any call."""
    count, total = _tally(called)
    met = total > 0 and 10 * count <= total
    return Row(analysis, data, "runs with a call", count, total, "at most 10%", met)


def coverage(analysis: str, data: str, held: Iterable[bool]) -> Row:
    """Return the row of 95% intervals. At least nine in ten must hold the truth."""
    count, total = _tally(held)
    met = total > 0 and 10 * count >= 9 * total
    return Row(analysis, data, "intervals that hold", count, total, "at least 90%", met)


def power(analysis: str, data: str, found: Iterable[bool], least: float | None = None) -> Row:
    """Return the row of true effects. It shows that silence elsewhere is not blindness."""
    count, total = _tally(found)
    if least is None:
        return Row(analysis, data, "effects found", count, total, "", None)
    met = total > 0 and count >= least * total
    return Row(analysis, data, "effects found", count, total, f"at least {least:.0%}", met)


def _tally(outcomes: Iterable[bool]) -> tuple[int, int]:
    listed = [bool(outcome) for outcome in outcomes]
    return sum(listed), len(listed)
