"""Isotope labels as people write them: their purity, and labels that are given only as a mass."""

import re
from dataclasses import replace

from speclib.analyses.standards.ions import LEAST_PURITY
from speclib.chemistry.isotopes import isotope_shift
from speclib.chemistry.names import MASS
from speclib.chemistry.peptides import Mod, Peptide
from speclib.ingest.sheets.cells import is_no_value

_PURITY = re.compile(r"(?:[>~≥≈]=?|min\.?|ca\.?)?(\d*[.,]?\d+)\+?((?:at(?:om)?\.?)?%(?:atom)?)?")
_TO_FIT = ("", "fit", "fitted", "auto", "unknown", "nd", "n.d.")


def read_purity(written: str | float | None) -> float | None:
    """Return 0.99 for 99, ">99 %" or "0,99", and None for no value. Raise ValueError otherwise."""
    text = "" if written is None else "".join(str(written).lower().split())
    if text in _TO_FIT or is_no_value(text):
        return None
    if found := _PURITY.fullmatch(text):
        number = float(found[1].replace(",", "."))
        purity = number / 100 if found[2] or number > 1 else number
        if LEAST_PURITY <= purity <= 1:
            return round(purity, 12)
    raise ValueError(
        f"the purity {str(written)[:40]!r} is not one number from {LEAST_PURITY:.0%} to 100%; give "
        "the share of labelled atoms that are heavy, as 99 or 0.99, or none to have it fitted"
    )


def with_named_labels(peptide: Peptide, partner: Peptide) -> Peptide:
    """Return the peptide with `K[+8.014]` as `K[Label:13C(6)15N(2)]`, so that its atoms are known.

    A mass that the partner has too is no label, and one that fits no usual label stays as it is.
    """
    mods = [mod if mod in partner.mods else _as_label(peptide, mod) for mod in peptide.mods]
    return replace(peptide, mods=tuple(sorted(mods)))


def _as_label(peptide: Peptide, mod: Mod) -> Mod:
    if not MASS.fullmatch(mod.name) or float(mod.name) < 1.9:
        return mod
    decimals = len(mod.name.partition(".")[2])
    tolerance = max(10.0**-decimals / 2, 0.001)
    residue = peptide.residues[min(max(mod.position, 1), len(peptide)) - 1]
    for label in _usual_labels(residue):
        mass = sum(count * isotope_shift(isotope) for isotope, count in label.items())
        if abs(mass - float(mod.name)) <= tolerance:
            isotopes = "".join(f"{isotope}({count})" for isotope, count in label.items())
            return mod._replace(name=f"Label:{isotopes}")
    return mod


def _usual_labels(residue: str) -> list[dict[str, int]]:
    """Return the labels that the residue can have, the most common first."""
    atoms = Peptide(residue).composition()
    whole = [{"13C": atoms["C"], "15N": atoms["N"]}, {"13C": atoms["C"]}, {"15N": atoms["N"]}]
    deuterated = [{"2H": count} for count in range(2, atoms["H"] - 2)]
    partly = [{"13C": count} for count in range(2, atoms["C"])]
    return [*whole, *deuterated, {"18O": 1}, {"18O": 2}, *partly]
