"""The same correlation on peaks, which needs no grid, and knows each peak's charge.

A spectrum's isotope peaks are first gathered into their envelopes. Else the strongest shifts
would be their spacing, and each true shift would come with one a dalton more and less.
"""

from typing import NamedTuple

import numpy as np

from speclib.chemistry.peptides import Peptide
from speclib.msms.ions import SERIES, annotate, ions
from speclib.picking.envelopes import find_envelopes
from speclib.spectra.peaklists import PeakLists, ranges
from speclib.spectra.tolerance import Tolerance

_PEAKS, _SPECIES = 1500, 100  # the tallest, that are used
_LEAST = 2.5  # Da: closer peaks are isotopes, or parts of one peak


class Species(NamedTuple):
    """Monoisotopic peaks. The squares of the weights add up to 1."""

    mz: np.ndarray
    charge: np.ndarray  # 0 if unknown
    weight: np.ndarray


class Pairs(NamedTuple):
    light: np.ndarray
    heavy: np.ndarray
    charge: np.ndarray
    product: np.ndarray  # these add up to the correlation

    def take(self, rows: np.ndarray) -> "Pairs":
        return Pairs(*(column[rows] for column in self))

    @property
    def shift(self) -> np.ndarray:
        return self.heavy - self.light


def species(mz: np.ndarray, height: np.ndarray, width: float) -> Species:
    peaks = PeakLists(np.array([0, len(mz)]), mz, height).tallest(_PEAKS)
    each = np.arange(len(peaks.mz) + 1)
    found = find_envelopes(
        peaks, each, each[:-1], peaks.mz, np.full(len(peaks.mz), min(width, 0.15))
    )
    kept = np.sort(np.argsort(-found.volume, kind="stable")[:_SPECIES])
    volume = found.volume[kept]
    # At a wide tolerance, any near neighbour passes for the isotope of a high charge.
    charge = np.where(found.charge[kept] <= max(2, 0.25 / width), found.charge[kept], 0)
    return Species(peaks.mz[found.seed[kept]], charge, np.sqrt(volume / volume.sum()))


def pairs(a: Species, b: Species | None, max_shift: float) -> Pairs:
    """Peaks of `b` less those of `a`, where their charges may agree. Without `b`, of `a` itself."""
    other = a if b is None else b
    low = np.searchsorted(other.mz, a.mz + (0.5 if b is None else -max_shift))
    count = np.maximum(np.searchsorted(other.mz, a.mz + max_shift) - low, 0)
    i, j = np.repeat(np.arange(len(low)), count), ranges(low, count)
    ours, theirs = a.charge[i], other.charge[j]
    found = Pairs(a.mz[i], other.mz[j], np.maximum(ours, theirs), a.weight[i] * other.weight[j])
    apart = (found.shift * np.maximum(np.minimum(ours, theirs), 1) > _LEAST) | (b is not None)
    return found.take(((ours == theirs) | (ours * theirs == 0)) & apart)


class Tally:
    """The correlation at each shift and charge, summed over any number of spectra."""

    def __init__(self, max_shift: float, width: float) -> None:
        self._step, self._spectra = max(width / 2, max_shift / 50_000), 0
        self._keys = np.zeros(0, int)  # 8 * bin + charge
        self._sums = np.zeros((3, 0))  # of the products, of those times their shifts, and pairs
        self._waiting: list[tuple[np.ndarray, np.ndarray]] = []

    def add(self, found: Pairs) -> None:
        keys = 8 * np.floor(found.shift / self._step).astype(int) + found.charge
        values = found.product, found.product * found.shift, np.ones(len(keys))
        self._waiting.append((keys, np.array(values)))
        self._spectra += 1
        if len(self._waiting) > 500:
            self._gather()

    def _gather(self) -> None:
        keys, values = map(np.hstack, zip((self._keys, self._sums), *self._waiting, strict=True))
        self._keys, place = np.unique(keys, return_inverse=True)
        self._sums, self._waiting = np.array([np.bincount(place, x) for x in values]), []

    def strongest(self, top: int) -> list[tuple[float, int, float, int]]:
        """Shift, charge (0 if unknown), mean correlation and pairs, within the width."""
        self._gather()
        bins, charges = np.divmod(self._keys, 8)
        centres = np.unique(bins)
        low, high = np.searchsorted(bins, [centres - 1, centres + 2])
        running = np.append(0, np.cumsum(self._sums[0]))
        found: list[tuple[float, int, float, int]] = []
        taken: set[int] = set()
        for k in np.argsort(running[low] - running[high], kind="stable"):
            if len(found) == top:
                break
            if centres[k] not in taken:
                taken.update(range(centres[k] - 3, centres[k] + 4))
                near = slice(low[k], high[k])
                total, moment, count = self._sums[:, near].sum(axis=1).tolist()
                known = np.bincount(charges[near], self._sums[0, near], 8)[1:]
                charge = int(known.argmax()) + 1 if known.max() > total / 3 else 0
                found.append((moment / total, charge, total / self._spectra, int(count)))
        return found


def carriers(found: Pairs, mass: float, width: float) -> Pairs:
    """The convolution map: pairs this mass apart at their charge or, without one, any up to 3."""
    charge = np.where(
        found.charge, found.charge, np.clip(np.rint(mass / found.shift), 1, 3)
    ).astype(int)
    return found._replace(charge=charge).take(np.abs(found.shift - mass / charge) <= width)


def locate(
    found: Pairs, peptide: Peptide, carried: float, tolerance: Tolerance
) -> tuple[list[str | None], str | None]:
    """The ion behind each pair, and the residues that most of those ions have in common."""
    known = ions(peptide.masses(), 3)
    whole = (1, 2, 3, 4)
    mz = np.append(known.mz + carried / known.charge, [peptide.mz(z) + carried / z for z in whole])
    names = [f"{SERIES[s]}{n}" for s, n in zip(known.series, known.number, strict=True)] + [
        "precursor"
    ] * 4
    charges, votes, labels = (
        np.append(known.charge, whole),
        np.zeros(len(peptide)),
        list[str | None](),
    )
    for heavy, charge, product in zip(*found[1:], strict=True):
        (ion,) = annotate(np.array([heavy]), np.where(charges == charge, mz, 0), tolerance)
        labels.append(names[ion] if ion >= 0 else None)
        if 0 <= ion < len(known.mz):
            votes[
                slice(-known.number[ion], None)
                if known.series[ion] == 2
                else slice(known.number[ion])
            ] += product
    best = np.flatnonzero(votes >= votes.max() * (1 - 1e-9))
    first, last = (f"{peptide.residues[k]}{k + 1}" for k in best[[0, -1]])
    return labels, None if not votes.any() else first if first == last else f"{first}-{last}"
