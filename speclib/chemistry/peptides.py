"""Modified peptides. They are written as ProForma, and read as that or as search engines do."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from speclib.chemistry.modifications import KNOWN
from speclib.chemistry.residues import ATOMS, PROTON, RESIDUES, WATER

MAX_RESIDUES = 5000
# Other names, UniMod's numbers and PSI-MOD's, in lower case.
_ALIASES = {
    "Acetyl": "ac acetylation unimod:1 mod:00394",
    "Amidated": "unimod:2",
    "Carbamidomethyl": "cam carbamidomethylation unimod:4 mod:01060 mod:00397",
    "Carbamyl": "unimod:5",
    "Deamidated": "de deamidation unimod:7 mod:00400",
    "Dimethyl": "unimod:36",
    "Gln->pyro-Glu": "pyro_glu unimod:28",
    "Glu->pyro-Glu": "unimod:27",
    "Methyl": "unimod:34",
    "Oxidation": "o ox unimod:35 mod:00425 mod:00719",
    "Phospho": "p ph phosphorylation unimod:21 mod:00696",
    "TMT6plex": "unimod:737",
    "Label:13C(6)": "unimod:188",
    "Label:13C(6)15N(2)": "unimod:259",
    "Label:13C(6)15N(4)": "unimod:267",
}
_NAMES = {alias: name for name, aliases in _ALIASES.items() for alias in aliases.split()}
_NAMES |= {name.lower(): name for name in KNOWN}
# The element that each heavy isotope replaces, and the mass that it adds.
_HEAVY = {
    "13C": (0, 1.00335484),
    "2H": (1, 1.00627675),
    "15N": (2, 0.99703489),
    "18O": (3, 2.00424638),
}
_ISOTOPES = re.compile(r"(13C|2H|15N|18O)\((\d{1,3})\)", re.IGNORECASE)
# Atoms of C, H, N, O and S, for the modifications that change an isotope pattern much.
_ADDED = {
    "Acetyl": (2, 2, 0, 1, 0),
    "Carbamidomethyl": (2, 3, 1, 1, 0),
    "Carbamyl": (1, 1, 1, 1, 0),
    "Carboxymethyl": (2, 2, 0, 2, 0),
    "Dimethyl": (2, 4, 0, 0, 0),
    "Methyl": (1, 2, 0, 0, 0),
    "Methylthio": (1, 2, 0, 0, 1),
    "Nethylmaleimide": (6, 7, 1, 2, 0),
    "Sulfo": (0, 0, 0, 3, 1),
    "Oxidation": (0, 0, 0, 1, 0),
    "Phospho": (0, 1, 0, 3, 0),
    "Propionamide": (3, 5, 1, 1, 0),
    "Pyridylethyl": (7, 7, 1, 0, 0),
    "TMT6plex": (8, 20, 1, 2, 0),
}
_TAG = r"\[(?:[^\[\]]|\[[^\[\]]*\])*\]|\((?:[^()]|\([^()]*\))*\)|[+-]\d+\.\d+|[*#@]"
# The residues on either side, as in K.PEPTIDE.R. At the end of a protein there may be only one.
_FLANKS = re.compile(r"^(\[[A-Z-]+\]|[A-Z-])?\.(?!\d)|\.(\[[A-Z-]+\]|[A-Z-])?$")
_TOKEN = re.compile(rf"({_TAG})|([A-Z])|(-)|[nc](?=\[)")


class Mod(NamedTuple):
    position: int  # of its residue from 1. The N-terminus is 0, and the C-terminus comes last
    name: str


def mod_name(written: str, residue: str = "") -> str:
    """Return UniMod's name or a signed mass. What we do not know is returned as it is."""
    text = re.sub(r"^U:|\|.*| \([^()]*\)$", "", written.strip(), flags=re.IGNORECASE)
    if re.fullmatch(r"\d{2,4}(\.\d+)?", text):
        return _unsigned_mass_name(text, residue)
    return _NAMES.get(text.lower(), text)


def _unsigned_mass_name(text: str, residue: str) -> str:
    """Return the name for a mass without a sign, as in `M[147]`.

    A mass above that of the residue is taken to include the residue.
    A whole number stands for the known modification that rounds to it, if there is one.
    """
    shift = float(text)
    residue_mass = RESIDUES.get(residue, 1.007825)  # the N-terminus has a hydrogen
    if shift > residue_mass:
        shift -= residue_mass
    if "." in text:
        return f"{shift:+.4f}"
    rounded = f"{shift:+.0f}"
    near = (name for name, (mass, _) in KNOWN.items() if abs(mass - float(rounded)) < 0.5)
    return next(near, rounded)


def mod_mass(name: str) -> float:
    """Return the mass that a modification adds. An unknown name raises ValueError."""
    if re.fullmatch(r"[+-](\d{1,5}(\.\d*)?|\.\d+)", name):
        return float(name)
    base, heavy = _labelled(name)
    if base not in KNOWN and not (heavy and base == "Label"):
        raise ValueError(f"the modification {name!r} is not known; give its mass, as [+15.995]")
    return KNOWN.get(base, (0.0, ""))[0] + sum(_HEAVY[kind][1] * count for kind, count in heavy)


def _labelled(name: str) -> tuple[str, list[tuple[str, int]]]:
    """Split a name such as `Dimethyl:2H(4)` into its base and its counts of heavy isotopes."""
    base, _, rest = name.partition(":")
    if not rest or _ISOTOPES.sub("", rest):
        return name, []
    heavy = [(kind.upper(), int(count)) for kind, count in _ISOTOPES.findall(rest)]
    return base.capitalize(), heavy


@dataclass(frozen=True)
class Peptide:
    residues: str
    mods: tuple[Mod, ...] = ()

    @classmethod
    def parse(cls, written: str) -> "Peptide":
        """Read a peptide, dropping flanking residues and a charge. Bad text raises ValueError."""
        text = re.sub(r"/\d+$", "", written.strip().strip("_"))
        text = _FLANKS.sub("", text[: 20 * MAX_RESIDUES])
        text = text.upper() if text.isalpha() else text
        residues = ""
        mods = []
        at = 0
        ended = False  # whether the C-terminus has been reached
        while at < len(text):
            if not (token := _TOKEN.match(text, at)) or (token[2] and token[2] not in RESIDUES):
                raise ValueError(f"{written[:60]!r} is no peptide: {text[at]!r} is not a residue")
            ended |= bool(residues) and token[0] in ("-", "c")
            residues = residues + (token[2] or "")
            at = token.end()
            if tag := token[1]:
                name = mod_name(tag[1:-1] if tag[0] in "[(" else tag, residues[-1:])
                mods.append(Mod(len(residues) + ended, name))
        if not 0 < len(residues) <= MAX_RESIDUES:
            raise ValueError(f"{written[:60]!r} is no peptide of 1 to {MAX_RESIDUES} residues")
        return cls(residues, tuple(sorted(mods)))

    def modified(self, mods: Iterable[tuple[int, str]]) -> "Peptide":
        """Return the peptide with these further modifications, each a position and a name."""
        added = (Mod(min(max(at, 0), len(self) + 1), mod_name(name)) for at, name in mods)
        return Peptide(self.residues, tuple(sorted([*self.mods, *added])))

    def __len__(self) -> int:
        return len(self.residues)

    def __str__(self) -> str:
        parts = ["", *self.residues, ""]
        for position, name in self.mods:
            parts[position] += f"[{name}]"
        return "-".join(filter(None, (parts[0], "".join(parts[1:-1]), parts[-1])))

    def masses(self) -> np.ndarray:
        """Return each residue's mass with its modifications. An unknown one raises ValueError."""
        masses = np.array([RESIDUES[letter] for letter in self.residues])
        for position, name in self.mods:
            masses[min(max(position, 1), len(self)) - 1] += mod_mass(name)
        return masses

    def mz(self, charge: int = 1) -> float:
        return float(self.masses().sum() + WATER) / charge + PROTON

    def atoms(self) -> np.ndarray:
        """Count the atoms of C, H, N, O and S, leaving out those that a heavy label replaces."""
        water = (0, 2, 0, 1, 0)
        residues = [ATOMS.get(letter, ATOMS["L"]) for letter in self.residues]
        atoms = np.sum([water, *residues], axis=0)
        for _, name in self.mods:
            base, heavy = _labelled(name)
            atoms += _ADDED.get(base, 0)
            for kind, count in heavy:
                atoms[_HEAVY[kind][0]] -= count
        return np.maximum(atoms, 0)


def as_peptide(written: str | None) -> Peptide | None:
    """Return the peptide, or None if the text is none or has a modification of unknown mass."""
    try:
        peptide = Peptide.parse(written or "")
        peptide.masses()
    except ValueError:
        return None
    return peptide
