"""The endopeptidases' cleavage graph, and its expected amounts over time (section 4.2).

The amounts at time t are exp(tA) times the starting amounts, where A holds the rates of the cuts.
Those rates span many orders of magnitude, so scipy's sparse exponential could take any time.
Instead, the exponential is computed as a contour integral. A is triangular, so this takes 14
triangular solves whatever the rates are, and it is also right when two rates are equal.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numba import njit

from speclib.analyses.proteolysis.specificity import affinities

MAX_CUTS = 1_000_000

# The upper half of Talbot's contour, as tuned by Trefethen, Weideman and Schmelzer (2006).
_ANGLE = (np.arange(14) + 0.5) * np.pi / 14
_COT = 1 / np.tan(0.6407 * _ANGLE)
_POLES = 28 * (0.5017 * _ANGLE * _COT - 0.6122 + 0.2645j * _ANGLE)
_WEIGHTS = -2j * np.exp(_POLES) * (0.5017 * (_COT - 0.6407 * _ANGLE * (1 + _COT**2)) + 0.2645j)


class Digest(NamedTuple):
    """The peptides and all that the peptidases can make of them, the longest first."""

    nodes: dict[str, int]
    offsets: np.ndarray  # where each node's cuts begin
    pieces: np.ndarray  # [cut, side]: the two nodes that a cut makes
    affinity: np.ndarray  # [peptidase, cut]
    after: np.ndarray  # the letter of the residue before each cut

    @classmethod
    def of(cls, peptides: Iterable[str], matrices: np.ndarray) -> "Digest":
        """Build the graph from specificity matrices. Raises ValueError past `MAX_CUTS`."""
        by_length: dict[int, set[str]] = defaultdict(set)
        for peptide in peptides:
            by_length[len(peptide)].add(peptide)
        nodes: dict[str, int] = {}
        bonds_of = {}
        affinity = []
        offsets = [0]
        for length in range(max(by_length), 0, -1):
            for peptide in sorted(by_length.pop(length, ())):
                nodes[peptide] = len(nodes)
                by_bond = affinities(peptide, matrices)
                is_cut = by_bond.any(axis=0)
                bonds = (np.flatnonzero(is_cut) + 1).tolist()
                bonds_of[peptide] = bonds
                affinity.append(by_bond[:, is_cut])
                offsets.append(offsets[-1] + len(bonds))
                if offsets[-1] > MAX_CUTS:
                    raise ValueError(
                        f"the cleavage graph passes the limit of {MAX_CUTS:,} cuts. "
                        "Take fewer or shorter peptides."
                    )
                for bond in bonds:
                    by_length[bond].add(peptide[:bond])
                    by_length[length - bond].add(peptide[bond:])
        cuts = [
            (nodes[peptide[:bond]], nodes[peptide[bond:]])
            for peptide, bonds in bonds_of.items()
            for bond in bonds
        ]
        pieces = np.array(cuts, np.int64).reshape(-1, 2)
        after = [peptide[bond - 1] for peptide, bonds in bonds_of.items() for bond in bonds]
        return cls(nodes, np.array(offsets), pieces, np.hstack(affinity), np.array(after, str))

    def course(self, activities: np.ndarray, start: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Return the amounts by [time, node], given each node's amount at the start."""
        return _course(self.offsets, self.pieces, activities @ self.affinity, start, times)


@njit(cache=True, nogil=True)
def _course(
    offsets: np.ndarray, pieces: np.ndarray, rate: np.ndarray, start: np.ndarray, times: np.ndarray
) -> np.ndarray:
    amounts = np.zeros((len(times), len(start)))
    # Only the nodes that are there at the start, and their pieces, need solving.
    reached = start != 0
    for node in range(len(start)):
        if reached[node]:
            for cut in range(offsets[node], offsets[node + 1]):
                reached[pieces[cut, 0]] = reached[pieces[cut, 1]] = True
    nodes = np.flatnonzero(reached)
    place = np.cumsum(reached) - 1
    for row, time in enumerate(times):
        solved = np.zeros((len(nodes), len(_POLES)), np.complex128)
        for k, node in enumerate(nodes):  # type: ignore[assignment]
            cuts = range(offsets[node], offsets[node + 1])
            decay = time * rate[offsets[node] : offsets[node + 1]].sum()
            own = (solved[k] + start[node]) / (_POLES + decay)
            amounts[row, node] = max((own * _WEIGHTS).sum().real, 0) if time else start[node]
            for cut in cuts:
                for piece in pieces[cut]:
                    for pole in range(len(_POLES)):
                        solved[place[piece], pole] += time * rate[cut] * own[pole]
    return amounts
