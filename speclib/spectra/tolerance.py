"""A mass tolerance, with its unit."""

import math
import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from speclib.errors import SettingError

_WRITTEN = re.compile(r"\s*(\d+(?:[.,]\d*)?(?:e-?\d+)?|[.,]\d+)\s*(ppm|da)\s*", re.IGNORECASE)
_RANGE = {"ppm": (0.01, 50_000.0), "Da": (1e-5, 100.0)}
# Masses exactly one tolerance apart must match, however their difference is rounded.
_SLACK = 1 + 1e-7


@dataclass(frozen=True)
class Tolerance:
    """The widest difference at which two masses still match. ppm are of the smaller mass."""

    value: float
    unit: Literal["ppm", "Da"]

    def __post_init__(self) -> None:
        low, high = _RANGE[self.unit]
        if not low <= self.value <= high:
            raise SettingError(f"a tolerance must be from {low:g} to {high:g}{self.unit}: {self}")

    @classmethod
    def parse(cls, text: "str | Tolerance") -> "Tolerance":
        written = _WRITTEN.fullmatch(str(text))
        if not written:
            raise SettingError(f"a tolerance is a number and a unit, as 50ppm or 0.2Da: {text!r}")
        unit: Literal["ppm", "Da"] = "ppm" if written[2].lower() == "ppm" else "Da"
        if unit == "ppm" and re.fullmatch(r"[1-9]\d?,\d{3}", written[1]):
            raise SettingError(f"write {text!r} without the comma, which can be read two ways")
        return cls(float(written[1].replace(",", ".")), unit)

    def __str__(self) -> str:
        return f"{self.value:.10g}{self.unit}"

    def width(self, mz: np.ndarray) -> np.ndarray:
        """Return the tolerance in daltons at each mass."""
        return mz * (self.value * 1e-6) if self.unit == "ppm" else np.full_like(mz, self.value)

    def scale(self, mz: np.ndarray) -> np.ndarray:
        """Return positions on an axis where masses match if they are at most 1 apart.

        Kernels work on this axis, so none of them needs to know the unit.
        """
        if self.unit == "ppm":
            return np.log(mz) / (math.log1p(self.value * 1e-6) * _SLACK)
        return mz / (self.value * _SLACK)
