"""A peptide ion in the notation of NIST's MSP libraries."""

import re
from typing import NamedTuple

from speclib.chemistry.names import mod_mass
from speclib.chemistry.peptides import Peptide
from speclib.chemistry.residues import PROTON

# The PSI's reader cuts a name at any other character, and then takes it for another modification.
_READABLE = re.compile(r"[A-Za-z][A-Za-z0-9_-]*")
# NIST's names for the first two, and Unimod's code names for the others.
_SPELLINGS = {
    "Gln->pyro-Glu": "Pyro-glu",
    "Glu->pyro-Glu": "Pyro_glu",
    "Label:13C(6)": "13C6",
    "Label:13C(6)15N(2)": "13C6-15N2",
    "Label:13C(6)15N(4)": "13C6-15N4",
}
# The notation has no masses, so a mass that is one of these gets its name.
_COMMON = ("Acetyl", "Carbamidomethyl", "Deamidated", "Oxidation", "Phospho", "TMT6plex")
_SAME_MASS = 0.001  # Da


class NistIon(NamedTuple):
    name: str | None  # None without a positive charge
    comment: list[str]
    crowded: bool  # whether a residue has two modifications, counting those of its terminus


def nist_ion(peptide: Peptide, charge: int | None) -> NistIon | None:
    """Return the ion's name and comment, or None if the notation lacks one of its modifications.

    Residues count from 0, and a terminus counts as its residue.
    """
    if not peptide.is_plain:
        return None
    sites = [min(max(position, 1), len(peptide)) - 1 for position, _ in peptide.mods]
    names = [_spelling(name) for _, name in peptide.mods]
    if None in names:
        return None
    listed = (f"/{at},{peptide.residues[at]},{name}" for at, name in zip(sites, names, strict=True))
    comment = [f"Mods={len(sites)}{''.join(listed)}"]
    name = f"{peptide.residues}/{charge}" if charge and charge > 0 else None
    if not name or set(peptide.residues) & set("JOUX"):  # readers do not find these in the name
        comment.append(f"Fullname=X.{peptide.residues}.X")
    return NistIon(name, comment, crowded=len(set(sites)) < len(sites))


def ion_mass(peptide: Peptide, charge: int | None) -> float:
    """Return the monoisotopic mass with the protons of the charge, which NIST calls MW."""
    return round(peptide.mz() + (charge - 1) * PROTON if charge else peptide.mass(), 6)


def _spelling(name: str) -> str | None:
    if name[0] in "+-":
        mass = mod_mass(name)
        return next((each for each in _COMMON if abs(mod_mass(each) - mass) < _SAME_MASS), None)
    if name == "TMT":  # NIST's TMT is Unimod's TMT6plex
        return None
    return name if _READABLE.fullmatch(name) else _SPELLINGS.get(name)
