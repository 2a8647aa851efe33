"""The range of m/z in which peaks are used."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

_NUMBER = r"(\d+(?:\.\d+)?)?(kda|da)?"
_RANGE = re.compile(rf"(?:m/z)?{_NUMBER}(?:[-\u2013\u2014:]|to|\.\.){_NUMBER}")
_THOUSANDS = re.compile(r"(?<=\d),(?=\d{3}(?!\d))")
_LOWEST_END = 100  # a range that ends below this m/z was surely meant in kDa


@dataclass(frozen=True)
class MassRange:
    low: float = 0.0
    high: float = math.inf

    @classmethod
    def parse(cls, value: Any) -> "MassRange":
        """Read `3000-15000`, `3000-`, `-15000`, `3-15kDa`, `none`, or a pair of numbers.

        Raises ValueError for anything else.
        """
        text = _as_text(value)
        if text in ("", "none"):
            return cls()
        match = _RANGE.fullmatch(text)
        if not match or not (match[1] or match[3]):
            raise ValueError(f"{value!r} is not a range such as 3000-15000, 3000- or 3-15kDa")
        low, low_unit, high, high_unit = match.groups()
        found = cls(
            _daltons(low or "0", low_unit or high_unit),
            _daltons(high or "inf", high_unit or low_unit),
        )
        if found.low >= found.high:
            raise ValueError(f"{value!r} does not go from a lower mass to a higher one")
        if found.high < _LOWEST_END:
            raise ValueError(f"{value!r} ends below m/z {_LOWEST_END}. For kDa, write 3-15kDa")
        return found

    def holds(self, mz: np.ndarray) -> np.ndarray:
        """Mark the masses that are in the range, or at its ends."""
        return (mz >= self.low) & (mz <= self.high)

    def __str__(self) -> str:
        if self == MassRange():
            return "none"
        return f"{self.low:.12g}-{self.high:.12g}".removesuffix("inf")


def _as_text(value: Any) -> str:
    """Return a range in lower case, without spaces, and with a point as its decimal mark."""
    if isinstance(value, tuple | list):
        value = "-".join("" if end in (None, math.inf) else str(end) for end in value)
    text = "".join(str(value).lower().split())
    if "kda" not in text:
        text = _THOUSANDS.sub("", text)
    return text.replace(",", ".")


def _daltons(number: str, unit: str | None) -> float:
    return float(f"{number}e3" if unit == "kda" and number != "inf" else number)
