"""The mass differences that have a name."""

from typing import NamedTuple

import numpy as np

from speclib.chemistry.names import KNOWN, find, suggest
from speclib.chemistry.residues import AMINO_ACIDS, RESIDUES, WATER
from speclib.chemistry.tags import read_tag
from speclib.errors import SettingError

_C13, _H2, _N15, _O18 = 1.00335484, 1.00627675, 0.99703489, 2.00424638  # over the light isotope
_LABELS = {
    "SILAC Lys+8": 6 * _C13 + 2 * _N15,
    "SILAC Arg+10": 6 * _C13 + 4 * _N15,
    "SILAC Lys+6 or Arg+6": 6 * _C13,
    "dimethyl +4, or SILAC Lys+4": 4 * _H2,
    "dimethyl +8": 6 * _H2 + 2 * _C13,
    "dimethyl +8, twice": 12 * _H2 + 4 * _C13,
    "dimethyl +4, twice": 8 * _H2,
    "18O, twice": 2 * _O18,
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


# An observed shift gets one of these names. In all of Unimod, some name would fit nearly any mass.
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
    **{name: _added(mass) for name, mass in _LABELS.items()},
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
    given = _given(str(shift).strip())
    if not 0.5 < given.difference < 5000:
        raise SettingError(
            f"shift: {shift!r} is {given.difference:.4f} Da, and a shift must be from 0.5 to 5000"
        )
    return given


def _given(text: str) -> Masses:
    try:
        mass = abs(float(text))
    except ValueError:
        return _named(text)
    # A mass near a known modification, or a loss from one, is taken to carry that modification.
    for known in SHIFTS.values():
        if known.carried and abs(known.difference - mass) < 0.05:
            return Masses(mass, known.carried)
    return _added(mass)


def _named(text: str) -> Masses:
    """Return the masses of a shift of ours, or of any modification, whose site is ignored."""
    by_name = {name.lower(): masses for name, masses in SHIFTS.items()}
    if text.lower() in by_name:
        return by_name[text.lower()]
    found = find(read_tag(text)) if text else None
    if found is None:
        raise SettingError(
            f"shift: {text[:60]!r} is not known; {suggest(text, tuple(SHIFTS))}give a mass, a "
            f"Unimod name or number, or one of {'; '.join(SHIFTS)}"
        )
    # After a loss of mass, the heavier peak is the unmodified one.
    return _added(found.mass) if found.mass > 0 else _step(-found.mass)
