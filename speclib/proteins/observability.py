"""Which peptides MALDI tends to show (Monigatti 2005, section 5.6)."""

import re
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from speclib.chemistry.enzymes import parse_enzyme
from speclib.chemistry.modifications import Modification
from speclib.chemistry.names import mod_mass
from speclib.proteins.digest import Digest, Residues, count_between

# ln of the factor by which each trait changes a peptide's chance of being seen.
Rules = Mapping[str, float]

BASIC_RULES: Rules = {"missed_cleavage": -1.0, "modification": -0.7}
# The paper finds lysine peptides 4.3 times rarer than they should be, 91% of missed cleavages in
# its patterns (chance gives about half), and fewer acids just before the last residue.
PAPER_RULES: Rules = {
    "missed_cleavage": -0.6,
    "missed_outside_patterns": -1.6,
    "modification": -0.7,
    "no_arginine": -0.7,
    "no_arginine_or_histidine": -0.7,
    "acid_before_end": -0.3,
}
# Under any rules, a peptide with an end that the enzyme did not make is a tenth as likely.
_SEMI_SPECIFIC = -2.3
_TRIPLE_HELIX = re.compile(r"(?:G\w\w){10,}")


def missed_cleavage_patterns(residues: Residues) -> np.ndarray:
    """For each of the four patterns of the paper's Table 3, the Ks and Rs that fit it."""

    def left(letters: str) -> np.ndarray:
        return np.roll(residues.among(letters), 1)

    def right(letters: str) -> np.ndarray:
        return np.roll(residues.among(letters), -1)

    def beside(letters: str) -> np.ndarray:
        return (left(letters) & ~right("KR")) | (~left("KR") & right(letters))

    patterns = [beside("WYF"), beside("DE"), ~left("KR") & right("RKH"), right("P")]
    return np.array(patterns) & residues.among("KR")


def is_collagen(sequence: str) -> bool:
    """Tell whether Gly-X-Y repeats make up half of a sequence or more."""
    return 2 * sum(map(len, _TRIPLE_HELIX.findall(sequence))) >= len(sequence)


def unusual_modifications(digest: Digest) -> np.ndarray:
    """Count the modifications by which each form differs from its peptide's usual form.

    That is the unmodified one, except in collagen. There, if proline may be oxidised at all, it
    usually is at each Y of the Gly-X-Y repeats.
    """
    chosen = ([mod for mod in mods if mod not in digest.conversions] for mods in digest.forms)
    every = np.array([len(mods) for mods in chosen], np.int8)
    on_proline = np.array([sum(map(_is_hydroxyproline, mods)) for mods in digest.forms], np.int8)
    if not on_proline.any():
        return every[digest.form]
    is_y = np.zeros(len(digest.residues.codes), dtype=bool)
    for repeats in _TRIPLE_HELIX.finditer(digest.residues.text):
        is_y[repeats.start() + 2 : repeats.end() : 3] = True
    usual = count_between(is_y & digest.residues.among("P"), digest.start, digest.stop)
    return (every - on_proline)[digest.form] + np.abs(on_proline[digest.form] - usual)


def _is_hydroxyproline(mod: Modification) -> bool:
    is_oxygen = abs(mod.mass - mod_mass("Oxidation")) < 0.01
    return is_oxygen and "P" in mod.residues and not mod.terminus


def traits(
    digest: Digest, enzyme: str, names: Iterable[str] | None = None
) -> dict[str, np.ndarray]:
    """Return each trait's value for every peptide: all traits, or those in `names`."""
    residues = digest.residues
    start = digest.start
    stop = digest.stop

    def count(letters: str, last: int = 10**6) -> np.ndarray:
        """Count these letters among each peptide's `last` residues."""
        return count_between(residues.among(letters), np.maximum(start, stop - last), stop)

    def unexplained() -> np.ndarray:
        """Count the missed cleavages that fit none of the paper's patterns."""
        sites = np.roll(residues.cuts(parse_enzyme(enzyme)), -1) & residues.among("KR")
        return count_between(
            sites & ~missed_cleavage_patterns(residues).any(axis=0), start, stop - 1
        )

    makers: dict[str, Callable[[], np.ndarray]] = {
        "missed_cleavage": lambda: digest.missed,
        "missed_outside_patterns": unexplained,
        "modification": lambda: unusual_modifications(digest),
        "no_arginine": lambda: count("R") == 0,
        "no_arginine_or_histidine": lambda: count("RH") == 0,
        "acid_before_end": lambda: residues.among("DE")[stop - 2],
        "small_in_last_ten": lambda: count("AGV", 10),
        "aromatic": lambda: count("FWY"),
        "cysteine": lambda: count("C") > 0,
        "hydrophobicity": lambda: residues.hydrophobicity(start, stop)[0],
        "ln_mass": lambda: np.log(digest.mz / 1500),
        "ln_mass_squared": lambda: np.log(digest.mz / 1500) ** 2,
    }
    return {name: makers[name]() for name in (makers if names is None else names)}


def observability(digest: Digest, enzyme: str, rules: Rules) -> np.ndarray:
    """ln of each peptide's chance of being seen, against that of the most observable twentieth."""
    total = merit(digest, enzyme, rules)
    return total - top_merit(total, digest.specific)


def merit(digest: Digest, enzyme: str, rules: Rules) -> np.ndarray:
    """Return the sum of each peptide's rules, which does not depend on the other proteins."""
    total = np.zeros(len(digest.mz), dtype=np.float32)
    for name, values in traits(digest, enzyme, rules).items():
        total += np.float32(rules[name]) * values
    total[~digest.specific] += np.float32(_SEMI_SPECIFIC)
    return total


def top_merit(merits: np.ndarray, specific: np.ndarray) -> np.float32:
    """Return the merit that a twentieth of the fully specific peptides reach."""
    chosen = merits[specific]
    return np.float32(np.quantile(chosen, 0.95, overwrite_input=True) if len(chosen) else 0)
