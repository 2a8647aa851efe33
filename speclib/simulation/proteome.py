"""Random proteins, and how strongly MALDI shows their peptides."""

import numpy as np

from speclib.proteins.digest import Digest, count_between, digest
from speclib.proteins.observability import traits
from speclib.proteins.protein import Protein
from speclib.settings import Settings
from speclib.spectra.masses import PEPTIDE_SPACING
from speclib.spectra.peaklists import PeakLists, offsets_of

LOW_MZ, HIGH_MZ = 800.0, 4000.0
# Percent of the residues in Swiss-Prot.
_COMPOSITION = {
    "A": 8.3,
    "C": 1.4,
    "D": 5.5,
    "E": 6.7,
    "F": 3.9,
    "G": 7.1,
    "H": 2.3,
    "I": 5.9,
    "K": 5.8,
    "L": 9.7,
    "M": 2.4,
    "N": 4.1,
    "P": 4.7,
    "Q": 3.9,
    "R": 5.5,
    "S": 6.6,
    "T": 5.4,
    "V": 6.9,
    "W": 1.1,
    "Y": 2.9,
}
_PARALOGS = 0.05  # the share of proteins that copy the one before, with 15% of residues changed


def random_residues(count: int, rng: np.random.Generator) -> np.ndarray:
    """Return random residues as ASCII codes, each as frequent as in Swiss-Prot."""
    letters = np.frombuffer("".join(_COMPOSITION).encode(), dtype=np.uint8)
    shares = np.array(list(_COMPOSITION.values())) / sum(_COMPOSITION.values())
    return rng.choice(letters, count, p=shares)


def random_proteins(count: int, rng: np.random.Generator) -> list[Protein]:
    proteins: list[Protein] = []
    codes = np.empty(0, dtype=np.uint8)
    for number in range(1, count + 1):
        paralog = proteins and rng.random() < _PARALOGS
        length = len(codes) if paralog else int(np.clip(rng.lognormal(6.0, 0.55), 100, 3000))
        fresh = random_residues(length, rng)
        codes = np.where(rng.random(length) < 0.15, fresh, codes) if paralog else fresh
        sequence = "M" + codes.tobytes().decode()
        proteins.append(Protein(f"SIM{number:05}", f"Simulated protein {number}", sequence))
    return proteins


def random_peptide_masses(count: int, rng: np.random.Generator) -> np.ndarray:
    """Return masses that look like those of peptides, of no protein in particular."""
    nominal = np.round(LOW_MZ + rng.gamma(1.5, 550, count) % (HIGH_MZ - LOW_MZ))
    return nominal * PEPTIDE_SPACING + rng.normal(0, 0.03 + 2.4e-5 * nominal)


def fingerprints(proteins: list[Protein], rng: np.random.Generator, rules: bool) -> PeakLists:
    """Return each protein's peptides. Heights are relative to that of its fifth strongest.

    With `rules`, a peptide's response depends on its sequence as Monigatti (2005) found. A third of
    the lasting peaks are in no digest, as in that paper's Table 2. They stand for unspecific cuts
    and unknown modifications.
    """
    peptides = digest(proteins, Settings.of(missed_cleavages=2))
    seen = (peptides.mz > LOW_MZ) & (peptides.mz < HIGH_MZ)
    owner = peptides.protein[seen]
    mz = peptides.mz[seen]
    ln_response = _ln_response(peptides, rng, rules)[seen]

    unexplained = rng.random(len(mz)) < 0.5
    owner = np.append(owner, owner[unexplained])
    mz = np.append(mz, random_peptide_masses(unexplained.sum(), rng))
    weaker = ln_response[unexplained] + rng.normal(-0.5, 0.3, unexplained.sum())
    ln_response = np.append(ln_response, weaker)

    order = np.lexsort((mz, owner))
    offsets = offsets_of(np.bincount(owner, minlength=len(proteins)))
    lists = PeakLists(offsets, mz[order], np.exp(ln_response[order])).tallest(80)
    is_fifth = lists.ranks() == np.minimum(4, lists.spread(lists.sizes) - 1)
    fifth = lists.total(lists.intensity * is_fifth)
    return PeakLists(lists.offsets, lists.mz, lists.intensity / lists.spread(fifth))


def _ln_response(peptides: Digest, rng: np.random.Generator, rules: bool) -> np.ndarray:
    """Return the ln of how strongly MALDI shows each peptide."""
    trait = traits(peptides, "trypsin")
    # A peptide ionises alike in its modified forms.
    ln_response = rng.normal(0, 1.1, peptides.peptide.max() + 1)[peptides.peptide]
    mass_penalty = 0.5 * (np.log(peptides.mz / 1500) / 0.45) ** 2
    ln_response += rng.normal(0, 0.3, len(ln_response)) - mass_penalty
    ln_response -= 0.8 * trait["modification"] + (0.8 if rules else 1.6) * trait["missed_cleavage"]
    if rules:
        ln_response -= 2.0 * trait["missed_outside_patterns"]
        ln_response -= 0.8 * trait["no_arginine"] + 0.8 * trait["no_arginine_or_histidine"]
        ln_response -= 0.5 * trait["acid_before_end"]
        end = np.maximum(peptides.start, peptides.stop - 10)
        ln_response += 0.15 * count_between(peptides.residues.among("AGV"), end, peptides.stop)
    return ln_response
