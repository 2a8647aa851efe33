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
# The centres and widths of Gaussians that reshape the top, the flanks and the foot, in widths.
# They are compact, since long tails that stand in for a shoulder trade area with the baseline.
_BUMPS = ((0, 0.6), (-1, 0.6), (1, 0.6), (-2.3, 0.9), (2.3, 0.9), (4.2, 1.4), (0, 4))
_DECAY = 6.0  # widths, of the one long tail: an exponentially modified Gaussian
TAILS = len(_BUMPS) + 1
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

    def by_offsets(
        self, mz: np.ndarray, centres: np.ndarray, areas: np.ndarray, owners: np.ndarray
    ) -> np.ndarray:
        """Return the derivative of each owner's peaks by a shift of its own, in widths."""
        table = self._trimmed(-np.gradient(_density(self), 1 / _STEPS)[:, None])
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
    gaussian = _gaussian(0, 1)
    rate = 1 / _DECAY
    tail = rate * np.exp(rate * rate / 2 - rate * _GRID + log_ndtr(_GRID - rate))
    forms = [*(_gaussian(centre, width) for centre, width in _BUMPS), tail]
    return gaussian, np.column_stack(forms) - gaussian[:, None]


def _gaussian(centre: float, width: float) -> np.ndarray:
    return np.exp(-0.5 * ((_GRID - centre) / width) ** 2) / (width * np.sqrt(2 * np.pi))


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
