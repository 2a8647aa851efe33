"""Pairs of features that may be one ion, and decoy pairs, which can only be chance."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from speclib.errors import SettingError
from speclib.spectra.tolerance import Tolerance

DECOYS = 20
_MOST_PAIRS = 4_000_000
# Peptides' masses gather at multiples of this, so a shift by it keeps their chance of meeting.
_NOMINAL = 1.000495


class Ions(NamedTuple):
    """The features of a run, or the means of groups of features."""

    mz: np.ndarray
    charge: np.ndarray  # 0 if unknown
    rt: np.ndarray
    height: np.ndarray  # the logarithm of the intensity, or NaN if unknown
    size: np.ndarray  # the number of features behind each, less those that are in doubt

    def take(self, rows: np.ndarray) -> "Ions":
        return Ions(*(column[rows] for column in self))


class Pairs(NamedTuple):
    ours: np.ndarray  # places among the features of a run
    theirs: np.ndarray  # places among the ions with which it is compared

    def take(self, rows: np.ndarray) -> "Pairs":
        return Pairs(self.ours[rows], self.theirs[rows])


class Window(NamedTuple):
    """How far apart the two features of a pair may be."""

    tolerance: Tolerance
    reach: float  # seconds

    def pairs(self, run: Ions, other: Ions) -> Pairs:
        """Return the pairs that lie within the window, unless their charges are known to differ."""
        ours, theirs = self._tree(run), self._tree(other)
        may_be_many = len(run.mz) * len(other.mz) > _MOST_PAIRS
        if may_be_many and ours.count_neighbors(theirs, 1, p=np.inf) > _MOST_PAIRS:
            raise SettingError(
                f"the tolerances give more than the limit of {_MOST_PAIRS:,} pairs for one run"
            )
        near = ours.sparse_distance_matrix(theirs, 1, p=np.inf, output_type="ndarray")
        pairs = Pairs(near["i"], near["j"])
        one, another = run.charge[pairs.ours], other.charge[pairs.theirs]
        return pairs.take((one == another) | (one * another == 0))

    def errors(self, mz: np.ndarray, other: np.ndarray) -> np.ndarray:
        """Return how far each of `other` lies above `mz`, in tolerances."""
        return self.tolerance.scale(other) - self.tolerance.scale(mz)

    def decoys(self, run: Ions) -> list[Ions]:
        """Return copies of a run with wrong masses, beyond the tolerance and the isotope peaks."""
        step = np.ceil(2 * self.tolerance.width(run.mz))
        shifts = [_NOMINAL * (3 + step * k) for k in range(1, DECOYS // 2 + 1)]
        moved = [np.abs(run.mz + sign * shift) for shift in shifts for sign in (-1, 1)]
        return [run._replace(mz=mz) for mz in moved]

    def _tree(self, ions: Ions) -> KDTree:
        points = np.column_stack([self.tolerance.scale(ions.mz), ions.rt / self.reach])
        return KDTree(points, balanced_tree=False, compact_nodes=False)
