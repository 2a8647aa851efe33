"""Clusters that are held together by a contaminant that is on no list."""

import numpy as np
from scipy.sparse import coo_array
from scipy.special import bdtrc

from speclib.cleaning.contaminants import near
from speclib.similarity.entries import Entries
from speclib.similarity.index import Hits
from speclib.spectra.peaklists import offsets_of, ranges
from speclib.spectra.tolerance import Tolerance

_CORE = 0.4  # the occurrence from which a peak is typical of its cluster
_MIXED = 0.15  # the share of a protein's spectra that may match a second cluster
_MOST_PEAKS = 10  # in a spectrum; a contaminant with more is treated as a protein


def noise_clusters(hits: Hits, entries: Entries) -> np.ndarray:
    """Mark the clusters that are contaminants. `hits` are the significant ones of every spectrum.

    A cluster's carriers are the spectra that match it. A contaminant has few peaks, and its
    carriers often match another cluster too, and many different ones. A protein's carriers do so
    only if they are mixtures, or else they always match the same few relatives.
    """
    clusters = len(entries)
    carriers = np.bincount(hits.entry, minlength=clusters)
    own, partner = _unrelated_partners(hits, carriers)
    partners = np.bincount(own, minlength=clusters)
    company = _in_company(hits, own, partner, clusters)
    few_peaks = entries.peaks.total(entries.occurrence) < _MOST_PEAKS
    beyond_mixtures = bdtrc(company - 1, carriers, _MIXED) < 0.015  # a binomial tail
    suspect = few_peaks & (company >= 0.45 * carriers) & beyond_mixtures & (partners >= 3)
    # A protein's cluster that holds a contaminant is suspect too, but the contaminant's other
    # carriers fit the pure cluster better.
    suspected = hits.take(np.flatnonzero(suspect[hits.entry]))
    chosen = np.bincount(suspected.entry[suspected.best_rows(1)], minlength=clusters)
    return suspect & (chosen >= 0.3 * carriers)


def _unrelated_partners(hits: Hits, carriers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the pairs of clusters that share carriers, but too few of them to be relatives."""
    spectra = hits.query.max(initial=0) + 1
    matched = coo_array(
        (np.ones(len(hits.query)), (hits.query, hits.entry)), shape=(spectra, len(carriers))
    )
    shared = (matched.T @ matched).tocoo()
    by_chance = np.maximum(0.1, 2 * carriers[shared.col] / spectra) * carriers[shared.row]
    unrelated = (shared.data <= by_chance + 1) & (shared.row != shared.col)
    return shared.row[unrelated], shared.col[unrelated]


def _in_company(hits: Hits, own: np.ndarray, partner: np.ndarray, clusters: int) -> np.ndarray:
    """Count, for each cluster, the carriers that also match one of its partners.

    `own` and `partner` list the pairs of partners. This goes through the pairs among each
    spectrum's few hits. A product of matrices would grow as spectra times clusters, since a
    contaminant is the partner of nearly all.
    """
    entry = hits.entry[np.argsort(hits.query, kind="stable")].astype(np.int64)
    counts = np.bincount(hits.query)
    first_of_spectrum = np.repeat(offsets_of(counts)[:-1], counts)
    hits_of_spectrum = np.repeat(counts, counts)
    hit = np.repeat(np.arange(len(entry)), hits_of_spectrum)
    pairs = entry[hit] * clusters + entry[ranges(first_of_spectrum, hits_of_spectrum)]
    met = np.isin(pairs, own.astype(np.int64) * clusters + partner, kind="sort")
    return np.bincount(entry[np.unique(hit[met])], minlength=clusters)


def borrowed_peaks(entries: Entries, is_noise: np.ndarray, tolerance: Tolerance) -> np.ndarray:
    """Mark the peaks of other clusters that come from a noise cluster's contaminant.

    A cluster holds the contaminant if it has three or more of the noise cluster's typical peaks.
    """
    peaks = entries.peaks
    typical = entries.occurrence >= _CORE
    borrowed = np.zeros(len(peaks.mz), dtype=bool)
    for span in map(peaks.span, np.flatnonzero(is_noise).tolist()):
        shared = near(peaks.mz, peaks.mz[span][typical[span]], tolerance)
        borrowed |= shared & peaks.spread(peaks.total(shared) >= 3)
    return borrowed & ~peaks.spread(is_noise)
