"""The peptides of many proteins at once, with their modified forms."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from speclib.chemistry.enzymes import ENZYMES, Enzyme
from speclib.chemistry.modifications import Modification
from speclib.chemistry.residues import KYTE_DOOLITTLE, PROTON, RESIDUES, WATER
from speclib.errors import SettingError
from speclib.proteins.protein import Protein
from speclib.settings import Settings
from speclib.spectra.peaklists import offsets_of

MIN_MZ, MAX_MZ = 500.0, 6000.0
# A digest is refused past these sizes, unless it allows only two modifications in a peptide.
_MOST_SETS = 1000  # of variable modifications
_MOST_FORMS = 30_000_000  # of all peptides together
_ALWAYS_ALLOWED = 2
_HASH_BASE = 0x9E3779B97F4A7C15  # any large odd number
_GAP = "-"  # before and after each protein


class Residues:
    """All sequences in one row of bytes. A peptide is a `start` and a `stop` in it."""

    def __init__(self, proteins: Sequence[Protein]) -> None:
        self.text = _GAP + "".join(protein.sequence + _GAP for protein in proteins)
        self.codes = np.frombuffer(self.text.encode("ascii"), dtype=np.uint8)
        lengths = np.array([len(protein.sequence) + 1 for protein in proteins], dtype=np.int64)
        self.starts = offsets_of(lengths) + 1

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
        return (through[stop - 1] - through[start - 1]) * powers[len(powers) - start]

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
        cut = np.roll(self.among(enzyme.after), 1) & ~self.among(enzyme.unless_before)
        gap = self.among(_GAP)
        return (cut | self.among(enzyme.before)) & ~gap & ~np.roll(gap, 1)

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
    forms: list[tuple[Modification, ...]]  # the sets of variable modifications
    protein: np.ndarray
    peptide: np.ndarray  # the same for all forms of a peptide
    start: np.ndarray
    stop: np.ndarray
    missed: np.ndarray
    form: np.ndarray
    mz: np.ndarray  # [M+H]+

    @property
    def form_names(self) -> list[str | None]:
        return [", ".join(map(str, mods)) or None for mods in self.forms]

    def sequence(self, row: int) -> str:
        return self.residues.text[self.start[row] : self.stop[row]]


def digest(proteins: Sequence[Protein], settings: Settings) -> Digest:
    """Peptides of 500 to 6000 m/z. Those with an unknown residue (B, X, Z) are left out."""
    residues = Residues(proteins)
    start, stop, missed = _cleave(residues, ENZYMES[settings.enzyme], settings.missed_cleavages)
    mz = residues.masses(start, stop)
    for mod in settings.fixed:
        mz += mod.mass * residues.sites(mod, start, stop)
    forms, peptide, form = _modified_forms(residues, start, stop, settings)
    mz = mz[peptide] + np.array([_shift(mods, settings.fixed) for mods in forms])[form]
    protein = (np.searchsorted(residues.starts, start, "right") - 1).astype(np.int32)[peptide]
    rows = np.flatnonzero((mz >= MIN_MZ) & (mz < MAX_MZ))
    rows = rows[np.argsort(protein[rows] * MAX_MZ + mz[rows], kind="stable")]
    peptide = peptide[rows]
    return Digest(
        residues=residues,
        forms=forms,
        protein=protein[rows],
        peptide=peptide,
        start=start[peptide],
        stop=stop[peptide],
        missed=missed[peptide],
        form=form[rows],
        mz=mz[rows],
    )


def _cleave(residues: Residues, enzyme: Enzyme, most_missed: int) -> tuple[np.ndarray, ...]:
    """Return each peptide's start, stop and number of missed cleavages."""
    gap = residues.among(_GAP)
    cuts = residues.cuts(enzyme)
    first = np.roll(gap, 1)
    edges = np.flatnonzero(cuts | gap | first).astype(np.int32)
    gaps_below = offsets_of(gap[edges])
    parts = []
    for missed in range(most_missed + 1):
        left = np.arange(max(0, len(edges) - missed - 1))
        left = left[gaps_below[left + missed + 1] == gaps_below[left]]
        start, stop = edges[left], edges[left + missed + 1]
        # Cells remove most initiator methionines.
        trimmed = first[start] & residues.among("M")[start] & ~cuts[start + 1] & (stop > start + 1)
        start, stop = np.append(start, start[trimmed] + 1), np.append(stop, stop[trimmed])
        parts.append((start, stop, np.full(len(start), missed, dtype=np.int8)))
    start, stop, missed_cleavages = map(np.concatenate, zip(*parts, strict=True))
    known = count_between(residues.among("BXZ"), start, stop) == 0
    return start[known], stop[known], missed_cleavages[known]


def _modified_forms(
    residues: Residues, start: np.ndarray, stop: np.ndarray, settings: Settings
) -> tuple[list[tuple[Modification, ...]], np.ndarray, np.ndarray]:
    """Return the sets of variable modifications, then the peptide and the set of each form."""
    forms = _modification_sets(settings)
    sites = {mod: residues.sites(mod, start, stop) for mod in settings.variable}
    takers = []
    rows = 0
    for mods in forms:
        fits = np.ones(len(start), dtype=bool)
        for mod in set(mods):
            fits &= sites[mod] >= sum(_compete(mod, other) for other in mods)
        takers.append(np.flatnonzero(fits).astype(np.int32))
        rows += len(takers[-1])
        if rows > _MOST_FORMS and settings.max_modifications > _ALWAYS_ALLOWED:
            raise SettingError(
                f"max-modifications: with {settings.max_modifications}, these proteins have over"
                f" {_MOST_FORMS:,} forms of peptides. Allow fewer modifications or missed"
                " cleavages, or search fewer proteins."
            )
    form = np.repeat(np.arange(len(forms), dtype=np.int16), [len(rows) for rows in takers])
    return forms, np.concatenate(takers), form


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
