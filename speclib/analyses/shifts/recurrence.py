"""Whether more peaks lie a shift apart than lie decoy shifts apart."""

from collections.abc import Sequence

import numpy as np

from speclib.analyses.shifts.decoys import STEP, p_value, scored
from speclib.analyses.shifts.names import naming_width
from speclib.analyses.shifts.pairs import MIN_SHIFT, Pairs

_DECOYS = 200
_COLUMNS = _DECOYS + 1
REACH = STEP * (_DECOYS + 4)  # in m/z. Pairs are needed this far beyond the shifts under test.
# The pairs whose lighter peaks lie in one stretch of m/z count as one piece of evidence. So a pair
# counts once, however many scans or replicates repeat it, and however many isotope peaks it has.
_STRETCH = 7.3
_STRETCHES = 256  # Higher m/z start again at the first.
_CHARGES = 8
_SINGLY_CHARGED = 300  # A peak below this m/z has one charge, unless its isotopes show more.
_GRAINS = 4  # Shifts are rounded to this many steps in a tolerance.
_MAX_WAITING = 2_000_000  # pairs that are not yet merged


class Recurrence:
    """The pairs of any number of spectra. `width` is the tolerance in m/z."""

    def __init__(self, width: float) -> None:
        self._width = width
        # Each part has the rows shift, stretch, charge and product.
        self._parts = [np.zeros((4, 0))]
        self._waiting = 0
        # The widest shift that each stretch has room for, before the spectra end.
        self._room = np.full(_STRETCHES, -np.inf)

    def add(self, pairs: Pairs) -> None:
        stretch = pairs.light // _STRETCH % _STRETCHES
        np.maximum.at(self._room, stretch.astype(int), pairs.heavy.max(initial=0) - pairs.light)
        # Shifts are rounded now, so that the result does not depend on when they are merged.
        grain = self._width / _GRAINS
        shift = np.rint(pairs.shift / grain) * grain
        charge = np.where((pairs.charge == 0) & (pairs.light < _SINGLY_CHARGED), 1, pairs.charge)
        self._parts.append(np.array([shift, stretch, charge, pairs.product]))
        self._waiting += len(stretch)
        if self._waiting > max(_MAX_WAITING, self._parts[0].shape[1]):
            self._merge()

    def _merge(self) -> None:
        """Sum the pairs that differ in nothing but their product."""
        pairs = np.hstack(self._parts)
        shift, stretch, charge, product = pairs
        keys = (np.rint(_GRAINS * shift / self._width) * _STRETCHES + stretch) * _CHARGES + charge
        _, first, place = np.unique(keys, return_index=True, return_inverse=True)
        self._parts = [np.vstack([pairs[:3, first], np.bincount(place, product)])]
        self._waiting = 0

    def p_value_at_any_charge(self, mass: float) -> float:
        """Return the p-value of a difference in mass within spectra, whose charge is not known."""
        return self.p_value(mass, (1, 2, 3))

    def p_value(self, mass: float, charges: Sequence[int], signed: bool = False) -> float:
        """Return the p-value of a difference in mass, seen at any of these charges.

        A charge of 0 takes `mass` for an m/z, and any pair. Shifts are `signed` between spectra.
        """
        if len(self._parts) > 2:
            self._merge()
        shift, stretch, charge, product = self._parts[-1]
        heights = np.zeros(_STRETCHES * _COLUMNS)
        widest = np.full(_COLUMNS, -np.inf)  # each column's shift in m/z, at its lowest charge
        for tried in charges:
            centre = mass / (tried or 1)
            room_below = _DECOYS if signed else max(int((centre - MIN_SHIFT) / STEP), 0)
            below = min(room_below, _DECOYS // 2)
            steps = np.rint((shift - centre) / STEP)
            near = np.abs(shift - centre - steps * STEP) <= naming_width(self._width, tried or 1)
            near &= (steps >= -below) & (steps <= _DECOYS - below)
            near &= (charge == tried) | (charge * tried == 0)
            cells = stretch[near] * _COLUMNS + steps[near] % _COLUMNS
            heights += np.bincount(cells.astype(int), product[near], len(heights))
            tested = np.arange(-below, _COLUMNS - below)
            widest[tested] = np.maximum(widest[tested], centre + STEP * tested)
        table = heights.reshape(_STRETCHES, -1)
        kept = table.any(axis=1)
        possible = widest <= self._room[kept, None] + self._width
        return p_value(scored(_filled(table[kept].astype(np.float32), possible)))


def _filled(table: np.ndarray, possible: np.ndarray) -> np.ndarray:
    """Fill the cells that lie past the end of the spectra with the others of their row, in turn.

    Left empty, they would be decoys that any shift beats.
    """
    possible[:, 0] = True
    counts = possible.sum(axis=1)
    rows, columns = np.nonzero(~possible)
    starts = np.cumsum(counts) - counts
    table[rows, columns] = table[possible][starts[rows] + columns % counts[rows]]
    return table
