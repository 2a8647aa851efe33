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
_MIXED = 0.15  # of a protein's spectra may match a second cluster
_MOST_PEAKS = 10  # in a spectrum: a contaminant with more is as good as a protein


def noise_clusters(hits: Hits, entries: Entries) -> np.ndarray:
    """A contaminant is a few peaks that often turn up beside other clusters', and many of those.

    A protein's do so only in its mixtures, or beside the same few relatives. `hits` are the
    significant ones of every spectrum.
    """
    clusters = len(entries)
    shape = (hits.query.max(initial=0) + 1, clusters)
    matched = coo_array((np.ones(len(hits.query)), (hits.query, hits.entry)), shape=shape)
    together = (matched.T @ matched).tocoo()
    carriers = np.bincount(hits.entry, minlength=clusters)
    unrelated = np.maximum(0.1, 2 * carriers[together.col] / shape[0]) * carriers[together.row]
    casual = (together.data <= unrelated + 1) & (together.row != together.col)
    partners = np.bincount(together.row[casual], minlength=clusters)
    company = _in_company(hits, together.row[casual], together.col[casual], clusters)
    few = entries.peaks.total(entries.occurrence) < _MOST_PEAKS
    often = (company >= 0.45 * carriers) & (bdtrc(company - 1, carriers, _MIXED) < 0.015)
    suspect = few & often & (partners >= 3)
    # A protein's cluster that holds a contaminant is suspect too, but the contaminant's other
    # carriers fit the pure cluster better.
    suspected = hits.take(np.flatnonzero(suspect[hits.entry]))
    chosen = np.bincount(suspected.entry[suspected.best_rows(1)], minlength=clusters)
    return suspect & (chosen >= 0.3 * carriers)


def _in_company(hits: Hits, own: np.ndarray, partner: np.ndarray, clusters: int) -> np.ndarray:
    """For each cluster, its carriers that also match one of its partners.

    By the pairs of each spectrum's few hits. A product of matrices would grow as spectra times
    clusters, since a contaminant is the partner of nearly all.
    """
    entry = hits.entry[np.argsort(hits.query, kind="stable")].astype(np.int64)
    counts = np.bincount(hits.query)
    first, fellows = np.repeat(offsets_of(counts)[:-1], counts), np.repeat(counts, counts)
    hit = np.repeat(np.arange(len(entry)), fellows)
    pairs = entry[hit] * clusters + entry[ranges(first, fellows)]
    met = np.isin(pairs, own.astype(np.int64) * clusters + partner, kind="sort")
    return np.bincount(entry[np.unique(hit[met])], minlength=clusters)


def borrowed_peaks(entries: Entries, is_noise: np.ndarray, tolerance: Tolerance) -> np.ndarray:
    """The peaks that other clusters owe to a noise cluster: three or more of its typical ones."""
    peaks, typical = entries.peaks, entries.occurrence >= _CORE
    borrowed = np.zeros(len(peaks.mz), dtype=bool)
    for span in map(peaks.span, np.flatnonzero(is_noise).tolist()):
        shared = near(peaks.mz, peaks.mz[span][typical[span]], tolerance)
        borrowed |= shared & peaks.spread(peaks.total(shared) >= 3)
    return borrowed & ~peaks.spread(is_noise)
