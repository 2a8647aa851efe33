"""How well a peptide explains a spectrum, on one scale for peptides of every length.

The model's log odds are a sum over bonds, so they follow the peptide's length, and how crowded the
spectrum is where its ions fall. We therefore score each bond again at displaced masses, where
there is no bond, and count the standard deviations by which the peptide stands out from those.
"""

import numpy as np
from numba import njit

from speclib.analyses.fragments.model import BINS, TIE, Model
from speclib.analyses.fragments.windows import REACH, STEP, WIDTH
from speclib.msms.ions import cleavages

PEAKS = 100  # the tallest of a spectrum, which are scored
# In Th. None puts an ion on its own isotopes, or on its loss of water, ammonia or CO.
_DISPLACED = np.array([4, 6, 8, 10, 12, 14, 21, 23, 25, 31, 33, 35])
_DISPLACEMENTS = STEP * np.concatenate([[0], _DISPLACED, -_DISPLACED])
# Added to each bond's variance, and more below ten peaks, so that no lone peak stands out far.
_LEAST_VARIANCE = 0.05


class Scorer:
    """A model, laid out for scoring many candidates."""

    def __init__(self, model: Model) -> None:
        by_pair = model.weights.reshape(len(model.weights), -1)
        self._tables = (
            np.ascontiguousarray(model.basis.loadings.T, np.float32),
            (model.basis.loadings @ model.basis.mean).astype(np.float32),
            np.ascontiguousarray(model.edges.T + TIE, np.float32),
            np.ascontiguousarray(model.conjunctions),
            np.ascontiguousarray((by_pair - by_pair[:, -1:]).T, np.float32),
        )

    def score(
        self,
        mz: np.ndarray,
        intensity: np.ndarray,
        masses: np.ndarray,
        pairs: np.ndarray,
        shift: float = 0.0,
    ) -> float:
        """Return the standard deviations by which residues of these masses stand out from chance.

        `mz` ascends, and `pairs` are those of `pairs_of`. A `shift`, in Da, is tried on each
        residue, and as lost before the peptide breaks. The best of these counts, less what the
        same choice gains at the displaced masses.
        """
        heights = np.sqrt(intensity / intensity.max()).astype(np.float32)
        ions = cleavages(masses)
        # Nothing moves, or the a and b ions do, or the y ion does.
        moves = np.array([[0, 0, 0], [1, 1, 0], [0, 0, 1]] if shift else [[0, 0, 0]]) * shift
        odds = np.array([self.log_odds(mz, heights, ions + move, pairs) for move in moves])
        chance = odds[:, 1:]
        excess = _by_site(odds - chance.mean(axis=1, keepdims=True))
        least = _LEAST_VARIANCE * max(1, 10 / len(mz))
        variance = _by_site(chance.var(axis=1, keepdims=True) + least)
        best = (excess / np.sqrt(variance)).max(axis=1)
        return float(best[0] - best[1:].mean())

    def log_odds(
        self, mz: np.ndarray, heights: np.ndarray, ions: np.ndarray, pairs: np.ndarray
    ) -> np.ndarray:
        """Return [displacement, bond]. The first row is in place, and sums to `Model.score`."""
        return _log_odds(mz, heights, ions, pairs, _DISPLACEMENTS, *self._tables)


def _by_site(terms: np.ndarray) -> np.ndarray:
    """Sum [move, displacement, bond] over the bonds, and return [displacement, site of the shift].

    The first site is none. Bonds before a shifted residue have it in their y ion, and later ones
    have it in their a and b ions.
    """
    unshifted = terms[0].sum(axis=1, keepdims=True)
    if len(terms) == 1:
        return unshifted
    on_first = terms[1].sum(axis=1, keepdims=True)
    return np.hstack([unshifted, on_first, on_first + np.cumsum(terms[2] - terms[1], axis=1)])


@njit(cache=True, nogil=True, fastmath=True)
def _log_odds(
    mz: np.ndarray,
    heights: np.ndarray,
    ions: np.ndarray,
    pairs: np.ndarray,
    displacements: np.ndarray,
    loadings: np.ndarray,
    centre: np.ndarray,
    edges: np.ndarray,
    conjunctions: np.ndarray,
    weights: np.ndarray,
) -> np.ndarray:
    """Return [displacement, bond]: the terms of `Model.score`, without building the windows."""
    components = len(centre)
    constant = components * BINS
    odds = np.empty((len(displacements), len(pairs)))
    scores = np.empty(components, np.float32)
    holds = np.zeros(constant, np.float32)
    for bond, pair in enumerate(pairs):
        own = weights[pair]
        for row, displacement in enumerate(displacements):
            for c in range(components):
                scores[c] = -centre[c]
            for series in range(3):
                # The b ion gains what the y ion loses, as at a bond elsewhere in the peptide.
                ion = ions[bond, series] + (-displacement if series == 2 else displacement)
                last, tallest = -1, 0.0
                for peak in range(np.searchsorted(mz, ion - (REACH + 0.5) * STEP), len(mz)):
                    cell = max(int((mz[peak] - ion) / STEP + REACH + 0.5), 0)
                    if cell >= WIDTH:
                        break
                    if cell != last:
                        last, tallest = cell, 0.0
                    rise = np.float32(heights[peak] - tallest)
                    if rise > 0:
                        tallest = heights[peak]
                        for c in range(components):
                            scores[c] += rise * loadings[series * WIDTH + cell, c]
            total = own[constant]
            holds[:] = 0
            for c in range(components):
                feature = c * BINS
                for edge in range(BINS - 1):
                    feature += scores[c] > edges[edge, c]
                holds[feature] = 1
                total += own[feature]
            for k in range(len(conjunctions)):
                both = holds[conjunctions[k, 0]] * holds[conjunctions[k, 1]]
                total += both * own[constant + 1 + k]
            odds[row, bond] = total
    return odds
