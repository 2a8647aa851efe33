"""The default clustering: label propagation, then each spectrum moves to its likeliest consensus.

Every link and every membership must be too likely for chance among all that it was chosen from,
so no threshold needs tuning as an archive grows.
"""

import math

import numpy as np
from scipy.sparse import coo_array

from speclib.clustering.consensus import consensus
from speclib.clustering.graph import numbered, propagate_labels
from speclib.settings import Settings
from speclib.similarity.drift import search_with_drift
from speclib.similarity.entries import Entries
from speclib.similarity.index import Hits, Index
from speclib.similarity.measures import measure_named
from speclib.spectra.peaklists import PeakLists

_NEIGHBOURS = 15
_ROUNDS = 3
_LINK_EXPECT = 0.1
_MEMBER_EXPECT = 0.1
# Two consensus spectra are of one protein above this cosine. An even mixture and one of its
# proteins reach 0.71, so a mixture can never merge with both.
_SAME = 0.72
_NOISE_PEAKS = 12  # a contaminant with more than this is as good as a protein
_MOSTLY = 0.5  # the cosine at which a spectrum is little but a contaminant


def neighbour_graph(peaks: PeakLists, settings: Settings) -> Hits:
    """Each spectrum's likeliest neighbours, weighed by how far they are beyond chance."""
    index = Index(Entries.single(peaks), measure_named("likelihood", settings))
    floor = _floor(len(peaks), _LINK_EXPECT)
    hits = index.search(peaks, _NEIGHBOURS + 1, floor, "Comparing spectra")
    hits = hits.take(np.flatnonzero(hits.query != hits.entry))
    return hits._replace(score=hits.score - floor)


def _floor(rivals: int, expect: float) -> float:
    """By chance, a likelihood ratio reaches x at most once in x tries."""
    return math.log(max(rivals, 100) / expect)


def propagate_and_refine(
    peaks: PeakLists, calibrated: np.ndarray, settings: Settings
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each spectrum's cluster and drift in ppm, and for each cluster whether it is noise."""
    cluster = propagate_labels(len(peaks), neighbour_graph(peaks, settings))
    drift = np.zeros(len(peaks))
    noise = np.zeros(len(peaks), dtype=bool)
    for left in reversed(range(_ROUNDS)):
        if cluster.max(initial=-1) >= 0:
            cluster, drift = _merge(peaks, calibrated, cluster, drift, settings)
            cluster, drift, noise = _reassign(peaks, calibrated, cluster, drift, settings, not left)
    is_noise = np.zeros(cluster.max(initial=-1) + 1, dtype=bool)
    is_noise[cluster[noise]] = True
    return cluster, drift, is_noise


def _shared_peaks(peaks: PeakLists, cluster: np.ndarray, settings: Settings) -> Entries:
    """Consensus spectra of the peaks that members share.

    With a peak of its own, a member would vote for itself. Rare peaks are mostly those of the
    mixtures and contaminants in the cluster, and would draw their spectra in.
    """
    entries, _ = consensus(peaks, cluster, settings.tolerance, settings.consensus_peaks)
    return entries.keep((entries.count > 1) & (entries.occurrence >= 0.2))


def _merge(
    peaks: PeakLists,
    calibrated: np.ndarray,
    cluster: np.ndarray,
    drift: np.ndarray,
    settings: Settings,
) -> tuple[np.ndarray, np.ndarray]:
    """Join each cluster to a better one with the same consensus, perhaps at another drift."""
    entries = _shared_peaks(peaks.shifted(drift), cluster, settings)
    anchored = np.bincount(cluster[calibrated & (cluster >= 0)], minlength=len(entries)) > 0
    typical = entries.typical()
    index = Index(entries, measure_named("likelihood", settings))
    floor = _floor(len(entries), _MEMBER_EXPECT)
    hits, ppm = search_with_drift(index, typical, anchored, settings.max_drift, 8, floor)
    # Clusters are numbered by size. Those with calibrated members know their masses better.
    standing = np.arange(len(entries)) + len(entries) * ~anchored
    rows = np.flatnonzero(standing[hits.entry] < standing[hits.query])
    hits, ppm = hits.take(rows), ppm[rows]
    hits = hits._replace(score=_cosines(entries, typical, hits, ppm, settings))
    rows = hits.best_rows(1)
    rows = rows[hits.score[rows] >= _SAME]

    target, shift = np.arange(len(entries)), np.zeros(len(entries))
    for row in rows[np.argsort(standing[hits.query[rows]])]:
        small, large = hits.query[row], hits.entry[row]
        if target[large] == large:  # no chains
            target[small], shift[small] = large, ppm[row]
    member = cluster >= 0
    return numbered(np.where(member, target[cluster], -1)), drift + member * shift[cluster]


def _reassign(
    peaks: PeakLists,
    calibrated: np.ndarray,
    cluster: np.ndarray,
    drift: np.ndarray,
    settings: Settings,
    last: bool,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Give each spectrum to its likeliest cluster, and to a noise cluster only if to no other."""
    entries = _shared_peaks(peaks.shifted(drift), cluster, settings)
    index = Index(entries, measure_named("likelihood", settings))
    floor = _floor(len(entries), _MEMBER_EXPECT)
    hits, ppm = search_with_drift(index, peaks, calibrated, settings.max_drift, 4, floor)
    noise = _noise_clusters(hits, entries)
    # A large cluster is likelier beforehand.
    merit = hits.score + np.log(entries.size[hits.entry]) - 1e6 * noise[hits.entry]
    rows = hits._replace(score=merit).best_rows(1)
    if last:  # a faint protein beside a contaminant is better left alone than called noise
        noisy = rows[noise[hits.entry[rows]]]
        faint = _cosines(entries, peaks, hits.take(noisy), ppm[noisy], settings) < _MOSTLY
        rows = np.setdiff1d(rows, noisy[faint])
    cluster, drift = np.full(len(peaks), -1), np.zeros(len(peaks))
    cluster[hits.query[rows]], drift[hits.query[rows]] = hits.entry[rows], ppm[rows]
    renumbered = numbered(cluster)
    return renumbered, drift * (renumbered >= 0), noise[cluster] & (renumbered >= 0)


def _noise_clusters(hits: Hits, entries: Entries) -> np.ndarray:
    """A contaminant is a few peaks that mostly turn up beside other clusters', and many of those.

    A protein's do so only in its mixtures, or beside the same few relatives.
    """
    clusters = len(entries)
    matched = coo_array(
        (np.ones(len(hits.query)), (hits.query, hits.entry)),
        shape=(hits.query.max(initial=0) + 1, clusters),
    )
    together = (matched.T @ matched).tocoo()
    carriers = np.bincount(hits.entry, minlength=clusters)
    casual = together.data < 0.2 * carriers[together.row]
    company = np.bincount(together.row[casual], together.data[casual], minlength=clusters)
    few = entries.peaks.total(entries.occurrence >= 0.4) < _NOISE_PEAKS
    return few & (company >= 8) & (company >= 0.5 * carriers)


def _cosines(
    entries: Entries, peaks: PeakLists, hits: Hits, ppm: np.ndarray, settings: Settings
) -> np.ndarray:
    """The cosine of each hit, at its drift."""
    cosine = Index(entries, measure_named("cosine", settings))
    return cosine.score(peaks.take(hits.query).shifted(ppm), np.arange(len(ppm)), hits.entry).score
