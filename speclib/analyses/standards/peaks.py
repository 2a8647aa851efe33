"""The shape of a peak: a Gaussian, of whose area some shares have moved into tails.

The tails have fixed forms that scale with the Gaussian's width. The shape is then linear in their
shares, so a fit stays well behaved where a share is 0, as a fitted decay length would not.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numba import njit
from scipy.special import log_ndtr

MAX_SHIFT = 0.45  # Th. A pattern further off could be mistaken for one that is an isotope away.
_MAX_WIDTH = 0.6  # Th
# Exponentially modified Gaussians decay over so many widths. A negative one is in front.
_DECAYS = (1.0, 2.5, 6.0, -1.0, -2.5)
TAILS = len(_DECAYS) + 1  # The last is a Lorentzian, which has wings on both sides.
_STEPS = 24  # of the tables, in one width
_REACH = 40  # widths on each side, for a peak with tails
_GAUSSIAN_REACH = 6
_GRID = np.arange(-_REACH * _STEPS, _REACH * _STEPS + 1) / _STEPS


class Shape(NamedTuple):
    shift: float  # of the Gaussian's centre, in Th
    width: float  # its standard deviation
    tails: np.ndarray = np.zeros(TAILS)  # the share of the area in each

    @property
    def summit(self) -> float:
        """How far above its mass a peak is highest."""
        return self.shift + self.width * float(_GRID[_density(self).argmax()])

    @property
    def height(self) -> float:
        """Of a peak whose area is 1."""
        return float(_density(self).max()) / self.width

    def bounded(self, spacing: float) -> "Shape":
        """Return the nearest shape that is allowed where points lie `spacing` apart."""
        shift = min(max(self.shift, -MAX_SHIFT), MAX_SHIFT)
        return Shape(shift, min(max(self.width, spacing / 2), _MAX_WIDTH), self.tails)

    def draw(
        self,
        mz: np.ndarray,
        centres: np.ndarray,
        areas: np.ndarray,
        owners: np.ndarray | None = None,
    ) -> np.ndarray:
        """Return the sum of each owner's peaks at `mz`, as [point, owner]. By default, of all."""
        owners = np.zeros(len(areas), int) if owners is None else owners
        table = self._trimmed(_density(self)[:, None])
        return _spread(mz, centres + self.shift, areas, owners, self.width, table)

    def derivatives(
        self, mz: np.ndarray, centres: np.ndarray, areas: np.ndarray, by_tails: bool
    ) -> np.ndarray:
        """Return those of all peaks' sum: by the shift, the log of the width and each tail."""
        density = _density(self)
        slope = np.gradient(density, 1 / _STEPS)
        table = np.column_stack([-slope / self.width, -density - _GRID * slope])
        table = np.column_stack([table, _forms()[1]]) if by_tails else self._trimmed(table)
        return _spread(
            mz, centres + self.shift, areas, np.zeros(len(areas), int), self.width, table
        )

    def _trimmed(self, table: np.ndarray) -> np.ndarray:
        cut = (_REACH - _GAUSSIAN_REACH) * _STEPS
        return table if self.tails.any() else table[cut:-cut]


def _density(shape: Shape) -> np.ndarray:
    gaussian, changes = _forms()
    return gaussian + changes @ shape.tails


@cache
def _forms() -> tuple[np.ndarray, np.ndarray]:
    """Return the Gaussian on the grid, and a column for each tail's difference from it."""
    gaussian = np.exp(-0.5 * _GRID**2) / np.sqrt(2 * np.pi)
    forms = []
    for decay in _DECAYS:
        along, rate = _GRID * np.sign(decay), 1 / abs(decay)
        forms.append(rate * np.exp(rate * rate / 2 - rate * along + log_ndtr(along - rate)))
    half = np.sqrt(2 * np.log(2))  # the Gaussian's half width at half height
    forms.append(half / np.pi / (_GRID**2 + half**2))
    return gaussian, np.column_stack(forms) - gaussian[:, None]


@njit(cache=True, nogil=True)
def _spread(
    mz: np.ndarray,
    centres: np.ndarray,
    areas: np.ndarray,
    owners: np.ndarray,
    width: float,
    table: np.ndarray,
) -> np.ndarray:
    """Add up a copy of the table's columns at each centre, in columns from its owner's on."""
    rows, columns = table.shape
    sums = np.zeros((len(mz), owners.max() + columns))
    reach = (rows - 1) / 2 / _STEPS * width
    scale = _STEPS / width
    for peak in range(len(centres)):
        start = centres[peak] - reach
        size = areas[peak] / width
        for point in range(np.searchsorted(mz, start), np.searchsorted(mz, start + 2 * reach)):
            place = (mz[point] - start) * scale
            row = min(int(place), rows - 2)
            beyond = place - row
            for column in range(columns):
                value = table[row, column] * (1 - beyond) + table[row + 1, column] * beyond
                sums[point, owners[peak] + column] += size * value
    return sums
