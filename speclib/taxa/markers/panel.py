"""The taxa that a bone is compared with, and the peptide that each has for each marker."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from speclib.taxa.lineages import Lineage, implied_lineage
from speclib.taxa.markers.variants import FAMILIES, variants_of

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


def family_of(lineage: Lineage) -> Lineage:
    """Return the lineage down to its family, whose name ends in -idae, or () if it has none."""
    ends = [depth for depth, name in enumerate(lineage, 1) if name.casefold().endswith("idae")]
    return lineage[: ends[-1]] if ends else ()


def genus_of(lineage: Lineage) -> Lineage:
    """Return the lineage down to its genus, or all of it if its last name is no binomial."""
    genus = implied_lineage(lineage[-1])[:1]
    return lineage[: lineage.index(genus[0]) + 1] if genus and genus[0] in lineage else lineage


class Panel:
    """Taxa and markers as arrays. `table[taxon, marker]` is a peptide's number, or UNKNOWN.

    The arrays of forms have a row for each peptide, padded with forms of weight 0. The peptides
    include rivals, which other mammals have for the same markers, and no listed taxon has.

    If the user ruled some taxa out, `whole` is the panel that still has them.
    """

    def __init__(self, taxa: Iterable[Taxon], whole: "Panel | None" = None) -> None:
        self.whole = whole
        self.taxa = sorted(taxa, key=lambda taxon: (taxon.lineage, sorted(taxon.peptides.items())))
        distinct = {pair for taxon in self.taxa for pair in taxon.peptides.items()}
        pairs = sorted(distinct, key=lambda pair: (pair[1], pair[0]))
        self.markers = list(dict.fromkeys(marker for marker, _ in pairs))  # the lightest first
        families = _families_by_variant(pairs)
        pairs += [pair for pair in families if pair not in distinct]
        self.peptides = [peptide for _, peptide in pairs]
        column = {marker: i for i, marker in enumerate(self.markers)}
        number = {pair: i for i, pair in enumerate(pairs)}
        self.marker_of = np.array([column[marker] for marker, _ in pairs])
        self.table = np.full((len(self.taxa), len(self.markers)), UNKNOWN)
        for row, taxon in enumerate(self.taxa):
            for marker, peptide in taxon.peptides.items():
                self.table[row, column[marker]] = number[marker, peptide]
        self.known = self.table != UNKNOWN
        self.holders = np.bincount(self.table[self.known], minlength=len(pairs))  # of each peptide
        # The share of the mammals' families that the table lacks.
        self.unlisted: float = whole.unlisted if whole else _unlisted_share(self.taxa)
        # For each peptide, about how many taxa have it, whether they are listed or not.
        elsewhere = self.unlisted * np.array([families.get(pair, 0) for pair in pairs])
        self.commonness = np.maximum(self.holders + elsewhere, 1)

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


def _families_by_variant(pairs: Sequence[tuple[str, Peptide]]) -> Counter[tuple[str, Peptide]]:
    """Return how many families of mammals have each variant of these markers, listed or not."""
    listed: dict[str, list[Peptide]] = {}
    for marker, peptide in pairs:
        listed.setdefault(marker, []).append(peptide)
    families: Counter[tuple[str, Peptide]] = Counter()
    for marker, peptides in listed.items():
        if peptides[0].visibility < 1:  # it is from sequences, and no established marker
            continue
        masses = [peptide.masses for peptide in peptides]
        for variant in variants_of(marker, masses):
            same = compress(peptides, map(variant.has_any, masses))
            rival = Peptide(tuple(map(Form, variant.masses)))
            families[marker, next(same, rival)] += variant.families
    return families


def _unlisted_share(taxa: Sequence[Taxon]) -> float:
    """Return the share of families that are not listed. Two genera stand for an unknown family."""
    families = {family_of(taxon.lineage) for taxon in taxa} - {()}
    genera = {genus_of(taxon.lineage) for taxon in taxa if not family_of(taxon.lineage)}
    return max(1 - (len(families) + len(genera) / 2) / FAMILIES, 0)
