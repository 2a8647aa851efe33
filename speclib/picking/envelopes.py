"""Isotopic envelopes of any charge, swept from low mass to high (Kluge 2011, section 2.3).

A seed is one mass in one scan, or in a run of scans. Each envelope takes its share of the peaks
above its seed. Only a seed that earlier envelopes have left enough of can start another, which
separates envelopes that overlap.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from speclib.chemistry.isotopes import AVERAGINE_STEP, SPACING, Pattern, averagine
from speclib.spectra.peaklists import PeakLists

CHARGE_METHODS = ("spacing", "patterson", "fourier")
_BY_SPACING, _BY_PATTERSON, _BY_FOURIER = range(len(CHARGE_METHODS))
_MAX_CHARGE = 7
_ISOTOPES = 8


class Envelopes(NamedTuple):
    seed: np.ndarray  # the one that is its monoisotopic peak
    charge: np.ndarray  # 0 for a peak without isotopes
    volume: np.ndarray  # the summed heights
    quality: np.ndarray  # the cosine with averagine's pattern
    isotopes: np.ndarray  # the number of its peaks


class _Scans(NamedTuple):
    """The peaks of all scans, as compiled code takes them."""

    offsets: np.ndarray
    mz: np.ndarray
    height: np.ndarray
    owner: np.ndarray  # each peak's scan


class _Seeds(NamedTuple):
    offsets: np.ndarray  # into `members`
    members: np.ndarray  # peaks of the scans
    mz: np.ndarray
    width: np.ndarray  # the tolerance at each seed


def find_envelopes(
    scans: PeakLists,
    offsets: np.ndarray,
    members: np.ndarray,
    mz: np.ndarray,
    width: np.ndarray,
    method: str = "spacing",
) -> Envelopes:
    """Return the envelopes that start at the given seeds.

    Seed k consists of the peaks `members[offsets[k]:offsets[k + 1]]` of `scans`. Its mass is
    `mz[k]`, and the tolerance there is `width[k]` daltons. `method` is one of CHARGE_METHODS.
    """
    peaks = _Scans(scans.offsets, scans.mz, scans.intensity, scans.owner)
    seeds = _Seeds(offsets, members, mz, width)
    rows = _sweep(peaks, seeds, CHARGE_METHODS.index(method), averagine())
    seed, charge, isotopes = rows[:, [0, 1, 4]].T.astype(np.int64)
    return Envelopes(seed, charge, rows[:, 2], rows[:, 3], isotopes)


@njit(cache=True, nogil=True, error_model="numpy")
def _sweep(scans: _Scans, seeds: _Seeds, method: int, table: Pattern) -> np.ndarray:
    """Return a row for each envelope, with the fields of Envelopes as its columns."""
    left = scans.height.copy()  # what no envelope has taken yet
    rows = np.zeros((len(seeds.mz), 5))
    count = 0
    for seed in np.argsort(seeds.mz):
        own = seeds.members[seeds.offsets[seed] : seeds.offsets[seed + 1]]
        if left[own].sum() < 0.35 * scans.height[own].sum():
            continue
        mz = seeds.mz[seed]
        width = seeds.width[seed]
        lowest, highest = 1, _MAX_CHARGE
        if method != _BY_SPACING:
            lowest = highest = _by_transform(scans, left, own, mz, width, method)
        best = rows[count]
        best[0], best[2], best[4] = seed, left[own].sum(), 1  # a lone peak, until a charge fits
        chosen = np.zeros((0, len(own)), np.int64)
        taken = np.zeros(0)
        for charge in range(lowest, highest + 1):
            row = min(int(mz * charge / AVERAGINE_STEP), len(table.abundance) - 1)
            shifts = table.shift[row, :_ISOTOPES] / charge
            found = _isotope_peaks(scans, own, mz + shifts, width)
            shares, volume, quality = _fit(found, left, table.abundance[row])
            if len(shares) > 1 and volume * quality**4 > best[2] * best[3] ** 4:
                best[1], best[2], best[3], best[4] = charge, volume, quality, len(shares)
                chosen, taken = found, shares
        for k in range(1, len(taken)):
            for peak in chosen[k]:
                if peak >= 0:
                    left[peak] *= 1 - taken[k]
        count += 1
    return rows[:count]


@njit(cache=True, nogil=True)
def _isotope_peaks(scans: _Scans, own: np.ndarray, targets: np.ndarray, width: float) -> np.ndarray:
    """Return a table [isotope, scan of the seed] of the nearest peak within `width`, or -1.

    The table ends before the first isotope that no scan has.
    """
    mz = scans.mz
    found = np.full((len(targets), len(own)), -1)
    found[0] = own
    for k in range(1, len(targets)):
        for s, peak in enumerate(own):
            nearest, stop = width, scans.offsets[scans.owner[peak] + 1]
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
    """Return the share that an envelope takes of each isotope peak, its volume and its quality."""
    shares = np.ones(len(found))
    seen = np.zeros(len(found))
    count = 1
    first = left[found[0]]
    seen[0] = first.sum()
    for k in range(1, len(found)):
        trace = np.where(found[k] >= 0, left[found[k]], 0.0)
        total = trace.sum()
        due = seen[:k].sum() / abundance[:k].sum() * abundance[k]
        together = (trace * first).sum() >= 0.6 * np.sqrt((trace**2).sum() * (first**2).sum())
        if not together or total <= 0 or (k == 1 and not 0.2 * due < total < 2.5 * due):
            break
        # A peak far above what is due is shared with the next envelope, so take only what is due.
        # The small allowance is for sulphur, which raises the last peaks.
        seen[k] = total if total < 2 * due + 0.04 * seen.max() else due
        shares[k] = seen[k] / total
        count = k + 1
    pattern = abundance[: max(count, (abundance > 0.2).sum())]
    quality = (seen[:count] * pattern[:count]).sum() / np.sqrt((seen**2).sum() * (pattern**2).sum())
    return shares[:count], seen.sum(), quality


@njit(cache=True, nogil=True)
def _by_transform(
    scans: _Scans, height: np.ndarray, own: np.ndarray, mono: float, width: float, method: int
) -> int:
    """Return the charge by the apex scan's Patterson or Fourier transform (Senko et al. 1995)."""
    mz = scans.mz
    apex = own[height[own].argmax()]
    stop = apex + np.searchsorted(mz[apex : scans.offsets[scans.owner[apex] + 1]], mono + 2.2)
    x = mz[apex:stop] - mz[apex]
    y = height[apex:stop]
    power = np.zeros(_MAX_CHARGE)
    for charge in range(1, _MAX_CHARGE + 1):
        if method == _BY_PATTERSON:
            for i in range(len(x)):
                power[charge - 1] += y[i] * y[np.abs(x - x[i] - SPACING / charge) <= width].sum()
        else:
            power[charge - 1] = (y * np.cos(2 * np.pi * x * charge / SPACING)).sum()
    # In Fourier's transform, multiples of the true charge are as strong, so take the lowest.
    return int(np.argmax(power >= (0.9 if method == _BY_FOURIER else 1.0) * power.max())) + 1
