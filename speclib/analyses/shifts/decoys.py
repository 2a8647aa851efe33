"""The test of a shift against decoy shifts, which lie whole daltons above and below it.

The evidence is a table. Each row is one chance to see the shift: an ion, or a stretch of a
spectrum. Each column is a shift, and the first is the one under test. A cell holds the height of
what was found there, or 0. If the shift is no better than its decoys, then its cell is a random
one of each row, and the distribution of its total score follows exactly.
"""

import numpy as np
from numba import njit

# Peptides' masses gather at multiples of this, so other steps would make decoys too easy to beat.
STEP = 1.0005
_POINTS_PER_NAT = 2.0  # Scores are whole numbers, so that their distributions can be convolved.
_SMALLEST_P = 1e-100


@njit(cache=True, nogil=True)
def scored(heights: np.ndarray) -> np.ndarray:
    """Return each cell's score: minus the log of the share of its row that is at least as tall."""
    scores = np.zeros(heights.shape, np.int64)
    for row in range(len(heights)):
        found = np.flatnonzero(heights[row])
        ascending = np.sort(heights[row][found])
        for column in found:
            as_tall = len(found) - np.searchsorted(ascending, heights[row, column])
            scores[row, column] = round(_POINTS_PER_NAT * np.log(heights.shape[1] / as_tall))
    return scores


@njit(cache=True, nogil=True)
def running_p_values(scores: np.ndarray) -> np.ndarray:
    """Return the p-value of the first column's total over the first 0, 1, 2 and more rows."""
    p = np.ones(len(scores) + 1)
    chances = np.ones(1)  # of each total so far
    total = 0
    for row in range(len(scores)):
        chances = _with_row(chances, scores[row])
        total += scores[row, 0]
        p[row + 1] = min(max(chances[total:].sum(), _SMALLEST_P), 1.0)
    return p


@njit(cache=True, nogil=True)
def _with_row(chances: np.ndarray, row: np.ndarray) -> np.ndarray:
    """Return the chance of each total after adding a random cell of this row."""
    shares = np.bincount(row) / len(row)
    added = np.zeros(len(chances) + len(shares) - 1)
    for score in np.flatnonzero(shares):
        for total in range(len(chances)):
            added[total + score] += shares[score] * chances[total]
    return added


def p_value(scores: np.ndarray) -> float:
    """Return the chance that a decoy's total score reaches that of the first column.

    Rows are not quite independent: two ions that lie a shift apart often have satellites that do
    too. The decoys' totals then vary more than they should, and the evidence is discounted by as
    much. A few of the best decoys are capped first, since they may be real shifts.
    """
    p = float(running_p_values(scores)[-1])
    if p == 1:
        return p
    totals = scores[:, 1:].sum(axis=0)
    capped = np.minimum(totals, np.sort(totals)[-1 - len(totals) // 50])
    expected = scores[:, 1:].var(axis=1).sum()
    return float(p ** (expected / capped.var())) if capped.var() > expected else p
