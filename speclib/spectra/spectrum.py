"""One spectrum, as a file gives it."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Literal

import numpy as np

MAX_MZ = 1e7
_MAX_VALUE = 1e30  # far past any detector, and safe to square and to sum

Polarity = Literal["positive", "negative"]


@dataclass(frozen=True, eq=False)
class Consensus:
    """What an exported entry carries beside its peaks, so that it searches the same elsewhere."""

    size: int  # the spectra behind it
    count: np.ndarray  # for each peak, those of them that hold it
    mz_sd: np.ndarray
    rank: np.ndarray
    is_noise: bool = False
    calibrated: bool = True
    library: str = ""  # its library's settings and background masses, as one line of JSON
    lineage: tuple[str, ...] = ()  # of its label


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Masses with their intensities, which may be missing. Points are put in order of mass.

    Raises ValueError for arrays that cannot be a spectrum.
    """

    mz: np.ndarray
    intensity: np.ndarray | None = None
    name: str = "spectrum"
    _: KW_ONLY
    source: str = ""  # the file that it came from
    kind: Literal["profile", "centroid"] | None = None  # None where the file does not say
    ms_level: int | None = None
    precursor_mz: float | None = None
    charge: int | None = None
    retention_time: float | None = None  # seconds
    label: str | None = None
    peptide: str | None = None  # as ProForma
    signal_to_noise: np.ndarray | None = None  # for each peak
    mz_error: np.ndarray | None = None  # for each peak, its standard error in daltons
    consensus: Consensus | None = None
    sample: str | None = None  # the strain, animal or bone of which it is a replicate
    poor: str | None = None  # why it is too bad to use
    parameters: tuple[tuple[str, str], ...] = ()  # of a Mascot search, as names and values
    polarity: Polarity | None = None  # None where the file does not say

    def __post_init__(self) -> None:
        mz = _finite(self.mz, "m/z")
        if len(mz) and mz.min() < 0:
            raise ValueError(f"m/z {mz.min():g} is negative")
        if len(mz) and mz.max() > MAX_MZ:
            raise ValueError(f"m/z {mz.max():g} is over the limit of {MAX_MZ:,.0f}")
        order: np.ndarray | slice = slice(None)

        def column(values: np.ndarray, what: str) -> np.ndarray:
            array = _finite(values, what)
            if len(array) != len(mz):
                raise ValueError(f"there are {len(mz)} masses but {len(array)} {what} values")
            return array[order]

        if (mz[1:] <= mz[:-1]).any():
            heights = () if self.intensity is None else (column(self.intensity, "intensity"),)
            order = np.lexsort((*heights, mz))
        object.__setattr__(self, "mz", mz[order])
        for name in ("intensity", "signal_to_noise", "mz_error"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, column(getattr(self, name), name))
        if known := self.consensus:
            count = column(known.count, "count").astype(np.int32)
            rank = column(known.rank, "rank").astype(np.int32)
            mz_sd = column(known.mz_sd, "mz_sd")
            out_of_range = (count < 1) | (count > known.size) | (mz_sd < 0)
            if not 0 < known.size < 2**31 or out_of_range.any():
                raise ValueError("a consensus peak's count or mass spread is out of range")
            in_order = replace(known, count=count, rank=rank, mz_sd=mz_sd)
            object.__setattr__(self, "consensus", in_order)

    def __len__(self) -> int:
        return len(self.mz)

    def __repr__(self) -> str:
        return f"<Spectrum {self.name!r}, {len(self)} points>"


def _finite(values: np.ndarray, what: str) -> np.ndarray:
    with np.errstate(invalid="ignore"):  # damaged bytes may spell a NaN, which is refused below
        array = np.array(values, dtype=np.float64)
    if array.ndim != 1:
        raise ValueError(f"{what} must be a flat list of numbers")
    if not (np.abs(array) <= _MAX_VALUE).all():
        raise ValueError(f"one {what} value is not a finite number up to {_MAX_VALUE:g}")
    return array
