"""A model of how each pair of residues fragments (Sniatynski 2008, chapter 4).

The paper's random field only asks which residues a spectrum suggests, so a candidate whose windows
are empty loses little. Ours has one more label, "no bond", for a bond that is not where the
candidate puts it.
"""

from typing import NamedTuple

import numpy as np

from speclib.analyses.fragments.windows import Basis, windows
from speclib.chemistry.peptides import Peptide

LABELS = "ACDEFGHKLMNPQRSTVWY-"  # I counts as L. The last label means "no bond".
COMPONENTS = 24
BINS = 8  # quantiles of each component's scores
# Empty windows are so common that their score is an edge. This keeps rounding from moving them.
TIE = 1e-6


def pairs_of(residues: str) -> np.ndarray:
    """Return each bond's two labels as one number: left * len(LABELS) + right."""
    labels = np.array([LABELS.index(letter if letter in LABELS else "L") for letter in residues])
    return labels[:-1] * len(LABELS) + labels[1:]


class Example(NamedTuple):
    """A spectrum, and the peptide that it is taken to show: the true one, or a candidate."""

    mz: np.ndarray
    intensity: np.ndarray
    peptide: Peptide

    def windows(self) -> np.ndarray:
        """Return the windows around the ions that this peptide would give."""
        return windows(self.mz, self.intensity, self.peptide.masses())

    def pairs(self) -> np.ndarray:
        return pairs_of(self.peptide.residues)


class Model(NamedTuple):
    """The features of a bond are numbered in this order.

    First come the simple features, each of which says that one component's score is in one bin.
    Then comes a constant, which holds at every bond. Last are conjunctions of two simple features.
    """

    basis: Basis
    edges: np.ndarray  # [component, edge]: the scores that part the bins
    conjunctions: np.ndarray  # [conjunction, 2]: the numbers of its simple features
    weights: np.ndarray  # [feature, left label, right label]

    @property
    def constant(self) -> int:
        """The number of the constant feature, which is also the count of the simple ones."""
        return len(self.edges) * BINS

    def features(self, bond_windows: np.ndarray) -> np.ndarray:
        """Return [bond, feature]: whether the feature holds at the bond."""
        bonds = len(bond_windows)
        bins = (self.basis.scores(bond_windows)[:, :, None] > self.edges + TIE).sum(axis=2)
        simple = (bins[:, :, None] == np.arange(BINS)).reshape(bonds, self.constant)
        both = simple[:, self.conjunctions[:, 0]] & simple[:, self.conjunctions[:, 1]]
        return np.column_stack([simple, np.ones(bonds, dtype=bool), both])

    def score(self, example: Example) -> float:
        """Return ln(p(the peptide's bonds) / p(no bonds)), in which the normalisers cancel."""
        holds = self.features(example.windows())
        by_pair = self.weights.reshape(len(self.weights), -1)
        return float((holds * (by_pair[:, example.pairs()].T - by_pair[:, -1])).sum())

    def describe(self, feature: int) -> str:
        if feature < self.constant:
            return f"component {feature // BINS + 1} in bin {feature % BINS + 1}"
        if feature == self.constant:
            return "any"
        return " and ".join(map(self.describe, self.conjunctions[feature - self.constant - 1]))
