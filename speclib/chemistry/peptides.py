"""Modified peptides. They are written as ProForma, and read as that or as search engines do."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from speclib.chemistry.dialects import read_dialect
from speclib.chemistry.isotopes import ELEMENTS, isotope_shift
from speclib.chemistry.names import define, mod_charge, mod_mass
from speclib.chemistry.proforma import Extras, read_proforma, read_tag_at, write_proforma
from speclib.chemistry.residues import ATOMS, PROTON, RESIDUES, WATER
from speclib.chemistry.tags import split_tag

MAX_RESIDUES = 5000
_MAX_LETTERS = 20 * MAX_RESIDUES
_MASSES = RESIDUES | {"X": 0.0}  # X is a gap, whose tag gives its whole mass
_ATOMS = {letter: dict(zip(ELEMENTS, atoms, strict=True)) for letter, atoms in ATOMS.items()}
_ATOMS |= {
    "J": _ATOMS["L"],
    "O": {"C": 12, "H": 19, "N": 3, "O": 2},
    "U": {"C": 3, "H": 5, "N": 1, "O": 1, "Se": 1},
    "X": {},
}


class Mod(NamedTuple):
    position: int  # of its residue from 1. The N-terminus is 0, and the C-terminus comes last
    name: str


@dataclass(frozen=True)
class Peptide:
    residues: str
    mods: tuple[Mod, ...] = ()
    extras: Extras = Extras()

    @classmethod
    def parse(cls, written: str) -> "Peptide":
        """Read a peptide, dropping flanking residues and a charge. Bad text raises ValueError."""
        text = written.strip()
        try:
            if not 0 < len(text) <= _MAX_LETTERS:
                raise ValueError(f"it must have 1 to {MAX_RESIDUES} residues")
            simple = read_dialect(text)
            residues, tags, extras = (*simple, Extras()) if simple else read_proforma(text)
            peptide = cls(residues, tuple(sorted(Mod(*tag) for tag in tags if tag[1])), extras)
            peptide._check()
        except ValueError as error:
            raise type(error)(f"{written[:60]!r} is no peptide: {error}") from None
        return peptide

    def _check(self) -> None:
        if len(self) > MAX_RESIDUES:
            raise ValueError(f"it must have 1 to {MAX_RESIDUES} residues")
        if strange := set(self.residues) - set(RESIDUES):
            tagged = {position for position, _ in self.mods}
            for position, letter in enumerate(self.residues, 1):
                if letter in strange and (letter != "X" or position not in tagged):
                    raise ValueError(f"{letter!r} is not a residue of known mass")
        tags = [split_tag(tag) for tag in self._tags()]
        if unnamed := {label for _, label in tags} - {label for name, label in tags if name}:
            raise ValueError(f"no modification has the label {min(unnamed)!r}")

    def modified(self, mods: Iterable[tuple[int, str]]) -> "Peptide":
        """Return the peptide with these further modifications, each a position and a name."""
        placed = ((min(max(at, 0), len(self) + 1), name) for at, name in mods)
        added = (Mod(at, read_tag_at(name, at, self.residues)) for at, name in placed)
        return replace(self, mods=tuple(sorted([*self.mods, *(mod for mod in added if mod.name)])))

    def __len__(self) -> int:
        return len(self.residues)

    def __str__(self) -> str:
        return write_proforma(self.residues, self.mods, self.extras)

    def ion(self, charge: int) -> str:
        """Return the ion of this total charge as ProForma, which counts only the added protons."""
        protons = charge - self.fixed_charge()
        if not self.extras.carriers or protons <= 0:
            return f"{self}/{protons}" if protons and not self.extras.carriers else str(self)
        return f"{str(self)[:-1]},H:z+1^{protons}]"

    @property
    def is_plain(self) -> bool:
        """Whether `residues` and `mods` say all, with each modification in one known place."""
        return self.extras == Extras() and not any(split_tag(tag)[1] for _, tag in self.mods)

    def _tags(self) -> list[str]:
        in_ranges = (tag for span in self.extras.ranges for tag in span.tags)
        placed = (tag for _, tag in self.mods)
        return [*placed, *in_ranges, *self.extras.unplaced, *self.extras.labile]

    def _names(self) -> list[str]:
        """Return the name of each modification. One that is labelled twice counts once."""
        tags = [split_tag(tag) for tag in self._tags()]
        labelled = sorted({(name, label) for name, label in tags if name and label})
        return [name for name, label in tags if not label] + [name for name, _ in labelled]

    def _carriers(self) -> list[str]:
        return [f"Formula:{carrier}" for carrier in self.extras.carriers]

    def mass(self) -> float:
        """Return the mass without charge carriers. An unknown modification raises ValueError."""
        mass = sum(map(_MASSES.__getitem__, self.residues)) + sum(map(mod_mass, self._names()))
        for isotope in self.extras.isotopes:
            mass += self._natural_atoms()[_element(isotope)] * isotope_shift(isotope)
        return mass + WATER

    def fixed_charge(self) -> int:
        """Return the charge that is written into its modifications and charge carriers."""
        return sum(map(mod_charge, [*self._names(), *self._carriers()]))

    def mz(self, charge: int = 1) -> float:
        """Return the m/z at this total charge. Protons make up what is not fixed."""
        mass = self.mass() + sum(map(mod_mass, self._carriers()))
        return (mass - self.fixed_charge() * PROTON) / charge + PROTON

    def masses(self) -> np.ndarray:
        """Return each residue's mass with its modifications, from which the fragments follow.

        It raises ValueError if a mass or a position is unknown. Labile modifications are left out.
        """
        if not replace(self, extras=self.extras._replace(labile=())).is_plain:
            raise ValueError(
                f"{str(self)[:60]!r} has no certain fragments: they need each modification on "
                "one residue or terminus, and no cross-link, charge carrier or global isotope"
            )
        masses = np.array([_MASSES[letter] for letter in self.residues])
        for position, tag in self.mods:
            name = split_tag(tag)[0]
            at = min(max(position, 1), len(self)) - 1
            masses[at] += mod_mass(name) - mod_charge(name) * PROTON
        return masses

    def _natural_atoms(self) -> Counter[str]:
        atoms = Counter({"H": 2, "O": 1})
        for letter in self.residues:
            atoms.update(_ATOMS[letter])
        for name in self._names():
            atoms.update(define(name).atoms)
        return atoms

    def composition(self) -> Counter[str]:
        """Count the atoms by element or isotope, as C or 13C. A bare mass adds none."""
        atoms = self._natural_atoms()
        for isotope in self.extras.isotopes:
            atoms[isotope] += atoms.pop(_element(isotope), 0)
        for carrier in self._carriers():
            atoms.update(define(carrier).atoms)
        return +atoms


def _element(isotope: str) -> str:
    return re.sub(r"\d", "", isotope)


def as_peptide(written: str | None) -> Peptide | None:
    """Return the peptide, or None if the text is none or has a modification of unknown mass."""
    try:
        peptide = Peptide.parse(written or "")
        peptide.mz()
    except ValueError:
        return None
    return peptide


def as_placed_peptide(written: str | None) -> Peptide | None:
    """Return the peptide, or None unless the masses of its fragments are certain."""
    try:
        peptide = Peptide.parse(written or "")
        peptide.mz()
        peptide.masses()
    except ValueError:
        return None
    return peptide
