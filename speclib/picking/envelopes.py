"""Isotopic envelopes of any charge, swept from low mass to high (Kluge 2011, section 2.3).

A seed is one mass in one scan, or in a run of scans. What earlier envelopes leave of it may be a
monoisotopic peak, so overlapping envelopes come apart in order.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from speclib.chemistry.isotopes import AVERAGINE_STEP, SPACING, Pattern, averagine
from speclib.spectra.peaklists import PeakLists

CHARGE_METHODS = ("spacing", "patterson", "fourier")
_MAX_CHARGE, _ISOTOPES = 7, 8


class Envelopes(NamedTuple):
    seed: np.ndarray
    charge: np.ndarray  # 0 for a peak without isotopes
    volume: np.ndarray  # the summed heights
    quality: np.ndarray  # the cosine with averagine's pattern
    isotopes: np.ndarray


def find_envelopes(
    scans: PeakLists,
    offsets: np.ndarray,
    members: np.ndarray,
    mz: np.ndarray,
    width: np.ndarray,
    method: str = "spacing",
) -> Envelopes:
    """Seed k is the peaks `members[offsets[k]:offsets[k + 1]]` of `scans`, at `mz[k]`."""
    rows = _sweep(
        scans.offsets,
        scans.mz,
        scans.intensity,
        scans.owner,
        offsets,
        members,
        mz,
        width,
        CHARGE_METHODS.index(method),
        averagine(),
    )
    seed, charge, isotopes = rows[:, [0, 1, 4]].T.astype(np.int64)
    return Envelopes(seed, charge, rows[:, 2], rows[:, 3], isotopes)


@njit(cache=True, nogil=True, error_model="numpy")
def _sweep(
    bounds: np.ndarray,
    peak_mz: np.ndarray,
    height: np.ndarray,
    scan: np.ndarray,
    offsets: np.ndarray,
    members: np.ndarray,
    mz: np.ndarray,
    width: np.ndarray,
    method: int,
    table: Pattern,
) -> np.ndarray:
    left, rows, n = height.copy(), np.zeros((len(mz), 5)), 0
    for seed in np.argsort(mz):
        own = members[offsets[seed] : offsets[seed + 1]]
        if left[own].sum() < 0.35 * height[own].sum():
            continue
        rows[n, 0], rows[n, 2], rows[n, 4] = seed, left[own].sum(), 1
        chosen, taken = np.zeros((0, len(own)), np.int64), np.zeros(0)
        only = (
            _by_transform(bounds, peak_mz, left, scan, own, mz[seed], width[seed], method)
            if method
            else 0
        )
        for charge in range(only or 1, (only or _MAX_CHARGE) + 1):
            row = min(int(mz[seed] * charge / AVERAGINE_STEP), len(table.abundance) - 1)
            shifts = table.shift[row, :_ISOTOPES] / charge
            found = _isotope_peaks(bounds, peak_mz, scan, own, mz[seed] + shifts, width[seed])
            shares, volume, quality = _fit(found, left, table.abundance[row])
            if len(shares) > 1 and volume * quality**4 > rows[n, 2] * rows[n, 3] ** 4:
                rows[n, 1], rows[n, 2], rows[n, 3], rows[n, 4] = (
                    charge,
                    volume,
                    quality,
                    len(shares),
                )
                chosen, taken = found, shares
        for k in range(1, len(taken)):
            for peak in chosen[k]:
                if peak >= 0:
                    left[peak] *= 1 - taken[k]
        n += 1
    return rows[:n]


@njit(cache=True, nogil=True)
def _isotope_peaks(
    bounds: np.ndarray,
    mz: np.ndarray,
    scan: np.ndarray,
    own: np.ndarray,
    targets: np.ndarray,
    width: float,
) -> np.ndarray:
    """[isotope, scan of the seed]: the nearest peak within the width, or -1. A gap ends it."""
    found = np.full((len(targets), len(own)), -1)
    found[0] = own
    for k in range(1, len(targets)):
        for s, peak in enumerate(own):
            nearest, stop = width, bounds[scan[peak] + 1]
            at = peak + 1 + np.searchsorted(mz[peak + 1 : stop], targets[k] - width)
            while at < stop and mz[at] <= targets[k] + width:
                if abs(mz[at] - targets[k]) <= nearest:
                    nearest, found[k, s] = abs(mz[at] - targets[k]), at
                at += 1
        if found[k].max() < 0:
            return found[:k]
    return found


@njit(cache=True, nogil=True, error_model="numpy")
def _fit(
    found: np.ndarray, left: np.ndarray, abundance: np.ndarray
) -> tuple[np.ndarray, float, float]:
    """The share that the envelope takes of each isotope peak, its volume, and its quality."""
    shares, seen, count, first = np.ones(len(found)), np.zeros(len(found)), 1, left[found[0]]
    seen[0] = first.sum()
    for k in range(1, len(found)):
        trace = np.where(found[k] >= 0, left[found[k]], 0.0)
        total, due = trace.sum(), seen[:k].sum() / abundance[:k].sum() * abundance[k]
        together = (trace * first).sum() >= 0.6 * np.sqrt((trace**2).sum() * (first**2).sum())
        if not together or total <= 0 or (k == 1 and not 0.2 * due < total < 2.5 * due):
            break
        # Far more than is due belongs to the next envelope. Sulphur raises the last peaks a little.
        seen[k] = total if total < 2 * due + 0.04 * seen.max() else due
        shares[k], count = seen[k] / total, k + 1
    pattern = abundance[: max(count, (abundance > 0.2).sum())]
    quality = (seen[:count] * pattern[:count]).sum() / np.sqrt((seen**2).sum() * (pattern**2).sum())
    return shares[:count], seen.sum(), quality


@njit(cache=True, nogil=True)
def _by_transform(
    bounds: np.ndarray,
    mz: np.ndarray,
    height: np.ndarray,
    scan: np.ndarray,
    own: np.ndarray,
    mono: float,
    width: float,
    method: int,
) -> int:
    """The charge by Patterson's or Fourier's transform of the apex scan (Senko et al. 1995)."""
    apex = own[height[own].argmax()]
    stop = apex + np.searchsorted(mz[apex : bounds[scan[apex] + 1]], mono + 2.2)
    x, y, power = mz[apex:stop] - mz[apex], height[apex:stop], np.zeros(_MAX_CHARGE)
    for z in range(1, _MAX_CHARGE + 1):
        if method == 1:
            for i in range(len(x)):
                power[z - 1] += y[i] * y[np.abs(x - x[i] - SPACING / z) <= width].sum()
        else:
            power[z - 1] = (y * np.cos(2 * np.pi * x * z / SPACING)).sum()
    # Multiples of the true charge are as strong in Fourier's.
    return int(np.argmax(power >= (0.9 if method == 2 else 1.0) * power.max())) + 1
