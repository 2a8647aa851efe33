"""The records that `rows.py` fills, for the tables and the figures."""

from typing import NamedTuple

from speclib.analyses.shifts.pairs import Pairs, Species
from speclib.analyses.shifts.tally import Shift


class ShiftRow(NamedTuple):
    spectrum: str
    shift: float
    charge: int | None
    name: str | None
    score: float
    pairs: int


class ShiftPanel(NamedTuple):
    """What the figure shows of one spectrum's shifts."""

    title: str
    shifts: list[Shift]  # more than the rows list
    rows: list[ShiftRow]


class MapRow(NamedTuple):
    spectrum: str
    retention_time: float | None
    light_mz: float
    heavy_mz: float
    charge: int
    score: float
    ion: str | None
    site: str | None


class MapPanel(NamedTuple):
    """What the figure shows of one spectrum's convolution map."""

    title: str
    species: Species
    pairs: Pairs
    ions: list[str | None]
