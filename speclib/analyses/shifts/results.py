"""The records that `rows.py` and `maps.py` fill, for the tables and the figures."""

from typing import NamedTuple

from speclib.analyses.shifts.pairs import Species
from speclib.analyses.shifts.tally import Shift


class ShiftRow(NamedTuple):
    spectrum: str
    shift: float
    charge: int | None
    name: str | None
    score: float
    pairs: int
    p_value: float
    q_value: float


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
    p_value: float
    q_value: float
    verdict: str
    site_p_value: float | None
    stretch: str | None  # where the fragments alone put the shift, whatever the residues
    precursor: str | None
    paired: bool  # False for an ion that is seen only with the shift. Its other m/z is calculated.


class MapPanel(NamedTuple):
    """What the figure shows of one spectrum's convolution map."""

    species: Species
    rows: list[MapRow]
    is_significant: bool
    marks: list[tuple[float, float]]  # for each row, the m/z and the height of its stick
