"""The peptides of many proteins at once, with their modified forms."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement, pairwise

import numpy as np

from speclib.chemistry.cleavage_rules import Bonds
from speclib.chemistry.enzymes import Enzyme, parse_enzyme
from speclib.chemistry.homoserine import HOMOSERINE, LACTONE, conversion_of
from speclib.chemistry.modifications import Modification
from speclib.chemistry.residues import KYTE_DOOLITTLE, PROTON, RESIDUES, WATER
from speclib.errors import SettingError
from speclib.proteins.cleavage import Spans, cleave
from speclib.proteins.protein import Protein
from speclib.settings import Settings
from speclib.spectra.peaklists import offsets_of

MIN_MZ, MAX_MZ = 500.0, 6000.0
# A digest is refused past these sizes, unless it allows only two modifications in a peptide.
_MOST_SETS = 1000  # of variable modifications
_MOST_FORMS = 30_000_000  # of all peptides together
_ALWAYS_ALLOWED = 2
_MOST_FORMS_EVER = 2_000_000_000  # as the index counts them in 32 bits
_MOST_SEMI_SPECIFIC = 48_000_000  # peptides, whatever their modifications
_HASH_BASE = 0x9E3779B97F4A7C15  # any large odd number
_GAP = "-"  # before and after each protein


class Residues:
    """All sequences in one row of bytes. A peptide is a `start` and a `stop` in it."""

    def __init__(self, proteins: Sequence[Protein]) -> None:
        self.text = _GAP + "".join(protein.sequence + _GAP for protein in proteins)
        self.codes = np.frombuffer(self.text.encode("ascii"), dtype=np.uint8)
        lengths = np.array([len(protein.sequence) + 1 for protein in proteins], dtype=np.int64)
        self.starts = offsets_of(lengths) + 1
        self._match_ends: dict[re.Pattern[str], np.ndarray] = {}

    def among(self, letters: str) -> np.ndarray:
        """Mark the positions that hold one of these letters."""
        table = np.zeros(256, dtype=bool)
        table[list(letters.encode())] = True
        return table[self.codes]

    def lookup(self, values: Mapping[str, float], kind: type) -> np.ndarray:
        """Each residue's value, or 0."""
        table: np.ndarray = np.zeros(256, dtype=kind)
        table[list("".join(values).encode())] = list(values.values())
        return table[self.codes]

    def masses(self, start: np.ndarray, stop: np.ndarray) -> np.ndarray:
        """Return each peptide's [M+H]+.

        The running sum is in whole nanodaltons, which add up exactly, so no mass depends on the
        proteins before it.
        """
        through = self.lookup(
            {letter: round(mass * 1e9) for letter, mass in RESIDUES.items()}, np.uint64
        )
        np.cumsum(through, out=through)
        return (through[stop - 1] - through[start - 1]) * 1e-9 + (WATER + PROTON)

    def hashes(self, start: np.ndarray, stop: np.ndarray) -> np.ndarray:
        """Return a number for each peptide that is the same wherever its sequence occurs.

        It is the polynomial with the residues as coefficients, modulo 2 to the 64th.
        """
        powers = np.cumprod(np.full(len(self.codes), _HASH_BASE, dtype=np.uint64))
        through = np.cumsum(powers * self.codes)
        # The last factor undoes the length of the row, so that hashes of other rows compare.
        shifted = (through[stop - 1] - through[start - 1]) * powers[len(powers) - start]
        return shifted * np.uint64(pow(_HASH_BASE, -len(powers), 2**64))

    def hydrophobicity(self, start: np.ndarray, stop: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each peptide's mean, and its least-squares slope for each residue from N to C."""
        tenths = self.lookup(
            {letter: round(10 * value) for letter, value in KYTE_DOOLITTLE.items()}, np.int64
        )
        sums = offsets_of(tenths)
        moments = offsets_of(tenths * np.arange(len(tenths)))
        total = sums[stop] - sums[start]
        length = (stop - start).astype(np.int64)
        twice_middle = 2 * start.astype(np.int64) + length - 1
        about_middle = 2 * (moments[stop] - moments[start]) - total * twice_middle
        return total / length / 10, 0.6 * about_middle / np.maximum(length**3 - length, 1)

    def cuts(self, enzyme: Enzyme) -> np.ndarray:
        """Whether the enzyme cuts just before each position."""
        cut = np.zeros(len(self.codes), dtype=bool)
        for rule in enzyme.rules:
            if not isinstance(rule, Bonds):
                cut |= self._ends_of(rule)
            elif rule.after:
                cut |= np.roll(self.among(rule.after), 1) & ~self.among(rule.unless_before)
            else:
                cut |= self.among(rule.before)
        gap = self.among(_GAP)
        return cut & ~gap & ~np.roll(gap, 1)

    def _ends_of(self, pattern: re.Pattern[str]) -> np.ndarray:
        """Mark where the pattern's matches end. It sees one protein at a time, and never a gap."""
        if pattern not in self._match_ends:
            ends = np.zeros(len(self.codes), dtype=bool)
            for start, after in pairwise(self.starts.tolist()):
                matches = pattern.finditer(self.text[start : after - 1])
                ends[start:after][list(map(re.Match.end, matches))] = True
            self._match_ends[pattern] = ends
        return self._match_ends[pattern]

    def sites(self, mod: Modification, start: np.ndarray, stop: np.ndarray) -> np.ndarray:
        """How many places each peptide has for a modification."""
        takes = self.among(mod.residues) if mod.residues else ~self.among(_GAP)
        if not mod.terminus:
            return count_between(takes, start, stop)
        if mod.terminus == "C":
            return takes[stop - 1] & (not mod.protein or self.among(_GAP)[stop])
        gap = self.among(_GAP)
        first = gap[start - 1] | (gap[start - 2] & self.among("M")[start - 1])
        return takes[start] & (not mod.protein or first)


def count_between(marks: np.ndarray, start: np.ndarray, stop: np.ndarray) -> np.ndarray:
    """Count the marks from each `start` up to its `stop`."""
    below = np.zeros(len(marks) + 1, dtype=np.int32)
    np.cumsum(marks, out=below[1:])
    return below[stop] - below[start]


@dataclass(frozen=True, eq=False)
class Digest:
    """A row for each form of each peptide, by protein and then by mass."""

    residues: Residues
    forms: list[tuple[Modification, ...]]  # the sets of modifications that are not fixed
    conversions: tuple[Modification, ...]  # what CNBr makes of a last methionine, the usual first
    protein: np.ndarray
    peptide: np.ndarray  # the same for all forms of a peptide
    start: np.ndarray
    stop: np.ndarray
    missed: np.ndarray
    specific: np.ndarray  # false where one end is neither the enzyme's nor the protein's
    form: np.ndarray
    mz: np.ndarray  # [M+H]+

    @property
    def form_names(self) -> list[str | None]:
        return [", ".join(map(str, mods)) or None for mods in self.forms]

    @property
    def unmodified(self) -> np.ndarray:
        """Mark the one form of each peptide that has no variable modification."""
        return np.array([mods in ((), self.conversions[:1]) for mods in self.forms])[self.form]

    def sequence(self, row: int) -> str:
        return self.residues.text[self.start[row] : self.stop[row]]


def digest(proteins: Sequence[Protein], settings: Settings, least_missed: int = 0) -> Digest:
    """Return the peptides of 500 to 6000 m/z, but for those with an unknown residue (B, X, Z).

    Fully specific peptides may have `least_missed` missed cleavages, whatever the settings say.
    """
    check_size(proteins, settings)
    enzyme = parse_enzyme(settings.enzyme)
    residues = Residues(proteins)
    start, stop, missed, specific = _cleave(
        residues, enzyme, settings.missed_cleavages, least_missed
    )
    conversions: tuple[Modification, ...] = ()
    converted = np.zeros(len(start), dtype=bool)
    if enzyme.makes_homoserine:
        conversions, settings = _conversions(settings)
        converted = residues.among("M")[stop - 1] & ~residues.among(_GAP)[stop]

    def sites(mod: Modification) -> np.ndarray:
        count = residues.sites(mod, start, stop)
        # Homoserine has no sulfur to oxidise, and CNBr does not cut after an oxidised methionine.
        if conversions and "M" in mod.residues and mod.terminus != "N" and not mod.protein:
            return count.astype(np.int32) - converted
        return count

    mz = residues.masses(start, stop)
    for mod in settings.fixed:
        mz += mod.mass * sites(mod)
    variable = {mod: sites(mod) for mod in settings.variable}
    forms, peptide, form = _modified_forms(variable, len(start), settings)
    if conversions:
        forms, peptide, form = _converted_forms(forms, peptide, form, converted, conversions)
    mz = mz[peptide] + np.array([_shift(mods, settings.fixed) for mods in forms])[form]
    protein = (np.searchsorted(residues.starts, start, "right") - 1).astype(np.int32)[peptide]
    rows = np.flatnonzero((mz >= MIN_MZ) & (mz < MAX_MZ))
    rows = rows[np.argsort(protein[rows] * MAX_MZ + mz[rows], kind="stable")]
    peptide = peptide[rows]
    return Digest(
        residues=residues,
        forms=forms,
        conversions=conversions,
        protein=protein[rows],
        peptide=peptide,
        start=start[peptide],
        stop=stop[peptide],
        missed=missed[peptide],
        specific=specific[peptide],
        form=form[rows],
        mz=mz[rows],
    )


def check_size(proteins: Iterable[Protein], settings: Settings) -> None:
    """Refuse too large a semi-specific digest at once. Who digests in parts checks the whole."""
    if not parse_enzyme(settings.enzyme).semi:
        return
    # A peptide starts, and another stops, at each residue for each number of missed cleavages.
    most = _MOST_SEMI_SPECIFIC // (2 * (settings.missed_cleavages + 1))
    residues = sum(len(protein.sequence) for protein in proteins)
    if residues > most:
        raise SettingError(
            f"enzyme: {settings.enzyme} with missed-cleavages {settings.missed_cleavages} can"
            f" search {most:,} residues, and these proteins have {residues:,}. Choose fewer by"
            " taxonomy or protein-mass, or allow fewer missed cleavages."
        )


def _cleave(residues: Residues, enzyme: Enzyme, most_missed: int, least_missed: int) -> Spans:
    """Return the peptides that have no unknown residue."""
    spans = cleave(
        residues.cuts(enzyme),
        residues.among(_GAP),
        residues.among("M"),
        most_missed=max(most_missed, least_missed),
        most_semi=most_missed if enzyme.semi else -1,
    )
    known = count_between(residues.among("BXZ"), spans.start, spans.stop) == 0
    return Spans(*(column[known] for column in spans))


def _conversions(settings: Settings) -> tuple[tuple[Modification, ...], Settings]:
    """Return what a methionine that CNBr cut may become, and the settings without any of that.

    Mascot's users list these as modifications, which must not count twice. A fixed one is then the
    only form.
    """
    chosen = tuple(dict.fromkeys(filter(None, map(conversion_of, settings.fixed))))
    fixed = tuple(mod for mod in settings.fixed if not conversion_of(mod))
    variable = tuple(mod for mod in settings.variable if not conversion_of(mod))
    return chosen or (LACTONE, HOMOSERINE), replace(settings, fixed=fixed, variable=variable)


def _converted_forms(
    forms: list[tuple[Modification, ...]],
    peptide: np.ndarray,
    form: np.ndarray,
    converted: np.ndarray,
    conversions: tuple[Modification, ...],
) -> tuple[list[tuple[Modification, ...]], np.ndarray, np.ndarray]:
    """Replace each form of the `converted` peptides with one for each conversion."""
    is_cut = converted[peptide]
    peptides, numbers, sets = [peptide[~is_cut]], [form[~is_cut]], list(forms)
    for conversion in conversions:
        peptides.append(peptide[is_cut])
        numbers.append(form[is_cut] + len(sets))
        sets += [(*mods, conversion) for mods in forms]
    return sets, np.concatenate(peptides), np.concatenate(numbers)


def _modified_forms(
    sites: Mapping[Modification, np.ndarray], peptides: int, settings: Settings
) -> tuple[list[tuple[Modification, ...]], np.ndarray, np.ndarray]:
    """Return the sets of variable modifications, then the peptide and the set of each form.

    `sites` counts the places that each peptide has for each modification.
    """
    forms = _modification_sets(settings)
    takers = []
    rows = 0
    for mods in forms:
        fits = np.ones(peptides, dtype=bool)
        for mod in set(mods):
            fits &= sites[mod] >= sum(_compete(mod, other) for other in mods)
        takers.append(np.flatnonzero(fits).astype(np.int32))
        rows += len(takers[-1])
        check_forms(rows, settings)
    form = np.repeat(np.arange(len(forms), dtype=np.int16), [len(rows) for rows in takers])
    return forms, np.concatenate(takers), form


def check_forms(forms: int, settings: Settings) -> None:
    """Refuse a digest that has grown to too many forms of peptides."""
    most = _MOST_FORMS if settings.max_modifications > _ALWAYS_ALLOWED else _MOST_FORMS_EVER
    if forms > most:
        raise SettingError(
            f"max-modifications: with {settings.max_modifications}, these proteins have over"
            f" {most:,} forms of peptides. Allow fewer modifications or missed"
            " cleavages, or search fewer proteins."
        )


def _modification_sets(settings: Settings) -> list[tuple[Modification, ...]]:
    """Return every choice of variable modifications up to the limit, the empty one first."""
    most = settings.max_modifications
    kinds = len(settings.variable)
    sets = math.comb(kinds + most, most)
    if sets > _MOST_SETS and most > _ALWAYS_ALLOWED:
        raise SettingError(
            f"max-modifications: up to {most} of {kinds} variable modifications combine in"
            f" {sets:,} ways, and the limit is {_MOST_SETS:,}. Allow fewer, or fewer kinds."
        )
    return [
        mods
        for count in range(most + 1)
        for mods in combinations_with_replacement(settings.variable, count)
    ]


def _compete(mod: Modification, other: Modification) -> bool:
    """Whether each place for `other` is one that `mod` wants too."""
    return mod.terminus == other.terminus and bool(
        mod.terminus or set(other.residues) <= set(mod.residues)
    )


def _shift(mods: Sequence[Modification], fixed: Sequence[Modification]) -> float:
    """Return the mass that variable modifications add.

    Each takes the place of a fixed modification on the same residue.
    """
    replaced = (
        other.mass for mod in mods for other in fixed if not mod.terminus and _compete(other, mod)
    )
    return math.fsum(mod.mass for mod in mods) - math.fsum(replaced)
