"""Isotope peaks that another program left in its peak lists."""

import numpy as np
from numba import njit

from speclib.chemistry.isotopes import AVERAGINE_STEP, Pattern, averagine
from speclib.spectra.peaklists import PeakLists
from speclib.spectra.tolerance import Tolerance

# An isotope peak is within these factors of its expected height. A taller one hides a peptide.
_LOW, _HIGH = 0.25, 1.7
_HIGH_IF_DOUBTFUL = 1.3


def find_isotopes(
    peaks: PeakLists, tolerance: Tolerance, doubtful: np.ndarray | None = None
) -> np.ndarray:
    """Mark the peaks that are heavier isotopes of another peak in their list.

    `doubtful` marks peaks where a peptide is expected. Less excess height shows one there.
    """
    high = np.full(len(peaks.mz), _HIGH)
    if doubtful is not None:
        high[doubtful] = _HIGH_IF_DOUBTFUL
    width = np.clip(tolerance.width(peaks.mz), 0.03, 0.15)
    return _find_all(peaks.offsets, peaks.mz, peaks.intensity, width, high, averagine())


@njit(cache=True, nogil=True)
def _find_all(
    offsets: np.ndarray,
    mz: np.ndarray,
    intensity: np.ndarray,
    width: np.ndarray,
    high: np.ndarray,
    table: Pattern,
) -> np.ndarray:
    """Sweep each list from low mass to high, and mark the peaks that lighter ones explain.

    An unmarked peak is taken as monoisotopic. It explains the heights that averagine predicts for
    the peaks above it, up to the first one that is missing.
    """
    found, explained = np.zeros(len(mz), dtype=np.bool_), np.zeros(len(mz))
    for spectrum in range(len(offsets) - 1):
        start, stop = offsets[spectrum], offsets[spectrum + 1]
        no_heights = start < stop and intensity[start:stop].min() == intensity[start:stop].max()
        for first in range(start, stop):
            limit = high[first] * explained[first]
            if explained[first] and (no_heights or intensity[first] <= limit):
                found[first] = True
                continue
            row = min(int(mz[first] / AVERAGINE_STEP), len(table.abundance) - 1)
            abundance, shift = table.abundance[row], table.shift[row]
            left = intensity[first] - explained[first]
            height, at = left / abundance[0], first
            for k in range(1, len(abundance)):
                while at < stop and mz[at] < mz[first] + shift[k] - width[first]:
                    at += 1
                if at == stop or mz[at] > mz[first] + shift[k] + width[first]:
                    break
                if k == 1 and not no_heights and intensity[at] < _LOW * height * abundance[1]:
                    break
                # Sulphur, and noise, raise the last peaks well above those of averagine.
                explained[at] += height * (abundance[k] + 0.04 * (k > 1))
    return found
