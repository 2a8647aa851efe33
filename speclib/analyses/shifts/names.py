"""The mass differences that have a name."""

from typing import NamedTuple

import numpy as np

from speclib.chemistry.modifications import KNOWN
from speclib.chemistry.peptides import mod_mass
from speclib.chemistry.residues import AMINO_ACIDS, RESIDUES, WATER
from speclib.errors import SettingError

_LABELS = {
    "SILAC Lys+8": "Label:13C(6)15N(2)",
    "SILAC Arg+10": "Label:13C(6)15N(4)",
    "SILAC Lys+6 or Arg+6": "Label:13C(6)",
    "dimethyl +4, or SILAC Lys+4": "Label:2H(4)",
    "dimethyl +8": "Label:2H(6)13C(2)",
    "dimethyl +8, twice": "Label:2H(12)13C(4)",
    "dimethyl +4, twice": "Label:2H(8)",
    "18O, twice": "Label:18O(2)",
}


class Masses(NamedTuple):
    difference: float  # between the two peaks of a pair
    carried: float  # what the heavier peak has over the unmodified ion


def _added(mass: float) -> Masses:
    """A label or a modification, which the heavier peak carries."""
    return Masses(mass, mass)


def _step(mass: float) -> Masses:
    """A loss, a residue or a polymer's unit, where neither peak is modified."""
    return Masses(mass, 0.0)


SHIFTS = {
    "water loss": _step(WATER),
    "ammonia loss": _step(17.026549),
    "carbon monoxide loss": _step(27.994915),
    "phosphoric acid loss": Masses(97.976896, KNOWN["Phospho"][0]),
    "methanesulfenic acid loss": Masses(63.998285, KNOWN["Oxidation"][0]),
    "PEG": _step(44.026215),
    "PPG": _step(58.041865),
    "PEG, twice": _step(88.05243),
    "PPG, twice": _step(116.08373),
    "PPG, three times": _step(174.125595),
    "polysiloxane": _step(74.018792),
    **{name: _added(mod_mass(label)) for name, label in _LABELS.items()},
    **{f"residue {code}": _step(RESIDUES[code]) for code in AMINO_ACIDS if code not in "IL"},
    "residue L or I": _step(RESIDUES["L"]),
    **{name: _added(mass) for name, (mass, _) in KNOWN.items() if mass > 0},
    "Hex": _added(162.052824),
    "HexNAc": _added(203.079373),
}
_DIFFERENCES = np.array([masses.difference for masses in SHIFTS.values()])


def name_of(shift: float, charge: int, width: float) -> tuple[str | None, int]:
    """Return the nearest name and its charge. An unknown charge (0) becomes the lowest that fits.

    Masses lie closer in m/z at a higher charge, so the width there is narrower.
    """
    for tried in [charge] if charge else (1, 2, 3):
        errors = np.abs(_DIFFERENCES - abs(shift) * tried)
        if errors.min() <= width * tried**0.5 / 1.5:
            first_nearest = int(np.argmax(errors <= errors.min() + 1e-4))
            return list(SHIFTS)[first_nearest], tried
    return None, charge


def masses_of(shift: str | float) -> Masses:
    """Return the masses of a shift that a user gave, by its name or as a number."""
    by_name = {name.lower(): masses for name, masses in SHIFTS.items()}
    try:
        given = by_name.get(str(shift).lower().strip()) or _added(abs(float(shift)))
    except ValueError:
        given = None
    if given is None or not 2.5 < given.difference < 5000:
        raise SettingError(
            f"shift: {shift!r} is no mass from 2.5 to 5000, nor one of {'; '.join(SHIFTS)}"
        )
    # A mass near a known modification, or a loss from one, is taken to carry that modification.
    for known in SHIFTS.values():
        if known.carried and abs(known.difference - given.difference) < 0.05:
            return Masses(given.difference, known.carried)
    return given
