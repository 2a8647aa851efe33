"""The compiled part of PMF: find likely proteins, and give each an exact tail probability.

A match earns points for being rare, tall, accurate and of an observable peptide. The p-value is
the chance of as many points if the protein's peptides were drawn from the database, within each
band of mass. Points only sharpen that test: poorly chosen ones lose power but not validity.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from speclib.proteins.peptide_index import BAND, STEP, PeptideIndex
from speclib.spectra.masses import PEPTIDE_SPACING

_POINTS_PER_NAT = 3.0
_MOST_POINTS = 24
# Rings of error, in tolerances, and how much likelier a true match is there than a random one.
_RINGS = (0.15, 0.3, 0.55, 1.0)
_RING_GAIN = (2.5, 1.8, 0.85, 0.32)
# Peptides that stand in for a database too small to show how masses bunch.
_UNSEEN = 2000.0
_NEARBY = 150.0  # Da, to either side of a peak, within which a protein's mass defects are counted


class Query(NamedTuple):
    mz: np.ndarray
    width: np.ndarray  # the tolerance at each peak
    catchment: np.ndarray
    odds: np.ndarray  # for each peak, the odds that it comes from the protein
    by_rarity: bool
    by_error: bool
    overlapping: bool  # whether a protein's peptides are mostly shorter copies of one another


@njit(cache=True, nogil=True, inline="always")
def _below(counts: np.ndarray, mz: float) -> int:
    """Count the peptides that are lighter than `mz`, by one of the index's tables."""
    return counts[min(max(int(mz / STEP + 0.5), 0), len(counts) - 1)]


@njit(cache=True, nogil=True, inline="always")
def _chance(index: PeptideIndex, query: Query, peak: int, mz: float, ring: float) -> float:
    """Return the chance that a random peptide of its band is within `ring` tolerances of `mz`."""
    width = query.width[peak] * ring
    reach = max(width, STEP)
    below = index.distinct_below
    counted = (_below(below, mz + reach) - _below(below, mz - reach)) * width / reach
    # Within a bunch, density falls away from the middle.
    typical = query.catchment[peak] * ring * (1.3 - 0.3 * ring) / BAND
    return (counted + _UNSEEN * typical) / (index.band_count[int(mz / BAND)] + _UNSEEN)


@njit(cache=True, nogil=True, inline="always")
def _gain(index: PeptideIndex, query: Query, peak: int, mz: float) -> float:
    """Return the likelihood ratio that a match adds, per unit of the peptide's `share`."""
    return query.odds[peak] / (
        _chance(index, query, peak, mz, 1.0) * index.band_share[int(mz / BAND)]
    )


@njit(cache=True, nogil=True, inline="always")
def _covered(index: PeptideIndex, mz: float) -> bool:
    """Tell whether the index holds peptides of this mass."""
    return BAND <= mz < BAND * len(index.band_count)


@njit(cache=True, nogil=True, error_model="numpy")
def shortlist(
    index: PeptideIndex, query: Query, shifts: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """The `count` proteins with the best likelihood ratio at any shift (ppm), and that shift."""
    proteins = len(index.weight)
    best, best_shift = np.ones(proteins), np.zeros(proteins)
    ratio = np.empty(proteins)
    for shift in shifts:
        ratio[:] = 1.0 if shift == 0 else 1.0 / len(shifts)
        for peak in range(len(query.mz)):
            mz, width = query.mz[peak] * (1 + shift * 1e-6), query.width[peak] + STEP / 2
            if _covered(index, mz):
                gain = _gain(index, query, peak, mz)
                for k in range(_below(index.below, mz - width), _below(index.below, mz + width)):
                    ratio[index.owner[k]] *= 1 + gain * index.share[k]
        for protein in range(proteins):
            if ratio[protein] > best[protein]:
                best[protein], best_shift[protein] = ratio[protein], shift
    chosen = np.empty(count + 1, dtype=np.int64)
    n = 0
    for protein in range(proteins):
        if best[protein] > (best[chosen[count - 1]] if n == count else 1.0):
            place = n
            while place and best[chosen[place - 1]] < best[protein]:
                chosen[place] = chosen[place - 1]
                place -= 1
            chosen[place] = protein
            n = min(n + 1, count)
    return chosen[:n], best_shift[chosen[:n]]


@njit(cache=True, nogil=True, inline="always")
def _points(query: Query, gain: float, grade: int, ring: int) -> int:
    """Return the points of a match, given its peptide's grade and its ring of mass error."""
    if not query.by_rarity:
        return 1
    ratio = gain / (1 << grade) * (_RING_GAIN[ring] if query.by_error else 1.0)
    return min(int(_POINTS_PER_NAT * math.log(1 + ratio) + 0.5), _MOST_POINTS)


@njit(cache=True, nogil=True, inline="always")
def _same_peptide(index: PeptideIndex, row: int, other: int) -> bool:
    """Tell whether two rows of one protein are forms of one peptide."""
    return index.start[row] == index.start[other] and index.length[row] == index.length[other]


@njit(cache=True, nogil=True, error_model="numpy")
def match(
    index: PeptideIndex, query: Query, mz: np.ndarray, protein: int
) -> tuple[np.ndarray, np.ndarray]:
    """For peaks at `mz`, the row of each one's best peptide (or -1), and its points."""
    rows, points = np.full(len(mz), -1), np.zeros(len(mz), dtype=np.int64)
    row, stop = index.offsets[protein], index.offsets[protein + 1]
    for peak in range(len(mz)):
        width = query.width[peak]
        while row < stop and index.mz[row] < mz[peak] - width:
            row += 1
        other = row
        while other < stop and index.mz[other] <= mz[peak] + width and _covered(index, mz[peak]):
            ring = 0
            while ring < 3 and abs(index.mz[other] - mz[peak]) > _RINGS[ring] * width:
                ring += 1
            gain = _gain(index, query, peak, mz[peak]) / index.weight[protein]
            earned = _points(query, gain, index.grade[other], ring)
            if rows[peak] < 0 or earned > points[peak]:
                rows[peak], points[peak] = other, earned
            other += 1
    # A peptide and its oxidised form match together by chance too: only the best of them earns.
    for peak in range(len(mz)):
        for other in range(peak if rows[peak] >= 0 else 0):
            if rows[other] >= 0 and _same_peptide(index, rows[other], rows[peak]):
                points[peak if points[peak] <= points[other] else other] = 0
    return rows, points


@njit(cache=True, nogil=True, error_model="numpy")
def _crowding(index: PeptideIndex, query: Query, peak: int, mz: float, protein: int) -> float:
    """Return how many times likelier a random match is in this protein than the database implies.

    Semi-specific peptides overlap, so dozens of them share an odd mass defect, such as that of a
    membrane helix. They are no independent draws from the database. Their own rate of matches is
    counted at whole daltons from the peak, and holds where it is the higher.
    """
    own = index.mz[index.offsets[protein] : index.offsets[protein + 1]]
    low, high = max(mz - _NEARBY, BAND), min(mz + _NEARBY, BAND * len(index.band_count))
    matches = 0
    for other in own[np.searchsorted(own, low) : np.searchsorted(own, high)]:
        apart = (other - mz) % PEPTIDE_SPACING
        matches += min(apart, PEPTIDE_SPACING - apart) <= query.width[peak]
    peptides = max(index.census[protein, int(mz / BAND)].sum(), 1)
    return max(1.0, matches / (high - low) / (peptides * _chance(index, query, peak, mz, 1.0)))


@njit(cache=True, nogil=True, error_model="numpy")
def chances(index: PeptideIndex, query: Query, mz: np.ndarray, protein: int) -> np.ndarray:
    """Return a table [peak, points] of the chance that a peak's best random match earns that."""
    table = np.zeros((len(mz), _MOST_POINTS + 1))
    for peak in range(len(mz)):
        rates = table[peak]
        if _covered(index, mz[peak]):
            gain = _gain(index, query, peak, mz[peak]) / index.weight[protein]
            inner = 0.0
            for ring in range(len(_RINGS)):
                outer = max(inner, _chance(index, query, peak, mz[peak], _RINGS[ring]))
                for grade, count in enumerate(index.census[protein, int(mz[peak] / BAND)]):
                    if count:
                        rates[_points(query, gain, grade, ring)] += count * (outer - inner)
                inner = outer
            if query.overlapping:
                rates *= _crowding(index, query, peak, mz[peak], protein)
        none_better = 1.0
        for points in range(_MOST_POINTS, 0, -1):
            if rates[points]:
                rates[points] = none_better * -math.expm1(-rates[points])
                none_better -= rates[points]
        rates[0] = none_better
    return table


@njit(cache=True, nogil=True)
def tail(table: np.ndarray, total: int) -> float:
    """Return the chance that one draw from each row of `table` adds up to `total` or more."""
    if total <= 0:
        return 1.0
    # Only sums below the total are tracked. The chance of passing it is added up in `reached`,
    # since 1 minus the rest would lose a tiny tail to rounding.
    before, after = np.zeros(total), np.zeros(total)
    before[0], reached = 1.0, 0.0
    for row in table:
        after[:] = 0.0
        for points, chance in enumerate(row):
            if chance:
                room = max(total - points, 0)
                moved = after[total - room :]
                for k in range(room):
                    moved[k] += chance * before[k]
                for k in range(room, total):
                    reached += chance * before[k]
        before, after = after, before
    return min(max(reached, 1e-300), 1.0)


@njit(cache=True, nogil=True, error_model="numpy")
def refit(index: PeptideIndex, query: Query, mz: np.ndarray, protein: int) -> np.ndarray:
    """Recalibrate `mz` on the protein's matches, taking the error in ppm as linear in mass."""
    for _ in range(3):
        rows, points = match(index, query, mz, protein)
        w = x = y = xx = xy = 0.0
        for peak in range(len(mz)):
            if points[peak]:
                error = index.mz[rows[peak]] - mz[peak]
                weight = 1 / (1 + (2 * error / query.width[peak]) ** 2)
                u, v = mz[peak] / 1000, error / mz[peak]
                w, x, y = w + weight, x + weight * u, y + weight * v
                xx, xy = xx + weight * u * u, xy + weight * u * v
        if w == 0:
            break
        tilt = (xy - x * y / w) / (xx - x * x / w + 0.5)  # few or close matches give little tilt
        mz = mz * (1 + y / w + tilt * (mz / 1000 - x / w))
    return mz


@njit(cache=True, nogil=True)
def p_value(index: PeptideIndex, query: Query, mz: np.ndarray, protein: int) -> float:
    """Return the chance that random peptides would earn as many points as the protein's."""
    total = match(index, query, mz, protein)[1].sum()
    return tail(chances(index, query, mz, protein), total)
