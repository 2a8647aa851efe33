"""Polymer series: ladders of evenly spaced peaks (Monigatti 2005, section 4.6.1).

The paper tries whole-dalton lags, which miss PEG at real accuracy. Here any two peaks
propose a spacing, and a ladder counts if it is too long for the crowding around it.
"""

import numpy as np
from numba import njit

from speclib.cleaning.collagen_masses import HYDROXYLATION
from speclib.spectra.peaklists import PeakLists
from speclib.spectra.tolerance import Tolerance

# Polyethylene glycol, polypropylene glycol and polysiloxane, which need fewer rungs.
_COMMON = (44.02621, 58.04186, 74.01879)
# Shorter steps are those of methylation, oxidation and sodium adducts.
_MIN_STEP, _MAX_STEP = 26.0, 200.0
_MIN_RUNGS = 5
_FALSE_LADDERS = 1e-3  # allowed in one spectrum
_MAX_PEAKS = 400  # the search is quadratic in crowded lists, and chance explains their ladders


def find_polymers(peaks: PeakLists, tolerance: Tolerance, collagen: bool = False) -> np.ndarray:
    """Mark the peaks that are rungs of a polymer's ladder.

    In `collagen`, steps of whole oxygens are the hydroxylated forms of a peptide, and no polymer.
    """
    found = np.zeros(len(peaks.mz), dtype=bool)
    tall = np.ones(len(peaks.mz), dtype=bool)
    if (peaks.sizes > _MAX_PEAKS).any():
        tall = peaks.ranks() < _MAX_PEAKS
    peaks = peaks.keep(tall)
    found[tall] = _find_all(peaks.offsets, peaks.mz, tolerance.width(peaks.mz), collagen)
    return found


@njit(cache=True, nogil=True)
def _find_all(offsets: np.ndarray, mz: np.ndarray, width: np.ndarray, collagen: bool) -> np.ndarray:
    found = np.zeros(len(mz), dtype=np.bool_)
    for i in range(len(offsets) - 1):
        span = slice(offsets[i], offsets[i + 1])
        _mark_ladders(mz[span], width[span], found[span], collagen)
    return found


@njit(cache=True, nogil=True)
def _mark_ladders(mz: np.ndarray, width: np.ndarray, found: np.ndarray, collagen: bool) -> None:
    """Set `found` for the rungs of each ladder in one list that chance does not explain."""
    n = len(mz)
    # Peptides differ by nearly whole numbers, so a rung's window counts as at least 1 Da.
    chance = np.empty(n)
    for i in range(n):
        low, high = max(i - 4, 0), min(i + 4, n - 1)
        chance[i] = min(1.0, (high - low) * max(1.0, 2 * width[i]) / (mz[high] - mz[low] + 1))
    rungs = np.empty(n, dtype=np.int64)
    for i in range(n):
        third = fourth = i
        for j in range(i + 1, n):
            step = mz[j] - mz[i]
            if step > _MAX_STEP:
                break
            if step < _MIN_STEP:
                continue
            # Few pairs have a further rung. Where it would lie only rises with `j`.
            while third < n and mz[third] < mz[j] + step - width[third]:
                third += 1
            while fourth < n and mz[fourth] < mz[j] + 2 * step - width[fourth]:
                fourth += 1
            has_third = third < n and mz[third] <= mz[j] + step + width[third]
            if not (has_third or (fourth < n and mz[fourth] <= mz[j] + 2 * step + width[fourth])):
                continue
            oxygens = round(step / HYDROXYLATION)
            if collagen and abs(step - oxygens * HYDROXYLATION) <= min(width[j], 0.1):
                continue
            expected = n * (_MAX_STEP - _MIN_STEP) * chance[j]
            for repeat in _COMMON:
                if abs(step - repeat) <= width[j]:
                    expected = n * len(_COMMON) * chance[j]
            rungs[0], rungs[1] = i, j
            length, luck = _climb(mz, width, chance, rungs)
            if length >= _MIN_RUNGS and expected * luck < _FALSE_LADDERS:
                for rung in rungs[:length]:
                    found[rung] = True


@njit(cache=True, nogil=True)
def _climb(
    mz: np.ndarray, width: np.ndarray, chance: np.ndarray, rungs: np.ndarray
) -> tuple[int, float]:
    """Extend a ladder from its first two `rungs`. Return its length and its chance.

    The ladder may skip a missing rung, but not two in a row.
    """
    length, steps, luck = 2, 1, 1.0
    gap, k = 1, rungs[1] + 1
    while gap <= 2:
        top = mz[rungs[length - 1]]
        target = top + gap * (top - mz[rungs[0]]) / steps
        while k < len(mz) and mz[k] < target - width[k]:
            k += 1
        if k == len(mz):
            break
        if mz[k] <= target + width[k]:
            rungs[length] = k
            luck *= min(1.0, chance[k] * (1 if gap == 1 else 8))  # gaps offer more ladders
            length, steps, gap, k = length + 1, steps + gap, 1, k + 1
        else:
            gap += 1
    return length, luck
