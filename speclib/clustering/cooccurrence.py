"""Sets of masses that come and go together in many spectra: abundant proteins, and contaminants.

A set grows from a pair of correlated masses. The spectra that carry it, and the masses that they
show, are estimated from each other in turns, as for a mixture of two Bernoulli distributions.
"""

import numpy as np
from scipy.sparse import csc_array
from scipy.special import bdtrc

from speclib.cleaning.families import Family
from speclib.spectra.peaklists import PeakLists
from speclib.spectra.tolerance import Tolerance

_MIN_SHARE = 0.012  # of the spectra
_MIN_CARRIERS = 6
_MIN_MASSES = 4
_MOST_MASSES = 2500  # that are compared, the commonest
_MOST_SEEDS = 300
_CORRELATED = 0.2
_REACH = 0.7  # tolerances on either side of a common mass
_ROUNDS = 6


def sets_of_masses(peaks: PeakLists, tolerance: Tolerance) -> list[Family]:
    """Return the sets of masses that travel together, the commonest first."""
    least = max(_MIN_CARRIERS, _MIN_SHARE * len(peaks))
    mass = _common_masses(peaks, tolerance, least)
    common = np.flatnonzero(mass >= 0)
    if not len(common):
        return []
    shape = (len(peaks), mass.max() + 1)
    shows = csc_array((np.ones(len(common)), (peaks.owner[common], mass[common])), shape=shape)
    shows.data[:] = 1  # two peaks of one list at a mass count once
    carriers = _grow_sets(shows, least)
    if not carriers:
        return []
    # Where contaminants share the blank spots, each one's carriers show the others' masses too.
    fit = np.array([_correlations(shows, each) for each in carriers])
    own = fit >= 0.85 * fit.max(axis=0)
    found = []
    for each, own_masses in zip(carriers, own, strict=True):
        members = np.flatnonzero(_members(shows, each) & own_masses)
        if len(members) >= _MIN_MASSES:
            carried = common[each[peaks.owner[common]]]
            mz = [np.median(peaks.mz[carried[mass[carried] == member]]) for member in members]
            occurrence = each @ shows[:, members] / each.sum()
            found.append(Family(np.array(mz), occurrence, float(each.mean())))
    return sorted(found, key=lambda family: -family.share)


def _common_masses(peaks: PeakLists, tolerance: Tolerance, least: float) -> np.ndarray:
    """Number the masses with at least `least` peaks, in order. Return each peak's, or -1."""
    position = tolerance.scale(peaks.mz)
    in_order = np.sort(position)
    places = np.unique(np.round(position * 8)) / 8

    def within(reach: float) -> np.ndarray:
        return np.searchsorted(in_order, places + reach) - np.searchsorted(in_order, places - reach)

    crowd = within(_REACH) + within(_REACH / 2)  # highest at the middle of a bunch
    free = within(_REACH) >= least
    candidates = np.flatnonzero(free)
    centres: list[float] = []
    for place in candidates[np.argsort(-crowd[candidates], kind="stable")].tolist():
        if free[place] and len(centres) < _MOST_MASSES:
            centres.append(places[place])
            start, stop = np.searchsorted(places, places[place] + np.array([-2, 2]) * _REACH)
            free[start:stop] = False
    ends = np.append(np.sort(centres) + _REACH, np.inf)
    mass = np.searchsorted(ends, position)
    return np.where(ends[mass] - position <= 2 * _REACH, mass, -1)


def _grow_sets(shows: csc_array, least: float) -> list[np.ndarray]:
    """Return the carriers of each set. `shows` has a 1 where a spectrum (row) shows a mass."""
    partner, strength = _best_partners(shows, least)
    seeds = np.flatnonzero(strength >= _CORRELATED)
    seeds = seeds[np.argsort(-strength[seeds], kind="stable")]
    explained = np.zeros(shows.shape[1], dtype=bool)
    found: list[np.ndarray] = []
    tried = 0
    for seed in seeds.tolist():
        if explained[seed] or tried == _MOST_SEEDS:
            continue
        tried += 1
        carriers = _refine(shows, shows[:, [seed, partner[seed]]].sum(axis=1) == 2)
        if carriers.sum() < least:
            continue
        # A set's masses correlate better with its carriers than with each other.
        explained |= _correlations(shows, carriers) >= strength
        if not any((carriers & other).sum() > 0.7 * (carriers | other).sum() for other in found):
            found.append(carriers)
    return found


def _best_partners(shows: csc_array, least: float) -> tuple[np.ndarray, np.ndarray]:
    """Return, for each mass, the one that it correlates best with, and that correlation."""
    spectra = shows.shape[0]
    both = (shows.T @ shows).toarray()
    count = both.diagonal().copy()
    correlation = _phi(both, count[:, None], count, spectra) * (both >= 0.7 * least)
    np.fill_diagonal(correlation, 0)
    return correlation.argmax(axis=1), correlation.max(axis=1)


def _phi(both: np.ndarray, first: np.ndarray, second: np.ndarray, total: int) -> np.ndarray:
    """Return the correlation of two traits, from how many of `total` have each, and both."""
    spread = np.sqrt(first * (total - first) * second * (total - second))
    return (total * both - first * second) / np.maximum(spread, 1)


def _correlations(shows: csc_array, carriers: np.ndarray) -> np.ndarray:
    return _phi(carriers @ shows, np.diff(shows.indptr) * 1.0, carriers.sum(), len(carriers))


def _rates(shows: csc_array, carriers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the chance that a carrier shows each mass, and that another spectrum does."""
    inside = carriers @ shows
    outside = np.diff(shows.indptr) - inside
    return (inside + 0.5) / (carriers.sum() + 1), (outside + 0.5) / ((~carriers).sum() + 1)


def _members(shows: csc_array, carriers: np.ndarray) -> np.ndarray:
    """Mark the masses that the carriers show clearly more often than other spectra do."""
    inside, outside = _rates(shows, carriers)
    by_chance = bdtrc(carriers @ shows - 1, int(carriers.sum()), outside)
    # A mass that two common sets share cannot be twice as common in either, but is seldom missing.
    commoner = (inside >= 2 * outside) | (1 - outside >= 3 * (1 - inside))
    return commoner & (inside >= outside + 0.1) & (by_chance < 1e-4)


def _refine(shows: csc_array, carriers: np.ndarray) -> np.ndarray:
    """Return the carriers that a first guess leads to, or none if they share too few masses."""
    for _ in range(_ROUNDS):
        members = _members(shows, carriers)
        if members.sum() < _MIN_MASSES or carriers.all():
            return np.zeros_like(carriers)
        inside, outside = (rate[members] for rate in _rates(shows, carriers))
        # The masses that chose the carriers are in all of them, and must not decide alone.
        inside = np.minimum(inside, 0.9)
        if_absent = np.log((1 - inside) / (1 - outside))
        ln_odds = shows[:, members] @ (np.log(inside / outside) - if_absent) + if_absent.sum()
        carriers = ln_odds > np.log((~carriers).sum() / carriers.sum())
    return carriers
