"""Dendrograms by average linkage: their cuts, and their text in the Newick format.

A height is 1 less the mean cosine between the spectra of the two branches that meet there.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import leaves_list

from speclib.taxa.dereplication import average_linkage, clusters_at

_STEP = 0.0001  # a default cut is a multiple of this, so that a user can type it
_APART = 2.0  # more than any distance


class Dendrogram(NamedTuple):
    merges: np.ndarray  # scipy's linkage matrix
    cut: float
    moved: int = 0  # the forks that were moved to the cut, to keep given clusters

    @property
    def leaves(self) -> np.ndarray:
        """The leaves in the order in which they are drawn."""
        return leaves_list(self.merges) if len(self.merges) else np.zeros(1, dtype=np.int64)

    def clusters(self, wanted: int | None = None) -> np.ndarray:
        """Each leaf's cluster at the cut or, even where forks tie, among `wanted` clusters."""
        if wanted is None:
            return clusters_at(self.merges, self.cut)
        in_turn = self.merges.copy()
        in_turn[:, 2] = np.arange(1, len(in_turn) + 1)
        return clusters_at(in_turn, len(in_turn) + 1 - wanted)

    def height_of(self, clusters: int) -> float:
        """The middle of the heights at which a cut gives so many clusters."""
        heights = np.concatenate([[0], self.merges[:, 2], [1]])
        below = len(self.merges) + 1 - clusters
        return float(heights[below : below + 2].mean())

    def newick(self, names: Sequence[str]) -> str:
        """The length of a branch is the difference in height between its ends."""
        texts = dict(enumerate(map(_quoted, names)))
        heights = [0.0] * len(names)
        for left, right, height, _ in self.merges.tolist():
            branches = (
                f"{texts.pop(node)}:{height - heights[node]:.6f}"
                for node in (int(left), int(right))
            )
            texts[len(heights)] = f"({','.join(branches)})"
            heights.append(height)
        return texts[len(heights) - 1] + ";\n"


def free_dendrogram(distances: np.ndarray, cut: float) -> Dendrogram:
    return Dendrogram(average_linkage(distances), round(cut, 4))


def dendrogram_of_clusters(distances: np.ndarray, cluster: np.ndarray, cut: float) -> Dendrogram:
    """Link within the given clusters first, and cut where they part, as near as may be to `cut`.

    Clusters that were found another way may not part at any one height. Then the cut is put where
    the fewest forks are on its wrong side, and those are moved just across it.
    """
    merges = average_linkage(distances + _APART * (cluster[:, None] != cluster))
    between = merges[:, 2] > (1 + _APART) / 2
    heights = merges[:, 2] - _APART * between
    trials = np.arange(round(1 / _STEP)) * _STEP
    too_high = (~between).sum() - np.searchsorted(heights[~between], trials, "right")
    too_low = np.searchsorted(heights[between], trials, "right")
    best = np.lexsort((np.abs(trials - cut), too_high + too_low))[0]
    cut = round(float(trials[best]), 4)
    merges[:, 2] = np.where(between, heights.clip(min=cut + _STEP / 1000), heights.clip(max=cut))
    return Dendrogram(merges, cut, int(too_high[best] + too_low[best]))


def _quoted(name: str) -> str:
    """Newick reads a bare underscore as a space, and allows no line end even within quotes."""
    if re.fullmatch(r"[A-Za-z0-9.-]+", name):
        return name
    return "'" + re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", name).replace("'", "''") + "'"
