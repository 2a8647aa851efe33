"""The taxa that a bone is compared with, and the peptide that each has for each marker."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from speclib.taxa.lineages import Lineage

UNKNOWN = -1  # in place of a peptide's number
OXYGEN = 15.994915
DEAMIDATION = 0.984016
SAME_MASS = 0.15  # Da: closer masses cannot be told apart


class Form(NamedTuple):
    """A peptide with one number of hydroxyprolines."""

    mz: float
    sd: float = 0.0  # Da: how far off the mass may be, because it was rounded
    weight: float = 1.0  # how usual this form is, beside the peptide's most usual one


class Peptide(NamedTuple):
    forms: tuple[Form, ...]
    deamidates: bool = True  # it has, or may have, an asparagine or a glutamine
    visibility: float = 1.0  # how often it is seen, beside an established marker

    @property
    def masses(self) -> list[float]:
        """The masses of its usual forms."""
        return [form.mz for form in self.forms if form.weight == 1]


class Taxon(NamedTuple):
    lineage: Lineage  # ending in its own name
    peptides: Mapping[str, Peptide]  # by marker, for the markers that are known

    @property
    def name(self) -> str:
        return self.lineage[-1]


class Panel:
    """Taxa and markers as arrays. `table[taxon, marker]` is a peptide's number, or UNKNOWN.

    The arrays of forms have a row for each peptide, padded with forms of weight 0.
    """

    def __init__(self, taxa: Iterable[Taxon]) -> None:
        self.taxa = sorted(taxa, key=lambda taxon: (taxon.lineage, sorted(taxon.peptides.items())))
        distinct = {pair for taxon in self.taxa for pair in taxon.peptides.items()}
        pairs = sorted(distinct, key=lambda pair: (pair[1], pair[0]))
        self.markers = list(dict.fromkeys(marker for marker, _ in pairs))  # the lightest first
        self.peptides = [peptide for _, peptide in pairs]
        column = {marker: i for i, marker in enumerate(self.markers)}
        number = {pair: i for i, pair in enumerate(pairs)}
        self.marker_of = np.array([column[marker] for marker, _ in pairs])
        self.table = np.full((len(self.taxa), len(self.markers)), UNKNOWN)
        for row, taxon in enumerate(self.taxa):
            for marker, peptide in taxon.peptides.items():
                self.table[row, column[marker]] = number[marker, peptide]
        self.known = self.table != UNKNOWN
        self.holders = np.bincount(self.table[self.known])  # of each peptide

        widest = max(2, *(len(peptide.forms) for peptide in self.peptides))
        forms = np.zeros((len(pairs), widest, len(Form._fields)))
        for row, peptide in enumerate(self.peptides):
            forms[row] = peptide.forms[0]._replace(weight=0)
            forms[row, : len(peptide.forms)] = peptide.forms
        self.mz, self.sd, self.weight = forms.transpose(2, 0, 1)
        self.deamidates = np.array([peptide.deamidates for peptide in self.peptides])
        self.visibility = np.array([peptide.visibility for peptide in self.peptides])

    def calibrants(self) -> np.ndarray:
        """Return the usual masses of the well-seen peptides, once for each taxon that has them."""
        usual = (self.weight == 1) & (self.visibility >= 0.5)[:, None]
        return np.repeat(self.mz[usual], self.holders[usual.nonzero()[0]])

    def differ(self, peptides: np.ndarray, others: np.ndarray) -> np.ndarray:
        """Return whether pairs of peptides of one marker are both known, and can be told apart."""
        alike = self._alike[peptides, self._place_in_marker[others]]
        return ~alike & (peptides != UNKNOWN) & (others != UNKNOWN)

    @cached_property
    def _place_in_marker(self) -> np.ndarray:
        places = np.zeros(len(self.peptides), int)
        for marker in range(len(self.markers)):
            own = self.marker_of == marker
            places[own] = np.arange(own.sum())
        return places

    @cached_property
    def _alike(self) -> np.ndarray:
        """For each peptide and each one of its marker, whether one has all the other's masses."""
        alike = np.zeros((len(self.peptides), self._place_in_marker.max() + 1), bool)
        for marker in range(len(self.markers)):
            own = np.flatnonzero(self.marker_of == marker)
            usual = np.where(self.weight[own] == 1, self.mz[own], np.nan)
            for peptide, masses in zip(own, usual, strict=True):
                close = np.abs(usual[:, :, None] - masses[~np.isnan(masses)]) < SAME_MASS
                has_mine = close.any(axis=1).all(axis=1)
                has_theirs = (close.any(axis=2) | np.isnan(usual)).all(axis=1)
                alike[peptide, : len(own)] = has_mine | has_theirs
        return alike
