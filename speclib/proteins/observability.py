"""Which peptides MALDI tends to show (Monigatti 2005, section 5.6)."""

from collections.abc import Mapping

import numpy as np

from speclib.chemistry.enzymes import ENZYMES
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


def traits(digest: Digest, enzyme: str) -> dict[str, np.ndarray]:
    """What the rules ask about each peptide."""
    residues, start, stop = digest.residues, digest.start, digest.stop
    sites = np.roll(residues.cuts(ENZYMES[enzyme]), -1) & residues.among("KR")
    unexplained = sites & ~missed_cleavage_patterns(residues).any(axis=0)
    return {
        "missed_cleavage": digest.missed,
        "missed_outside_patterns": count_between(unexplained, start, stop - 1),
        "modification": np.array([len(mods) for mods in digest.forms], dtype=np.int8)[digest.form],
        "no_arginine": count_between(residues.among("R"), start, stop) == 0,
        "no_arginine_or_histidine": count_between(residues.among("RH"), start, stop) == 0,
        "acid_before_end": residues.among("DE")[stop - 2],
    }


def observability(digest: Digest, enzyme: str, rules: Rules) -> np.ndarray:
    """ln of each peptide's chance of being seen, against one that no rule applies to."""
    total = np.zeros(len(digest.mz), dtype=np.float32)
    for name, values in traits(digest, enzyme).items():
        total += np.float32(rules.get(name, 0.0)) * values
    return total
