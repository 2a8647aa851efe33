"""The mass differences that have a name."""

import numpy as np

from speclib.chemistry.modifications import KNOWN
from speclib.chemistry.peptides import mod_mass
from speclib.chemistry.residues import AMINO_ACIDS, RESIDUES, WATER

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
# Each name's mass, and what the heavier peak of a pair has over the unmodified ion.
SHIFTS = {
    "water loss": (WATER, 0.0),
    "ammonia loss": (17.026549, 0.0),
    "carbon monoxide loss": (27.994915, 0.0),
    "phosphoric acid loss": (97.976896, KNOWN["Phospho"][0]),
    "methanesulfenic acid loss": (63.998285, KNOWN["Oxidation"][0]),
    "PEG": (44.026215, 0.0),
    "PPG": (58.041865, 0.0),
    "PEG, twice": (88.05243, 0.0),
    "PPG, twice": (116.08373, 0.0),
    "PPG, three times": (174.125595, 0.0),
    "polysiloxane": (74.018792, 0.0),
    **{name: (mod_mass(label),) * 2 for name, label in _LABELS.items()},
    **{f"residue {x}": (RESIDUES[x], 0.0) for x in AMINO_ACIDS if x not in "IL"},
    "residue L or I": (RESIDUES["L"], 0.0),
    **{name: (mass, mass) for name, (mass, _) in KNOWN.items() if mass > 0},
    "Hex": (162.052824, 162.052824),
    "HexNAc": (203.079373, 203.079373),
}  # fmt: skip
_MASSES = np.array([mass for mass, _ in SHIFTS.values()])


def name_of(shift: float, charge: int, width: float) -> tuple[str | None, int]:
    """The nearest name, and its charge. An unknown charge (0) is the lowest that fits.

    Masses lie closer in m/z at a higher charge, so the width there is narrower.
    """
    for z in [charge] if charge else (1, 2, 3):
        errors = np.abs(_MASSES - abs(shift) * z)
        if errors.min() <= width * z**0.5 / 1.5:
            return list(SHIFTS)[int(np.argmax(errors <= errors.min() + 1e-4))], z
    return None, charge
