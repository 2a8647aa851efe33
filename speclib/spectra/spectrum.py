"""One spectrum, as a file gives it."""

from dataclasses import KW_ONLY, dataclass

import numpy as np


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
    ms_level: int | None = None
    precursor_mz: float | None = None
    charge: int | None = None
    retention_time: float | None = None  # seconds

    def __post_init__(self) -> None:
        mz = _finite(self.mz, "m/z")
        if len(mz) and mz.min() < 0:
            raise ValueError(f"m/z {mz.min():g} is negative")
        intensity = None if self.intensity is None else _finite(self.intensity, "intensity")
        if intensity is not None and len(intensity) != len(mz):
            raise ValueError(f"there are {len(mz)} masses but {len(intensity)} intensities")
        if (mz[1:] <= mz[:-1]).any():
            order = np.argsort(mz) if intensity is None else np.lexsort((intensity, mz))
            mz = mz[order]
            intensity = None if intensity is None else intensity[order]
        object.__setattr__(self, "mz", mz)
        object.__setattr__(self, "intensity", intensity)

    def __len__(self) -> int:
        return len(self.mz)

    def __repr__(self) -> str:
        return f"<Spectrum {self.name!r}, {len(self)} points>"


def _finite(values: np.ndarray, what: str) -> np.ndarray:
    array = np.array(values, dtype=np.float64)
    if array.ndim != 1:
        raise ValueError(f"{what} must be a flat list of numbers")
    if not np.isfinite(array).all():
        raise ValueError(f"an {what} is not a finite number")
    return array
