"""Find an archive's own contaminants: families of peaks that no list has (Monigatti 2005, 4.6).

A contaminant's peaks come and go together, as an abundant protein's do. It is told from a protein
by the company that it keeps, or by masses that no peptide has.
"""

from enum import Enum
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, hstack

from speclib.cleaning.background import Background, evenly, find_background
from speclib.cleaning.clean import clean
from speclib.cleaning.contaminants import near
from speclib.cleaning.families import Family, find_family
from speclib.clustering.company import FEW_MIXTURES, Bar, company_of, mixtures_of
from speclib.clustering.cooccurrence import sets_of_masses
from speclib.clustering.refine import rough_matches
from speclib.settings import Settings
from speclib.spectra.masses import unlike_peptides
from speclib.spectra.peaklists import PeakLists

_SAMPLE = 8000  # spectra
_SURE = 5e-4  # the chance that a spectrum is taken for a carrier, and is none
_MOST_MASSES = 40  # with more that look like peptides, a set is a protein's digest
_MOST_FAMILIES = 8  # that look like peptides
_CLEAR = Bar(times=1.6, chance=0.04, most_alone=0.15)
_LIKELY = Bar(times=1.4, chance=10.0, most_alone=0.25)


class Nature(Enum):
    """What the spectra alone say of a set of masses."""

    PROTEIN = "it has no more company than a protein"
    DOUBTFUL = "it has more company than a protein, but chance might explain that"
    CONTAMINANT = "it has clearly more company, or its masses are not those of peptides"


class Candidate(NamedTuple):
    family: Family
    nature: Nature


def find_candidates(
    peaks: PeakLists, settings: Settings, background: Background
) -> list[Candidate]:
    """Return the common sets of masses in a sample of the lists as read, the commonest first."""
    cleaned = clean(peaks.take(evenly(np.arange(len(peaks)), _SAMPLE)), settings, background)
    # More peaks than usual are taken, since tall contaminants push the proteins' peaks out.
    signal = cleaned.signal(2 * settings.max_peaks)
    filled = np.flatnonzero(signal.sizes)
    signal = signal.take(filled)
    calibrated = cleaned.calibrated[filled]

    families, carriers, taken = _common_sets(signal, calibrated, settings)
    if not families:
        return []
    rest = _without_background(signal.keep(~taken), settings)
    holds = hstack([csc_array(np.column_stack(carriers)), _clusters(rest, calibrated, settings)])
    foreign = _are_foreign(families, signal, calibrated)
    return list(map(Candidate, families, _natures(holds.tocsc(), families, foreign)))


def _common_sets(
    peaks: PeakLists, calibrated: np.ndarray, settings: Settings
) -> tuple[list[Family], list[np.ndarray], np.ndarray]:
    """Return the common sets of masses, the carriers of each, and a mark on all of their peaks."""
    aligned = peaks.take(np.flatnonzero(calibrated)) if _mostly(calibrated) else peaks
    families: list[Family] = []
    carriers: list[np.ndarray] = []
    taken = np.zeros(len(peaks.mz), dtype=bool)
    for family in sets_of_masses(aligned, settings.tolerance):
        found = find_family(peaks, calibrated, family.mz, settings)
        shows = peaks.total(found) > 0
        # Without calibration, one set is found at several drifts. It then brings few new peaks.
        is_new = ~taken[found]
        if not _mostly(is_new) and is_new.sum() <= 3 * shows.sum():
            continue
        taken |= found
        families.append(family._replace(share=float(shows.mean())))
        carriers.append(peaks.total(find_family(peaks, calibrated, family.mz, settings, _SURE)) > 0)
    return families, carriers, taken


def _mostly(marks: np.ndarray) -> bool:
    return bool(2 * marks.sum() > len(marks))


def _without_background(peaks: PeakLists, settings: Settings) -> PeakLists:
    """Drop the background masses that tall contaminants hid. They would make false clusters."""
    background = find_background(peaks, settings.tolerance)
    return peaks.keep(~near(peaks.mz, background.mz, settings.tolerance))


def _clusters(peaks: PeakLists, calibrated: np.ndarray, settings: Settings) -> csc_array:
    """Return a row for each list and a column for each cluster, with a 1 where they match."""
    hits = rough_matches(peaks, calibrated, settings)
    shape = (len(peaks), hits.entry.max(initial=0) + 1)
    return csc_array((np.ones(len(hits.query)), (hits.query, hits.entry)), shape=shape)


def _are_foreign(families: list[Family], peaks: PeakLists, calibrated: np.ndarray) -> np.ndarray:
    """Mark the families whose masses cannot be peptides', in an archive of calibrated digests."""
    of_digests = _mostly(calibrated) and _mostly(~unlike_peptides(peaks.mz))
    odd = (unlike_peptides(family.mz) for family in families)
    return np.array([of_digests and each.sum() >= max(2, len(each) / 3) for each in odd])


def _natures(holds: csc_array, families: list[Family], foreign: np.ndarray) -> list[Nature]:
    """Judge the families, which are the first columns of `holds`."""
    is_protein = np.ones(holds.shape[1], dtype=bool)
    is_protein[: len(families)] = ~foreign
    possible = [i for i, family in enumerate(families) if len(family.mz) <= _MOST_MASSES]
    suspects = _set_aside(holds, possible, is_protein)
    doubtful = _put_back(holds, suspects, is_protein, _LIKELY)
    _put_back(holds, doubtful, is_protein, _CLEAR)
    natures = [Nature.DOUBTFUL if i in doubtful else Nature.PROTEIN for i in range(len(families))]
    return [each if is_protein[i] else Nature.CONTAMINANT for i, each in enumerate(natures)]


def _set_aside(holds: csc_array, possible: list[int], is_protein: np.ndarray) -> list[int]:
    """Return the columns that may be contaminants, and unmark them in `is_protein`.

    One contaminant is company for everything else. So they go one by one, the most often
    accompanied first.
    """
    aside: list[int] = []
    while len(aside) < _MOST_FAMILIES:
        company = {i: company_of(holds, i, is_protein) for i in possible if is_protein[i]}
        suspects = [i for i in company if company[i].exceeds(FEW_MIXTURES, _LIKELY)]
        if not suspects:
            break
        aside.append(max(suspects, key=lambda i: company[i].accompanied))
        is_protein[aside[-1]] = False
    return aside


def _put_back(holds: csc_array, suspects: list[int], is_protein: np.ndarray, bar: Bar) -> list[int]:
    """Return the suspects that pass the bar, and mark the others in `is_protein` again.

    Each one that comes back raises the company of proteins, which may clear another.
    """
    while suspects:
        mixtures = mixtures_of(holds, is_protein)
        company = {i: company_of(holds, i, is_protein) for i in suspects}
        cleared = [i for i in suspects if not company[i].exceeds(mixtures, bar)]
        if not cleared:
            break
        is_protein[min(cleared, key=lambda i: company[i].ratio)] = True
        suspects = [i for i in suspects if not is_protein[i]]
    return suspects
