"""The endopeptidases' cleavage graph, and its expected amounts over time (section 4.2).

They are exp(tA) times the starting amounts. A is triangular, and its rates span many orders of
magnitude, which makes the cost of scipy's sparse exponential unbounded. So it is taken as a contour
integral: 14 triangular solves, whatever the rates, and equal ones too.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numba import njit

from speclib.analyses.proteolysis.specificity import affinities

MAX_CUTS = 1_000_000

# Talbot's contour, as tuned by Trefethen, Weideman and Schmelzer (2006): its upper half.
_ANGLE = (np.arange(14) + 0.5) * np.pi / 14
_COT = 1 / np.tan(0.6407 * _ANGLE)
_POLES = 28 * (0.5017 * _ANGLE * _COT - 0.6122 + 0.2645j * _ANGLE)
_WEIGHTS = -2j * np.exp(_POLES) * (0.5017 * (_COT - 0.6407 * _ANGLE * (1 + _COT**2)) + 0.2645j)


class Digest(NamedTuple):
    """The peptides and all that the peptidases can make of them, the longest first."""

    nodes: dict[str, int]
    offsets: np.ndarray  # of each node's cuts
    pieces: np.ndarray  # [cut, side]
    affinity: np.ndarray  # [peptidase, cut]

    @classmethod
    def of(cls, peptides: Iterable[str], matrices: np.ndarray) -> "Digest":
        """Raises ValueError past the limit."""
        by_length, nodes = defaultdict[int, set[str]](set), dict[str, int]()
        for peptide in peptides:
            by_length[len(peptide)].add(peptide)
        bonds, affinity, offsets = [], [], [0]
        for length in range(max(by_length), 0, -1):
            for peptide in sorted(by_length.pop(length, ())):
                nodes[peptide], own = len(nodes), affinities(peptide, matrices)
                cut = own.any(axis=0)
                bonds.append((np.flatnonzero(cut) + 1).tolist())
                affinity.append(own[:, cut])
                offsets.append(offsets[-1] + len(bonds[-1]))
                if offsets[-1] > MAX_CUTS:
                    raise ValueError(
                        f"the cleavage graph passes the limit of {MAX_CUTS:,} cuts. "
                        "Take fewer or shorter peptides."
                    )
                for k in bonds[-1]:
                    by_length[k].add(peptide[:k])
                    by_length[length - k].add(peptide[k:])
        cuts = ((x, k) for x, own in zip(nodes, bonds, strict=True) for k in own)
        pieces = np.array([(nodes[x[:k]], nodes[x[k:]]) for x, k in cuts], np.int64)
        return cls(nodes, np.array(offsets), pieces.reshape(-1, 2), np.hstack(affinity))

    def course(self, activities: np.ndarray, start: np.ndarray, times: np.ndarray) -> np.ndarray:
        """[time, node]."""
        return _course(self.offsets, self.pieces, activities @ self.affinity, start, times)


@njit(cache=True, nogil=True)
def _course(
    offsets: np.ndarray, pieces: np.ndarray, rate: np.ndarray, start: np.ndarray, times: np.ndarray
) -> np.ndarray:
    amounts, reached = np.zeros((len(times), len(start))), start != 0
    for node in range(len(start)):
        if reached[node]:
            for cut in range(offsets[node], offsets[node + 1]):
                reached[pieces[cut, 0]] = reached[pieces[cut, 1]] = True
    nodes, place = np.flatnonzero(reached), np.cumsum(reached) - 1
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
