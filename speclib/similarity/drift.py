"""Search with spectra that could not be calibrated, by trying the drifts that they may have."""

import math

import numpy as np

from speclib.similarity.index import Hits, Index
from speclib.spectra.peaklists import PeakLists
from speclib.spectra.tolerance import Tolerance

_BATCH = 2048  # queries whose shifted copies are held at once


def drifts(tolerance: Tolerance, max_drift: float, per_tolerance: int = 2) -> np.ndarray:
    """Return the shifts to try, in ppm, the smallest first.

    There are `per_tolerance` steps to one tolerance at m/z 2000, but at most 81 shifts in all.
    """
    tolerance_ppm = tolerance.width(np.array([2000.0]))[0] / 2000 * 1e6
    step = max(tolerance_ppm / per_tolerance, max_drift / 40)
    most = int(max_drift / step + 1e-6)
    steps = np.arange(-most, most + 1)
    return step * steps[np.argsort(np.abs(steps), kind="stable")]


def drift_cost(shifts: np.ndarray, ppm: np.ndarray) -> np.ndarray:
    """Return minus the ln of the prior chance of each shift in `ppm`.

    Half of the prior goes to no shift, and the other `shifts` share the rest equally.
    """
    unshifted = min(len(shifts), 2)
    shifted = max(2 * (len(shifts) - 1), 1)
    return np.log(np.where(ppm == 0, unshifted, shifted))


def search_with_drift(
    index: Index,
    queries: PeakLists,
    calibrated: np.ndarray,
    max_drift: float,
    top: int,
    floor: float = -math.inf,
) -> tuple[Hits, np.ndarray]:
    """Return the hits by likelihood, and the ppm by which each hit's query had to be raised.

    Trying many shifts gives chance more tries, so each score is lowered by its `drift_cost`.
    """
    shifts = drifts(index.measure.tolerance, max_drift)
    if len(shifts) == 1:
        calibrated = np.ones(len(queries), dtype=bool)
    sure = np.flatnonzero(calibrated)
    unsure = np.flatnonzero(~calibrated)
    hits = index.search(queries.take(sure), top, floor)
    parts = [hits._replace(query=sure[hits.query])]
    ppm = [np.zeros(len(hits.query))]
    for start in range(0, len(unsure), _BATCH):
        batch = unsure[start : start + _BATCH]
        hits, shift = _best_shifts(index, queries.take(batch), shifts, top, floor)
        parts.append(hits._replace(query=batch[hits.query]))
        ppm.append(shift)
    hits = Hits.joined(parts)
    rows = hits.best_rows(top)
    rows = rows[hits.score[rows] >= floor]
    return hits.take(rows), np.concatenate(ppm)[rows]


def _best_shifts(
    index: Index, queries: PeakLists, shifts: np.ndarray, top: int, floor: float
) -> tuple[Hits, np.ndarray]:
    """Search each query at every shift. Return each pair's best hit, and the shift of it."""
    copies = queries.take(np.repeat(np.arange(len(queries)), len(shifts)))
    hits = index.search(copies.shifted(np.tile(shifts, len(queries))), top, floor)
    query, tried = np.divmod(hits.query, len(shifts))
    score = hits.score - drift_cost(shifts, shifts[tried])
    order = np.lexsort((tried, -score))
    pair = query.astype(np.int64) * len(index) + hits.entry
    _, first = np.unique(pair[order], return_index=True)
    rows = order[first]
    return hits._replace(query=query, score=score).take(rows), shifts[tried[rows]]
