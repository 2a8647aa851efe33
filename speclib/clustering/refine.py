"""The default clustering: label propagation, then each spectrum moves to its likeliest consensus.

Every link and every membership must be too likely for chance among all that it was chosen from,
so no threshold needs tuning as an archive grows.
"""

import math
from typing import NamedTuple

import numpy as np

from speclib.clustering.consensus import consensus
from speclib.clustering.graph import numbered, propagate_labels
from speclib.clustering.noise import borrowed_peaks, noise_clusters
from speclib.settings import Settings
from speclib.similarity.components import explain
from speclib.similarity.drift import search_with_drift
from speclib.similarity.entries import Entries
from speclib.similarity.index import Hits, Index
from speclib.similarity.measures import measure_named
from speclib.spectra.peaklists import PeakLists

_NEIGHBOURS = 15
_CHOICES = 8  # clusters that a spectrum chooses among
_ROUNDS = 5
_ALL_PAIRS = 150_000  # spectra: more are compared with a sample's clusters first
_EXPECT = 0.1  # chance links, or chance memberships, for one spectrum
# Two consensus spectra are of one protein above this cosine. An even mixture and one of its
# proteins reach 0.71, so a mixture can never merge with both.
_SAME = 0.72
_FAINTLY = 0.4
_WHOLE = 0.8  # of a consensus, that another must show to hold it
_MOSTLY = 0.5  # the cosine at which a spectrum is little but a contaminant


class Clustering(NamedTuple):
    cluster: np.ndarray  # for each spectrum
    drift: np.ndarray  # the ppm that bring an uncalibrated spectrum into line with its cluster
    is_noise: np.ndarray  # for each cluster

    @classmethod
    def of(cls, labels: np.ndarray, drift: np.ndarray, noisy: np.ndarray) -> "Clustering":
        """From a label, a drift and a noise mark for each spectrum."""
        cluster = numbered(labels)
        member = cluster >= 0
        is_noise = 2 * np.bincount(cluster[member], noisy[member]) > np.bincount(cluster[member])
        return cls(cluster, drift * member, is_noise)

    @classmethod
    def plain(cls, labels: np.ndarray) -> "Clustering":
        return cls.of(labels, np.zeros(len(labels)), np.zeros(len(labels), dtype=bool))


def neighbour_graph(peaks: PeakLists, settings: Settings, among: int = 0) -> Hits:
    """Each spectrum's likeliest neighbours, weighed by how far they are beyond chance."""
    index = Index(Entries.single(peaks), measure_named("likelihood", settings))
    floor = _floor(max(len(peaks), among))
    hits = index.search(peaks, _NEIGHBOURS + 1, floor, "Comparing spectra")
    hits = hits.take(np.flatnonzero(hits.query != hits.entry))
    return hits._replace(score=hits.score - floor)


def propagate_and_refine(
    peaks: PeakLists, calibrated: np.ndarray, settings: Settings
) -> Clustering:
    found = _first_clusters(peaks, calibrated, settings)
    for rounds_left in reversed(range(_ROUNDS)):
        if len(found.is_noise):
            found = _merge(peaks, calibrated, found, settings)
            found = _reassign(peaks, calibrated, found, settings, last=not rounds_left)
    return found


def _first_clusters(peaks: PeakLists, calibrated: np.ndarray, settings: Settings) -> Clustering:
    """All pairs cost the square of the size, so spare the spectra that a sample explains."""
    labels, drift = np.full(len(peaks), -1), np.zeros(len(peaks))
    if len(peaks) > _ALL_PAIRS:
        sample = peaks.take(np.arange(0, len(peaks), 6))
        seeds = propagate_and_refine(sample, calibrated[::6], settings)
        entries = _shared_peaks(sample, seeds, settings)
        labels, drift = _join(entries, seeds.is_noise, peaks, calibrated, settings)
        # A protein that the sample missed must not be lost in a relative's cluster.
        joined = np.flatnonzero(~np.append(seeds.is_noise, True)[labels])
        cosine = np.zeros(len(peaks))
        cosine[joined] = _cosines(entries, peaks, joined, labels[joined], drift[joined], settings)
        labels[cosine < _FAINTLY] = -1
    rest = np.flatnonzero(labels < 0)
    graph = neighbour_graph(
        peaks.take(rest) if len(rest) < len(peaks) else peaks, settings, len(peaks)
    )
    found = propagate_labels(len(rest), graph)
    labels[rest] = np.where(found < 0, -1, found + labels.max(initial=0) + 1)
    return Clustering.of(labels, drift, np.zeros(len(peaks), dtype=bool))


def extend(
    entries: Entries,
    is_noise: np.ndarray,
    peaks: PeakLists,
    calibrated: np.ndarray,
    is_new: np.ndarray,
    among: int,
    settings: Settings,
) -> Clustering:
    """Place new spectra among a library's entries, or in further clusters with its loose ones."""
    labels, drift, new = np.full(len(peaks), -1), np.zeros(len(peaks)), np.flatnonzero(is_new)
    typical = _typical(entries, is_noise, settings)
    labels[new], drift[new] = _join(typical, is_noise, peaks.take(new), calibrated[new], settings)
    new, rest = new[labels[new] < 0], np.flatnonzero(labels < 0)
    index = Index(Entries.single(peaks.take(rest)), measure_named("likelihood", settings))
    near = rest[np.unique(index.search(peaks.take(new), _NEIGHBOURS + 1, _floor(among)).entry)]
    found = propagate_labels(len(near), neighbour_graph(peaks.take(near), settings, among))
    found = numbered(np.where(np.isin(found, found[is_new[near]]), found, -1))
    labels[near] = np.where(found < 0, -1, found + len(entries))
    return Clustering(labels, drift, is_noise)


def _floor(rivals: int) -> float:
    """By chance, a likelihood ratio reaches x at most once in x tries."""
    return math.log(max(rivals, 100) / _EXPECT)


def _shared_peaks(peaks: PeakLists, found: Clustering, settings: Settings) -> Entries:
    aligned = peaks.shifted(found.drift)
    entries, _ = consensus(aligned, found.cluster, settings.tolerance, settings.consensus_peaks)
    return _typical(entries, found.is_noise, settings)


def _typical(entries: Entries, is_noise: np.ndarray, settings: Settings) -> Entries:
    """The peaks that members share for their protein's sake.

    With a peak of its own, a member would vote for itself. Rare peaks, and those of noise
    clusters, come from mixtures and contaminants, and would draw their spectra in.
    """
    own = ~borrowed_peaks(entries, is_noise, settings.tolerance)
    return entries.keep(own & (entries.count > 1) & (entries.occurrence >= 0.2))


def _likeliest(
    entries: Entries, peaks: PeakLists, calibrated: np.ndarray, settings: Settings
) -> tuple[Hits, np.ndarray]:
    index = Index(entries, measure_named("likelihood", settings))
    floor = _floor(len(entries))
    return search_with_drift(index, peaks, calibrated, settings.max_drift, _CHOICES, floor)


def _cosines(
    entries: Entries,
    peaks: PeakLists,
    query: np.ndarray,
    entry: np.ndarray,
    ppm: np.ndarray,
    settings: Settings,
) -> np.ndarray:
    cosine = Index(entries, measure_named("cosine", settings))
    return cosine.score(peaks.take(query).shifted(ppm), np.arange(len(ppm)), entry).score


def _holds(
    entries: Entries, hits: Hits, ppm: np.ndarray, found: Clustering, settings: Settings
) -> np.ndarray:
    """Where a cluster is a far larger one's protein plus a contaminant or a second protein.

    As an entry, it would give that protein's name to whatever has the extra peaks.
    """
    lists = entries.peaks.take(hits.query).shifted(ppm)
    complete, _ = explain(entries, settings.tolerance, lists, hits.entry, lists.mz > 0, clear=0.0)
    larger = entries.size[hits.entry] >= 2 * entries.size[hits.query]
    return (complete >= _WHOLE) & larger & ~found.is_noise[hits.entry]


def _merge(
    peaks: PeakLists, calibrated: np.ndarray, found: Clustering, settings: Settings
) -> Clustering:
    """Join each cluster to a better one with the same consensus, perhaps at another drift."""
    entries, cluster = _shared_peaks(peaks, found, settings), found.cluster
    anchored = np.bincount(cluster[calibrated & (cluster >= 0)], minlength=len(entries)) > 0
    hits, ppm = _likeliest(entries, entries.typical(), anchored, settings)
    # Clusters are numbered by size. Those with calibrated members know their masses better.
    standing = np.arange(len(entries)) + len(entries) * ~anchored
    rows = np.flatnonzero(standing[hits.entry] < standing[hits.query])
    hits, ppm = hits.take(rows), ppm[rows]
    cosine = _cosines(entries, entries.typical(), hits.query, hits.entry, ppm, settings)
    hits = hits._replace(score=cosine)
    # Two or three spectra show too little of a protein to reach that.
    few = (
        (entries.size[hits.query] <= 3)
        & (entries.size[hits.entry] > 3)
        & ~found.is_noise[hits.entry]
    )
    same = np.flatnonzero(
        (hits.score >= np.where(few, _FAINTLY, _SAME)) | _holds(entries, hits, ppm, found, settings)
    )
    rows = same[hits.take(same).best_rows(1)]

    target, shift = np.arange(len(entries)), np.zeros(len(entries))
    for row in rows[np.argsort(standing[hits.query[rows]])]:
        small, large = hits.query[row], hits.entry[row]
        if target[large] == large:  # no chains
            target[small], shift[small] = large, ppm[row]
    labels = np.where(cluster >= 0, target[cluster], -1)
    return Clustering.of(labels, found.drift + shift[cluster], found.is_noise[cluster])


def _reassign(
    peaks: PeakLists, calibrated: np.ndarray, found: Clustering, settings: Settings, last: bool
) -> Clustering:
    entries = _shared_peaks(peaks, found, settings)
    hits, ppm = _likeliest(entries, peaks, calibrated, settings)
    noise = noise_clusters(hits, entries)
    labels, drift = _choose(entries, noise, peaks, hits, ppm, settings, last)
    return Clustering.of(labels, drift, noise[labels])


def _join(
    entries: Entries,
    noise: np.ndarray,
    peaks: PeakLists,
    calibrated: np.ndarray,
    settings: Settings,
) -> tuple[np.ndarray, np.ndarray]:
    hits, ppm = _likeliest(entries, peaks, calibrated, settings)
    return _choose(entries, noise, peaks, hits, ppm, settings, last=True)


def _choose(
    entries: Entries,
    noise: np.ndarray,
    peaks: PeakLists,
    hits: Hits,
    ppm: np.ndarray,
    settings: Settings,
    last: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """Each spectrum's likeliest cluster, a noise cluster only if no other, and its drift."""
    # A few spectra whose consensus fits many others are those others' mixture, not a protein.
    carriers = np.bincount(hits.entry, minlength=len(entries))
    slight = (entries.size <= 4) & (entries.peaks.total(entries.occurrence) < 20)
    last_resort = 1e3 * (slight & (carriers > 4 * entries.size)) + 1e6 * noise
    # A large cluster is likelier beforehand.
    merit = hits.score + (np.log(entries.size) - last_resort)[hits.entry]
    rows = hits._replace(score=merit).best_rows(1)
    if last:  # a faint protein beside a contaminant is better left alone than called noise
        noisy = rows[noise[hits.entry[rows]]]
        query, entry = hits.query[noisy], hits.entry[noisy]
        faint = _cosines(entries, peaks, query, entry, ppm[noisy], settings) < _MOSTLY
        rows = np.setdiff1d(rows, noisy[faint])
    labels, drift = np.full(len(peaks), -1), np.zeros(len(peaks))
    labels[hits.query[rows]], drift[hits.query[rows]] = hits.entry[rows], ppm[rows]
    return labels, drift
