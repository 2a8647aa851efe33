"""The columns of a peak matrix, and the alignment of any spectrum to them.

Labels play no part, so a test for differences between labels stays fair.
"""

from typing import NamedTuple

import numpy as np

from speclib.cleaning.background import evenly
from speclib.spectra.peaklists import PeakLists
from speclib.spectra.tolerance import Tolerance
from speclib.taxa.bundles import Bundles, Space, compare

_MOST_ANCHORS = 500
_UNRELATED = 0.3  # the best drift between spectra with a lower cosine is a matter of chance
_RIDGE = 1e-4  # keeps the mean drift of each family of anchors at 0
_SEEDS_PER_TOLERANCE = 8
_BLOCK = 2000  # spectra that are compared with the anchors at once


class Anchors(NamedTuple):
    """Some of a library's spectra, which fix its mass axis."""

    spectra: Bundles
    ppm: np.ndarray  # that bring each into line with the others
    space: Space

    @classmethod
    def of(cls, peaks: PeakLists, calibrated: np.ndarray, space: Space) -> "Anchors":
        """Find the drifts that best explain those of all pairs, by weighted least squares."""
        chosen = evenly(np.arange(len(peaks)), _MOST_ANCHORS)
        spectra = Bundles.single(peaks.take(chosen))
        cosines, pair_ppm = compare(spectra, spectra, space)
        weights = _weights(cosines)
        normal = np.diag(weights.sum(axis=1) + _RIDGE) - weights
        free = ~calibrated[chosen]
        ppm = np.zeros(len(chosen))
        ppm[free] = np.linalg.solve(normal[free][:, free], (weights * pair_ppm).sum(axis=1)[free])
        return cls(spectra, ppm, space)

    def aligned(self, peaks: PeakLists, calibrated: np.ndarray) -> PeakLists:
        """Move each uncalibrated spectrum to the anchors that are like it."""
        ppm = np.zeros(len(peaks))
        loose = np.flatnonzero(~calibrated & (len(self.space.drifts) > 1))
        for start in range(0, len(loose), _BLOCK):
            block = loose[start : start + _BLOCK]
            cosines, pair_ppm = compare(Bundles.single(peaks.take(block)), self.spectra, self.space)
            weights = _weights(cosines)
            ppm[block] = (weights * (pair_ppm + self.ppm)).sum(axis=1) / (
                weights.sum(axis=1) + _RIDGE
            )
        # The last digits depend on the other spectra of the block, and must not move a peak.
        return peaks.shifted(ppm.round())


def _weights(cosines: np.ndarray) -> np.ndarray:
    return (cosines.astype(np.float64) - _UNRELATED).clip(0) ** 2


def column_masses(peaks: PeakLists, tolerance: Tolerance) -> np.ndarray:
    """Return the masses at which aligned peaks crowd, at least one tolerance apart.

    Of two that are closer, the more crowded is kept.
    """
    mz = np.sort(peaks.mz)
    position = tolerance.scale(mz)
    seeds = position[np.unique(np.floor(position * _SEEDS_PER_TOLERANCE), return_index=True)[1]]
    low, high = np.searchsorted(position, [seeds - 0.5, seeds + 0.5])
    running = np.append(0, np.cumsum(mz))
    centres = (running[high] - running[low]) / (high - low)
    places = tolerance.scale(centres).tolist()
    taken: dict[int, int] = {}  # the seed that was chosen within each whole tolerance
    for seed in np.argsort(low - high, kind="stable").tolist():
        cell = int(places[seed])
        rivals = (taken[near] for near in (cell - 1, cell, cell + 1) if near in taken)
        if all(abs(places[rival] - places[seed]) >= 1 for rival in rivals):
            taken[cell] = seed
    return np.sort(centres[list(taken.values())])


def peak_matrix(peaks: PeakLists, masses: np.ndarray, tolerance: Tolerance) -> np.ndarray:
    """Return [spectrum, column] intensities, as percentages of each spectrum's total.

    A peak counts for the nearest column, if that is within the tolerance.
    """
    columns, position = tolerance.scale(masses), tolerance.scale(peaks.mz)
    nearest = np.searchsorted((columns[1:] + columns[:-1]) / 2, position)
    near = np.abs(columns[nearest] - position) <= 1
    share = 100 * peaks.intensity / peaks.spread(peaks.total(peaks.intensity))
    matrix = np.zeros((len(peaks), len(masses)))
    np.add.at(matrix, (peaks.owner[near], nearest[near]), share[near])
    return matrix
