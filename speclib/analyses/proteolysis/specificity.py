"""How readily an endopeptidase cuts each bond, from the four residues on either side."""

import numpy as np

from speclib.chemistry.enzymes import Enzyme
from speclib.chemistry.residues import AMINO_ACIDS
from speclib.errors import SettingError
from speclib.proteins.digest import Residues
from speclib.proteins.protein import Protein

POSITIONS = ("P4", "P3", "P2", "P1", "P1'", "P2'", "P3'", "P4'")
_NO_RESIDUE = 20  # The code of a place past the peptide's end, or of an unknown residue.
_CODES = np.full(128, _NO_RESIDUE)
_CODES[list(AMINO_ACIDS.encode())] = np.arange(20)


def of_odds(odds: np.ndarray) -> np.ndarray:
    """Return a specificity matrix, by [residue, position], from the odds of each residue.

    It has one more row, for no residue. It is scaled so that the factors of an ideal site are 1.
    """
    odds = np.vstack([odds, np.ones(8)])
    return odds / odds.max(axis=0)


def of_counts(counts: np.ndarray) -> np.ndarray:
    """Return a specificity matrix from the counts or shares of residues at known sites.

    One site is added, spread evenly over the residues, so that an unseen residue stays possible.
    Shares are treated as if they came from 100 sites.
    """
    total = counts.sum(axis=0)
    are_shares = (counts % 1).any() and total.max() < 1.1
    one_site = 0.01 if are_shares else 1
    # This is the share (counts + one_site / 20) / (total + one_site), over the even share 1 / 20.
    return of_odds((20 * counts + one_site) / (total + one_site))


def count_sites(sites: list[str]) -> np.ndarray:
    """Return counts by [residue, position]. A site is eight letters; other signs count nothing."""
    codes = _CODES[list("".join(sites).encode("ascii", "replace"))].reshape(-1, 8)
    return np.array([np.bincount(column, minlength=21)[:20] for column in codes.T], float).T


def of_rule(enzyme: Enzyme) -> np.ndarray:
    """Return a specificity matrix of ones and zeros from an enzyme's cleavage rule.

    The residues on either side of a cut are read from a random protein, which has each pair of
    them some 250 times. A rule that those two sets do not fully describe is refused.
    """
    codes = np.random.default_rng(0).integers(20, size=100_000)
    residues = Residues([Protein("", "", "".join(np.array(list(AMINO_ACIDS))[codes]))])
    cut = residues.cuts(enzyme)[2:-1]
    p1, p1_prime = (np.isin(np.arange(20), side[cut]) for side in (codes[:-1], codes[1:]))
    if enzyme.semi or not cut.any() or (cut != p1[codes[:-1]] & p1_prime[codes[1:]]).any():
        raise SettingError(
            f"the rule of {enzyme.name} is more than a set of residues on each side of the bond."
            " Give its matrix or its sites with --specificities."
        )
    matrix = np.ones((21, 8))
    matrix[:20, POSITIONS.index("P1")] = p1
    matrix[:20, POSITIONS.index("P1'")] = p1_prime
    return matrix


def affinities(peptide: str, matrices: np.ndarray) -> np.ndarray:
    """Return the product of the eight factors around each bond, by [peptidase, bond]."""
    codes = _CODES[list(f"---{peptide}---".encode())]
    sites = codes[np.arange(len(peptide) - 1)[:, None] + np.arange(8)]
    return matrices[:, sites, np.arange(8)].prod(axis=2)
