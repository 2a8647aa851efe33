"""The correlation at each shift and charge, summed over any number of spectra."""

from typing import NamedTuple

import numpy as np

from speclib.analyses.shifts.pairs import Pairs

_CHARGES = 8  # A key is its bin times this, plus its charge.
_MAX_WAITING = 500  # spectra whose pairs are not yet in the sums


class Shift(NamedTuple):
    mz: float  # the difference in m/z
    charge: int  # 0 if unknown
    score: float  # the mean correlation over the spectra
    pairs: int


class Tally:
    """Sums over bins of shifts. A bin is half as wide as the tolerance, which is `width`."""

    def __init__(self, max_shift: float, width: float) -> None:
        self._bin_width = max(width / 2, max_shift / 50_000)
        self._spectra = 0
        self._keys = np.zeros(0, int)
        # For each key: the sum of products, the sum of products times shifts, and the pairs.
        self._sums = np.zeros((3, 0))
        self._waiting_keys: list[np.ndarray] = []
        self._waiting_values: list[np.ndarray] = []

    def add(self, pairs: Pairs) -> None:
        """Add the pairs of one spectrum."""
        keys = _CHARGES * np.floor(pairs.shift / self._bin_width).astype(int) + pairs.charge
        values = [pairs.product, pairs.product * pairs.shift, np.ones(len(keys))]
        self._waiting_keys.append(keys)
        self._waiting_values.append(np.array(values))
        self._spectra += 1
        if len(self._waiting_keys) > _MAX_WAITING:
            self._sum_waiting()

    def _sum_waiting(self) -> None:
        keys = np.hstack([self._keys, *self._waiting_keys])
        values = np.hstack([self._sums, *self._waiting_values])
        self._keys, place = np.unique(keys, return_inverse=True)
        self._sums = np.array([np.bincount(place, row) for row in values])
        self._waiting_keys.clear()
        self._waiting_values.clear()

    def strongest(self, top: int) -> list[Shift]:
        """Return the strongest shifts. Each sums three bins, and hides weaker ones near it."""
        self._sum_waiting()
        bins = self._keys // _CHARGES
        centres = np.unique(bins)
        low, high = np.searchsorted(bins, [centres - 1, centres + 2])
        running = np.append(0, np.cumsum(self._sums[0]))
        shifts: list[Shift] = []
        hidden: set[int] = set()
        for i in np.argsort(running[low] - running[high], kind="stable"):
            if len(shifts) == top:
                break
            if centres[i] not in hidden:
                hidden.update(range(centres[i] - 3, centres[i] + 4))
                shifts.append(self._shift(slice(low[i], high[i])))
        return shifts

    def _shift(self, span: slice) -> Shift:
        """Join these keys. The shift has a charge if one gives over a third of its correlation."""
        total, moment, count = self._sums[:, span].sum(axis=1).tolist()
        by_charge = np.bincount(self._keys[span] % _CHARGES, self._sums[0, span], _CHARGES)[1:]
        charge = int(by_charge.argmax()) + 1 if by_charge.max() > total / 3 else 0
        return Shift(moment / total, charge, total / self._spectra, int(count))
