"""How well a peptide's b and y ions are seen, with a shift and without it."""

from typing import NamedTuple

import numpy as np

from speclib.analyses.shifts.decoys import STEP, scored
from speclib.chemistry.isotopes import SPACING
from speclib.chemistry.peptides import Peptide
from speclib.chemistry.residues import WATER
from speclib.msms.ions import SERIES, ions
from speclib.spectra.tolerance import Tolerance

# Any ion may lose water, ammonia or carbon monoxide.
ORDINARY_LOSSES = np.array([WATER, 17.026549, 27.994915])
_SATELLITES = np.array([0, SPACING, 2 * SPACING, *-ORDINARY_LOSSES])
_MAX_PEAKS = 1500
_DECOYS = 100  # for each ion. More would reach where the spectrum is denser or sparser.


class Peaks(NamedTuple):
    mz: np.ndarray  # ascending
    height: np.ndarray

    def tallest(self) -> "Peaks":
        """Return at most `_MAX_PEAKS` peaks. More would be noise, and slow to match."""
        kept = np.sort(np.argsort(-self.height, kind="stable")[:_MAX_PEAKS])
        return Peaks(self.mz[kept], self.height[kept])

    def tallest_near(self, mz: np.ndarray, tolerance: Tolerance) -> np.ndarray:
        """Return the place of the tallest peak that matches each m/z, or -1."""
        width = tolerance.width(mz)
        low = np.searchsorted(self.mz, mz - width)
        high = np.searchsorted(self.mz, mz + width, "right")
        height = np.append(self.height, 0)
        best = np.full(mz.shape, -1)
        for offset in range(int((high - low).max(initial=0))):
            peak = np.where(low + offset < high, low + offset, -1)
            best = np.where(height[peak] > height[best], peak, best)
        return best

    def height_near(self, mz: np.ndarray, tolerance: Tolerance) -> np.ndarray:
        return np.append(self.height, 0)[self.tallest_near(mz, tolerance)]

    def without(self, mz: np.ndarray, charge: np.ndarray, tolerance: Tolerance) -> "Peaks":
        """Return the peaks that are neither these ions, nor isotopes or losses of those seen."""
        seen = self.tallest_near(mz, tolerance) >= 0
        known = np.sort((mz[seen] + _SATELLITES[:, None] / charge[seen]).ravel())
        kept = Peaks(known, np.ones(len(known))).tallest_near(self.mz, tolerance) < 0
        return Peaks(self.mz[kept], self.height[kept])


class Ladder(NamedTuple):
    """The b and y ions of the unmodified peptide, in order of their bonds."""

    mz: np.ndarray
    charge: np.ndarray
    bond: np.ndarray  # the residue before it, from 0
    is_y: np.ndarray

    @classmethod
    def of(cls, peptide: Peptide, max_charge: int) -> "Ladder":
        every = ions(peptide.masses(), max_charge)
        is_y = every.series == SERIES.index("y")
        bond = np.where(is_y, len(peptide) - every.number, every.number) - 1
        order = np.argsort(bond, kind="stable")
        order = order[every.series[order] != SERIES.index("a")]
        return cls(every.mz[order], every.charge[order], bond[order], is_y[order])

    def holding(self, first: int, last: int) -> np.ndarray:
        """Tell which ions hold any of the residues from `first` to `last`."""
        return np.where(self.is_y, self.bond < last, self.bond >= first)

    def moved(self, mass: float) -> np.ndarray:
        return self.mz + mass / self.charge


def ion_scores(peaks: Peaks, mz: np.ndarray, tolerance: Tolerance) -> np.ndarray:
    """Return the table of scores [ion, shift] for ions at these m/z, and for their decoys.

    Near an end of the spectrum, the decoys lie on the side where there are peaks.
    """
    if not len(peaks.mz):
        return np.zeros((len(mz), _DECOYS + 1), np.int64)
    room_below, room_above = (mz - peaks.mz[0]) // STEP, (peaks.mz[-1] - mz) // STEP
    above = np.maximum(np.minimum(room_above, _DECOYS // 2), _DECOYS - room_below).clip(0, _DECOYS)
    columns = np.arange(_DECOYS + 1)
    steps = np.where(columns <= above[:, None], columns, columns - _DECOYS - 1)
    return scored(peaks.height_near(mz[:, None] + STEP * steps, tolerance))
