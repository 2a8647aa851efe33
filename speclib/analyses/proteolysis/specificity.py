"""How readily an endopeptidase cuts each bond, from the four residues on either side."""

import numpy as np

from speclib.chemistry.enzymes import Enzyme
from speclib.chemistry.residues import AMINO_ACIDS

POSITIONS = ("P4", "P3", "P2", "P1", "P1'", "P2'", "P3'", "P4'")
_CODES = np.full(128, 20)  # past the peptide's end, or not known
_CODES[list(AMINO_ACIDS.encode())] = np.arange(20)


def of_odds(odds: np.ndarray) -> np.ndarray:
    """[residue, position], with a last row for no residue. An ideal site multiplies to 1."""
    odds = np.vstack([odds, np.ones(8)])
    return odds / odds.max(axis=0)


def of_counts(counts: np.ndarray) -> np.ndarray:
    """From counts or shares. One more site, spread evenly, allows what has not been seen."""
    total = counts.sum(axis=0)
    extra = 0.01 if (counts % 1).any() and total.max() < 1.1 else 1  # shares, as of 100 sites
    return of_odds((20 * counts + extra) / (total + extra))


def count_sites(sites: list[str]) -> np.ndarray:
    """Each site is eight letters. Any other sign stands for no residue."""
    codes = _CODES[list("".join(sites).encode("ascii", "replace"))].reshape(-1, 8)
    return np.array([np.bincount(column, minlength=21)[:20] for column in codes.T], float).T


def of_rule(enzyme: Enzyme) -> np.ndarray:
    matrix = np.ones((21, 8))
    for row, residue in enumerate(AMINO_ACIDS):
        matrix[row, 3] = residue in (enzyme.after or residue)
        matrix[row, 4] = (
            residue in (enzyme.before or residue) and residue not in enzyme.unless_before
        )
    return matrix


def affinities(peptide: str, matrices: np.ndarray) -> np.ndarray:
    """[peptidase, bond]."""
    codes = _CODES[list(f"---{peptide}---".encode())]
    sites = codes[np.arange(len(peptide) - 1)[:, None] + np.arange(8)]
    return matrices[:, sites, np.arange(8)].prod(axis=2)
