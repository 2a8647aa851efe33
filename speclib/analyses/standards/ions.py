"""The isotope peaks of a peptide's ion, at any purity of its label."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from speclib.chemistry.isotopes import Pattern, labels_of, molecule_pattern, with_impure_labels
from speclib.chemistry.peptides import Peptide

USUAL_PURITY = 0.99
LEAST_PURITY = 0.5
_LOW_PURITY = 0.96  # An ion of unknown purity is given room for the peaks that it has at this one.
_DOUBTFUL_PURITY = 0.9  # Labels are sold purer, so a lower fit may be of a neighbour in front.
_MARGIN = 2.0  # Th of baseline around a pattern
_TRACE = 3e-4  # A peak with a smaller share of its pattern is left out.


class Ion(NamedTuple):
    mz: np.ndarray  # of its isotope peaks
    share: np.ndarray  # of the whole pattern, in each peak
    purity: float  # the share of its labelled atoms that are heavy
    is_open: bool  # whether that purity is only a start, from which to fit it
    window: tuple[float, float]  # the range of m/z that is fitted for it
    charge: int
    pure_mz: float  # monoisotopic, with every label heavy
    pure: Pattern
    labels: Mapping[str, int]

    @classmethod
    def of(cls, peptide: Peptide, charge: int = 1, purity: float | None = 1.0) -> "Ion":
        """Return the peptide's ion. A `purity` of None is to be fitted, if there is a label."""
        atoms = peptide.composition()
        labels = labels_of(atoms)
        none = np.empty(0)
        is_open = bool(labels) and purity is None
        pure = molecule_pattern(atoms)
        ion = cls(none, none, 1.0, is_open, (0, 0), charge, peptide.mz(charge), pure, labels)
        ion = ion.at((purity or USUAL_PURITY) if labels else 1.0)
        low = ion.mz[0]
        if is_open:
            impure = ion.at(_LOW_PURITY)
            low = min(low, impure.mz[impure.share > 0.01][0])
        return ion._replace(window=(low - _MARGIN, ion.mz[-1] + _MARGIN / 2))

    def at(self, purity: float) -> "Ion":
        """Return the ion at another purity."""
        share, shift = with_impure_labels(self.pure, self.labels, purity)
        seen = _seen(share)
        mz = self.pure_mz + shift[seen] / self.charge
        return self._replace(mz=mz, share=share[seen], purity=purity)

    def by_purity(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the m/z of peaks, and the derivatives of their shares by the purity."""
        step = 1e-5
        share, _ = with_impure_labels(self.pure, self.labels, self.purity)
        lower, shift = with_impure_labels(self.pure, self.labels, self.purity - step)
        slope = (share - lower) / step
        seen = _seen(np.abs(slope))
        return self.pure_mz + shift[seen] / self.charge, slope[seen]

    @property
    def has_low_purity(self) -> bool:
        return self.is_open and self.purity < _DOUBTFUL_PURITY

    @property
    def main(self) -> slice:
        """Its first three peaks, without those that only an impure label puts in front."""
        lightest = self.pure_mz + self.pure.shift[_seen(self.pure.abundance)][0] / self.charge
        first = np.searchsorted(self.mz, lightest - 0.5 / self.charge)
        first = min(first, self.share.argmax())
        return slice(first, first + 3)


def peaks_of(ions: Sequence[Ion]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the m/z of all isotope peaks, their shares, and the ion that each belongs to."""
    owners = np.repeat(np.arange(len(ions)), [len(ion.mz) for ion in ions])
    centres = np.concatenate([ion.mz for ion in ions])
    return centres, np.concatenate([ion.share for ion in ions]), owners


def _seen(share: np.ndarray) -> slice:
    tall = np.flatnonzero(share > _TRACE)
    if not len(tall):
        raise ValueError("the peptide is too heavy for its isotope pattern to be calculated")
    return slice(tall[0], tall[-1] + 1)
