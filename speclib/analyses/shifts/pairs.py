"""The correlation of a spectrum as pairs of peaks. It needs no grid, and knows their charges.

Isotope peaks are first gathered into their envelopes. Otherwise the strongest shifts would be
the spacing of isotopes, and each true shift would also show a dalton higher and lower.
"""

from typing import NamedTuple

import numpy as np

from speclib.picking.envelopes import find_envelopes
from speclib.spectra.peaklists import PeakLists, ranges

# Only this many of the tallest peaks, and of the largest envelopes, are used.
_MAX_PEAKS = 1500
_MAX_SPECIES = 100
MIN_SHIFT = 2.5  # Da. Closer peaks are isotopes, or parts of one peak.


class Species(NamedTuple):
    """Monoisotopic peaks. The squares of the weights add up to 1."""

    mz: np.ndarray
    charge: np.ndarray  # 0 if unknown
    weight: np.ndarray


class Pairs(NamedTuple):
    light: np.ndarray  # m/z
    heavy: np.ndarray  # m/z
    charge: np.ndarray  # 0 if unknown
    product: np.ndarray  # of the two weights. The products add up to the correlation.

    def take(self, rows: np.ndarray) -> "Pairs":
        return Pairs(*(column[rows] for column in self))

    @property
    def shift(self) -> np.ndarray:
        return self.heavy - self.light


def species(mz: np.ndarray, height: np.ndarray, width: float) -> Species:
    """Return one peak for each isotope envelope. `width` is the tolerance in m/z."""
    peaks = PeakLists(np.array([0, len(mz)]), mz, height).tallest(_MAX_PEAKS)
    places = np.arange(len(peaks.mz) + 1)
    widths = np.full(len(peaks.mz), min(width, 0.15))
    envelopes = find_envelopes(peaks, places, places[:-1], peaks.mz, widths)
    kept = np.sort(np.argsort(-envelopes.volume, kind="stable")[:_MAX_SPECIES])
    volume = envelopes.volume[kept]
    # At a wide tolerance, any near neighbour passes for the isotope of a high charge.
    charge = np.where(envelopes.charge[kept] <= max(2, 0.25 / width), envelopes.charge[kept], 0)
    return Species(peaks.mz[envelopes.seed[kept]], charge, np.sqrt(volume / volume.sum()))


def pairs(
    first: Species, second: Species | None, max_shift: float, least: float = MIN_SHIFT
) -> Pairs:
    """Pair the peaks of two spectra, within `max_shift` and where their charges may agree.

    A shift is the second peak's m/z less the first's, so it may be negative. Without `second`,
    each peak of `first` is paired with the heavier ones of the same spectrum, if their masses
    differ by more than `least`.
    """
    other = first if second is None else second
    min_shift = least / 5 if second is None else -max_shift
    low = np.searchsorted(other.mz, first.mz + min_shift)
    count = np.maximum(np.searchsorted(other.mz, first.mz + max_shift) - low, 0)
    i = np.repeat(np.arange(len(low)), count)
    j = ranges(low, count)
    ours = first.charge[i]
    theirs = other.charge[j]
    product = first.weight[i] * other.weight[j]
    found = Pairs(first.mz[i], other.mz[j], np.maximum(ours, theirs), product)
    kept = (ours == theirs) | (ours * theirs == 0)
    if second is None:
        kept &= found.shift * np.maximum(np.minimum(ours, theirs), 1) > least
    return found.take(kept)


def carriers(found: Pairs, mass: float, width: float) -> Pairs:
    """Return the pairs that lie `mass` apart, which make the paper's convolution map.

    A pair of unknown charge gets the one from 1 to 3 that fits best.
    """
    best_fit = np.clip(np.rint(mass / found.shift), 1, 3)
    charge = np.where(found.charge, found.charge, best_fit).astype(int)
    return found._replace(charge=charge).take(np.abs(found.shift - mass / charge) <= width)
