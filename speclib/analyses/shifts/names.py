"""The mass differences that have a name, and the residues that can hold them."""

import re
from typing import NamedTuple

import numpy as np

from speclib.chemistry.isotopes import SPACING
from speclib.chemistry.modifications import Modification
from speclib.chemistry.names import KNOWN, find, suggest
from speclib.chemistry.peptides import Peptide
from speclib.chemistry.residues import AMINO_ACIDS, RESIDUES, WATER
from speclib.chemistry.tags import read_tag
from speclib.chemistry.unimod import unimod
from speclib.errors import SettingError

_C13, _H2, _N15, _O18 = 1.00335484, 1.00627675, 0.99703489, 2.00424638  # over the light isotope
_LABELS = {
    "SILAC Lys+8": (6 * _C13 + 2 * _N15, ("K",)),
    "SILAC Arg+10": (6 * _C13 + 4 * _N15, ("R",)),
    "SILAC Lys+6 or Arg+6": (6 * _C13, ("KR",)),
    "dimethyl +4, or SILAC Lys+4": (4 * _H2, ("K", "N-term")),
    "dimethyl +8": (6 * _H2 + 2 * _C13, ("K", "N-term")),
    "18O, twice": (2 * _O18, ("C-term",)),
}
_LOST_FROM = {"phosphoric acid loss": "Phospho", "methanesulfenic acid loss": "Oxidation"}
# Common sites that Unimod counts among the rare ones: hydroxyproline, and those of histones.
_FURTHER_SITES = {"Oxidation": ("P",), "Methyl": ("KR",), "Formyl": ("K",)}
# Words that narrow a modification to some residues, in Unimod's other names for it.
_RESIDUE_WORDS = {
    "arginine|citrullin": "R",
    "cysteine": "C",
    "histidine": "H",
    "hydroxylation": "DKNP",
    "lysine": "K",
    "methionine|mod:00719": "M",
    "proline": "P",
    "serine": "S",
    "threonine": "T",
    "tryptophan": "W",
    "tyrosine": "Y",
}
_SITED = re.compile(r"(.+?)\s*\(((?:(?:Protein |Any )?[NC]-term ?)?[A-Z]*|any)\)")
_NEAR = 0.05  # Da. A bare mass this near to an everyday modification is taken for it.


class Sought(NamedTuple):
    """A shift, and the modification that it shows."""

    difference: float  # between the two peaks of a pair
    carried: float = 0.0  # what the modification adds. 0 for a loss, a residue or a polymer's unit
    sites: tuple[str, ...] = ()  # as Mascot writes them. Without any, all residues are allowed.
    is_label: bool = False  # which may sit on a residue that is modified already

    @property
    def isotope_gap(self) -> float:
        """How far the difference lies from that of the nearest isotope peak."""
        return abs(self.difference - round(self.difference) * SPACING)

    def residues_in(self, peptide: Peptide) -> np.ndarray:
        """Return the residues, from 0, that can hold it. A terminus counts as its residue."""
        if not self.sites:
            return np.arange(len(peptide))
        taken = set() if self.is_label else {mod.position for mod in peptide.mods}
        places = set()
        for site in self.sites:
            rule = Modification.parse(f"+1 ({site})")
            # Each is a residue's place, and the position that a modification would have there.
            ends = {"N": [(0, 0)], "C": [(len(peptide) - 1, len(peptide) + 1)]}
            for at, position in ends.get(rule.terminus, [(i, i + 1) for i in range(len(peptide))]):
                if position not in taken and peptide.residues[at] in (rule.residues or RESIDUES):
                    places.add(at)
        return np.array(sorted(places), int)


def _added(mass: float) -> Sought:
    return Sought(abs(mass), mass)


# An observed shift gets one of these names. In all of Unimod, some name would fit nearly any mass.
SHIFTS = {
    "water loss": Sought(WATER),
    "ammonia loss": Sought(17.026549),
    "carbon monoxide loss": Sought(27.994915),
    "phosphoric acid loss": Sought(97.976896, KNOWN["Phospho"][0]),
    "methanesulfenic acid loss": Sought(63.998285, KNOWN["Oxidation"][0]),
    "PEG": Sought(44.026215),
    "PPG": Sought(58.041865),
    "PEG, twice": Sought(88.05243),
    "PPG, twice": Sought(116.08373),
    "PPG, three times": Sought(174.125595),
    "polysiloxane": Sought(74.018792),
    **{name: Sought(mass, mass, sites, True) for name, (mass, sites) in _LABELS.items()},
    # These lie on two residues at once, so they get no site.
    "dimethyl +8, twice": Sought(12 * _H2 + 4 * _C13),
    "dimethyl +4, twice": Sought(8 * _H2),
    **{f"residue {code}": Sought(RESIDUES[code]) for code in AMINO_ACIDS if code not in "IL"},
    "residue L or I": Sought(RESIDUES["L"]),
    **{name: _added(mass) for name, (mass, _) in KNOWN.items() if mass > 0},
    "Hex": _added(162.052824),
    "HexNAc": _added(203.079373),
}
_DIFFERENCES = np.array([masses.difference for masses in SHIFTS.values()])


def naming_width(width: float, charge: int) -> float:
    """Return how far in m/z a shift may lie from a named one. Higher charges crowd them closer."""
    return width / 1.5 / charge**0.5


def name_of(shift: float, charge: int, width: float) -> tuple[str | None, int]:
    """Return the nearest name and its charge. An unknown one (0) becomes the lowest that fits."""
    for tried in [charge] if charge else (1, 2, 3):
        errors = np.abs(_DIFFERENCES - abs(shift) * tried)
        if errors.min() / tried <= naming_width(width, tried):
            first_nearest = int(np.argmax(errors <= errors.min() + 1e-4))
            return list(SHIFTS)[first_nearest], tried
    return None, charge


def sought(shift: str | float) -> Sought:
    """Read a shift that a user gave: a name or a mass, perhaps with sites, as `Oxidation (P)`."""
    text = str(shift).strip()
    sited = _SITED.fullmatch(text)
    if sited and sited[2] and text.lower() not in unimod().by_name:
        given = _given(sited[1])._replace(sites=_checked_sites(sited[2]))
    else:
        given = _given(text)
    if not 0.5 < given.difference < 5000:
        raise SettingError(
            f"shift: {shift!r} is {given.difference:.4f} Da, and a shift must be from 0.5 to 5000"
        )
    return given


def _checked_sites(text: str) -> tuple[str, ...]:
    if text in ("any", "X"):
        return ()
    try:
        Modification.parse(f"+1 ({text})")
    except ValueError:
        raise SettingError(
            f"shift: ({text[:60]}) is no site; write it as (M), (ST), (N-term) or (any)"
        ) from None
    return (text,)


def _given(text: str) -> Sought:
    try:
        mass = float(text)
    except ValueError:
        return _named(text)
    for name in _LOST_FROM:
        if abs(SHIFTS[name].difference - abs(mass)) < _NEAR:
            return _named(name)._replace(difference=abs(mass))
    everyday = {name: known.carried for name, known in SHIFTS.items() if name not in _LOST_FROM}
    everyday |= {name: added for name, (added, _) in KNOWN.items()}
    near = [_named(name) for name, added in everyday.items() if abs(added - mass) < _NEAR]
    if not near:
        return _added(mass)
    nearest = min(near, key=lambda known: abs(known.carried - mass))
    sites = tuple(site for known in near for site in known.sites)
    # A rounded mass, such as 80, stands for the exact one. One with more digits is meant as it is.
    is_rounded = mass == round(mass, 1)
    return Sought(abs(mass), nearest.carried if is_rounded else mass, sites, nearest.is_label)


def _named(text: str) -> Sought:
    """Return a shift of ours, or any modification, with its usual sites."""
    name = next((name for name in SHIFTS if name.lower() == text.lower()), None)
    if name:
        known = SHIFTS[name]
        has_own_sites = known.is_label or not known.carried
        return known if has_own_sites else known._replace(sites=_sites(_LOST_FROM.get(name, name)))
    found = find(read_tag(text)) if text else None
    if found is None:
        raise SettingError(
            f"shift: {text[:60]!r} is not known; {suggest(text, tuple(SHIFTS))}give a mass, a "
            f"Unimod name or number, or one of {'; '.join(SHIFTS)}"
        )
    sites = _sites_in_name(text, found.sites) or _sites(found.name)
    return Sought(abs(found.mass), found.mass, sites, found.name.startswith("Label:"))


def _sites_in_name(text: str, sites: tuple[str, ...]) -> tuple[str, ...]:
    """Return those of Unimod's sites that the name speaks of, as R for "Citrullination"."""
    named = "".join(codes for word, codes in _RESIDUE_WORDS.items() if re.search(word, text, re.I))
    narrowed = []
    for site in sites:
        terminus, _, residues = site.rpartition(" ")
        if residues.isupper():
            narrowed += [f"{terminus} {code}".strip() for code in residues if code in named]
    return tuple(narrowed)


def _sites(name: str) -> tuple[str, ...]:
    found = find(name)
    return (*(found.usual_sites if found else ()), *_FURTHER_SITES.get(name, ()))
