"""Families: the masses of a contaminant, which come and go together.

A family is taken out of only those lists that show it. Elsewhere, a peak at one of its masses is
more likely a peptide. `speclib/clustering/families.py` finds an archive's families.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import pdtrc

from speclib.settings import Settings
from speclib.spectra.masses import catchment
from speclib.spectra.peaklists import PeakLists

_CHANCE = 0.01  # that a list without the family loses the peaks at its masses
_NEARBY = 150.0  # Da on either side of a mass, in which a list's density of peaks is measured


class Family(NamedTuple):
    mz: np.ndarray  # sorted
    occurrence: np.ndarray  # for each mass, the share of the family's carriers that show it
    share: float  # of the spectra, those that carry the family


def find_family(
    peaks: PeakLists,
    calibrated: np.ndarray,
    masses: np.ndarray,
    settings: Settings,
    chance: float = _CHANCE,
) -> np.ndarray:
    """Mark the peaks at the sorted `masses`, in the lists that have too many of them for chance.

    In a list that is not calibrated, the masses may all be off by one drift.
    """
    nearest = masses[np.searchsorted((masses[1:] + masses[:-1]) / 2, peaks.mz)]
    ppm = (peaks.mz / nearest - 1) * 1e6
    width = settings.tolerance.width(nearest) / nearest * 1e6
    most_drift = settings.max_drift * ~calibrated
    near = np.flatnonzero(np.abs(ppm) <= width + peaks.spread(most_drift))
    owner = peaks.owner[near]
    found = np.zeros(len(peaks.mz), dtype=bool)
    if not (owner[1:] == owner[:-1]).any():  # no list has two of the masses
        return found
    drift = _commonest_errors(owner, ppm[near], width[near], len(peaks)) * ~calibrated
    matched = np.abs(ppm[near] - drift[owner]) <= width[near]

    count = np.bincount(owner[matched], minlength=len(peaks))
    lists = np.flatnonzero(count >= 2)
    tries = 1 + most_drift[lists] / np.median(settings.tolerance.width(masses) / masses * 1e6)
    by_chance = _chance_matches(peaks.take(lists), masses, settings)
    shows = np.zeros(len(peaks), dtype=bool)
    shows[lists] = tries * pdtrc(count[lists] - 1, by_chance) < chance
    found[near[matched & shows[owner]]] = True
    return found


def _commonest_errors(
    owner: np.ndarray, ppm: np.ndarray, width: np.ndarray, lists: int
) -> np.ndarray:
    """Return, for each list, the mean of the largest bunch among its peaks' errors in ppm."""
    # The lists are laid end to end on one axis, so that one pass serves them all.
    place = ppm + owner * 4 * (np.abs(ppm) + width).max(initial=0)
    order = np.argsort(place, kind="stable")
    first = np.searchsorted(place[order], place - 0.75 * width)
    last = np.searchsorted(place[order], place + 0.75 * width, "right")
    running = np.append(0, np.cumsum(ppm[order]))
    mean = (running[last] - running[first]) / (last - first)
    ranked = np.lexsort((np.abs(mean), first - last, owner))
    best = ranked[np.unique(owner[ranked], return_index=True)[1]]
    errors = np.zeros(lists)
    errors[owner[best]] = mean[best]
    return errors


def _chance_matches(peaks: PeakLists, masses: np.ndarray, settings: Settings) -> np.ndarray:
    """Return how many of the masses each list would match if its peaks were unrelated peptides."""
    above = np.searchsorted(masses, peaks.mz + _NEARBY)
    nearby = above - np.searchsorted(masses, peaks.mz - _NEARBY)
    return peaks.total(nearby / (2 * _NEARBY) * catchment(peaks.mz, settings.tolerance))
