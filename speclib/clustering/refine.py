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
from speclib.similarity.drift import search_with_drift
from speclib.similarity.entries import Entries
from speclib.similarity.index import Hits, Index
from speclib.similarity.measures import measure_named
from speclib.similarity.overlap import explain
from speclib.spectra.peaklists import PeakLists

_NEIGHBOURS = 15  # of each spectrum in the graph
_CHOICES = 8  # clusters that a spectrum chooses among
_ROUNDS = 5
_ALL_PAIRS = 150_000  # spectra: more are compared with a sample's clusters first
_SAMPLE_STEP = 6  # that sample takes one spectrum in so many
_EXPECT = 0.1  # chance links, or chance memberships, for one spectrum
# Two consensus spectra are of one protein above this cosine. An even mixture and one of its
# proteins reach 0.71, so a mixture can never merge with both.
_SAME = 0.72
_FAINTLY = 0.4  # the cosine that is asked of one to three spectra, which show less of a protein
_WHOLE = 0.8  # a cluster contains another if it shows this share of the other's consensus
_MOSTLY = 0.5  # above this cosine with a noise cluster, a spectrum holds little else


class Clustering(NamedTuple):
    cluster: np.ndarray  # for each spectrum
    drift: np.ndarray  # the ppm that bring an uncalibrated spectrum into line with its cluster
    is_noise: np.ndarray  # for each cluster

    @classmethod
    def of(cls, labels: np.ndarray, drift: np.ndarray, noisy: np.ndarray) -> "Clustering":
        """Number the clusters, given a label, a drift and a noise mark for each spectrum.

        A cluster is noise if most of its members are marked.
        """
        cluster = numbered(labels)
        member = cluster >= 0
        is_noise = 2 * np.bincount(cluster[member], noisy[member]) > np.bincount(cluster[member])
        return cls(cluster, drift * member, is_noise)

    @classmethod
    def plain(cls, labels: np.ndarray) -> "Clustering":
        """Number the clusters, with no drift and no noise."""
        return cls.of(labels, np.zeros(len(labels)), np.zeros(len(labels), dtype=bool))


class _Matches(NamedTuple):
    """Hits of peak lists on consensus spectra."""

    hits: Hits
    ppm: np.ndarray  # for each hit, the shift that its query needed

    def take(self, rows: np.ndarray) -> "_Matches":
        return _Matches(self.hits.take(rows), self.ppm[rows])


def neighbour_graph(peaks: PeakLists, settings: Settings, among: int = 0) -> Hits:
    """Link each spectrum to its likeliest neighbours. A link's score is its excess over chance.

    `among` is the size of the whole archive, if `peaks` are only a part of it.
    """
    index = Index(Entries.single(peaks), measure_named("likelihood", settings))
    floor = _floor(max(len(peaks), among))
    hits = index.search(peaks, _NEIGHBOURS + 1, floor, "Comparing spectra")
    hits = hits.take(np.flatnonzero(hits.query != hits.entry))
    return hits._replace(score=hits.score - floor)


def propagate_and_refine(
    peaks: PeakLists, calibrated: np.ndarray, settings: Settings
) -> Clustering:
    """Cluster on the neighbour graph, then merge clusters and reassign spectra in turns."""
    found = _first_clusters(peaks, calibrated, settings)
    for rounds_left in reversed(range(_ROUNDS)):
        if len(found.is_noise):
            found = _merge(peaks, calibrated, found, settings)
            found = _reassign(peaks, calibrated, found, settings, last=not rounds_left)
    return found


def rough_matches(peaks: PeakLists, calibrated: np.ndarray, settings: Settings) -> Hits:
    """Return the clusters that each spectrum matches beyond chance, after one quick clustering."""
    found = _first_clusters(peaks, calibrated, settings)
    if len(found.is_noise):
        found = _merge(peaks, calibrated, found, settings)
    return _likeliest(_shared_peaks(peaks, found, settings), peaks, calibrated, settings).hits


def _first_clusters(peaks: PeakLists, calibrated: np.ndarray, settings: Settings) -> Clustering:
    """Cluster by label propagation.

    Comparing all pairs takes quadratic time. In a large archive, the spectra that fit the clusters
    of a sample are therefore placed first, and only the rest are compared with each other.
    """
    if len(peaks) > _ALL_PAIRS:
        labels, drift = _join_sample(peaks, calibrated, settings)
    else:
        labels, drift = _unplaced(len(peaks))
    rest = np.flatnonzero(labels < 0)
    remaining = peaks.take(rest) if len(rest) < len(peaks) else peaks
    found = propagate_labels(len(rest), neighbour_graph(remaining, settings, among=len(peaks)))
    labels[rest] = np.where(found < 0, -1, found + labels.max(initial=0) + 1)
    return Clustering.of(labels, drift, np.zeros(len(peaks), dtype=bool))


def _join_sample(
    peaks: PeakLists, calibrated: np.ndarray, settings: Settings
) -> tuple[np.ndarray, np.ndarray]:
    """Cluster a sample. Return each spectrum's cluster among those (or -1), and its drift."""
    sample = peaks.take(np.arange(0, len(peaks), _SAMPLE_STEP))
    seeds = propagate_and_refine(sample, calibrated[::_SAMPLE_STEP], settings)
    entries = _shared_peaks(sample, seeds, settings)
    labels, drift = _join(entries, seeds.is_noise, peaks, calibrated, settings)
    # A protein that the sample missed must not be lost in a relative's cluster.
    noise_or_none = np.append(seeds.is_noise, True)  # the label -1 reads the last element
    joined = np.flatnonzero(~noise_or_none[labels])
    aligned = peaks.take(joined).shifted(drift[joined])
    cosine = np.zeros(len(peaks))
    cosine[joined] = _cosines(entries, aligned, labels[joined], settings)
    labels[cosine < _FAINTLY] = -1
    return labels, drift


def _unplaced(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the labels and drifts of spectra that are in no cluster yet."""
    return np.full(count, -1), np.zeros(count)


def extend(
    entries: Entries,
    is_noise: np.ndarray,
    peaks: PeakLists,
    calibrated: np.ndarray,
    is_new: np.ndarray,
    among: int,
    settings: Settings,
) -> Clustering:
    """Place new spectra in a library's clusters, or in new ones with its unclustered spectra.

    `entries` and `is_noise` describe the library's clusters, and new clusters are numbered after
    them. `peaks` holds the new and the unclustered spectra, which `is_new` tells apart. `among` is
    the number of spectra in the whole library.
    """
    labels, drift = _unplaced(len(peaks))
    new = np.flatnonzero(is_new)
    typical = _typical(entries, is_noise, settings)
    labels[new], drift[new] = _join(typical, is_noise, peaks.take(new), calibrated[new], settings)

    # Cluster the new spectra that are left over, together with their neighbours.
    new = new[labels[new] < 0]
    rest = np.flatnonzero(labels < 0)
    index = Index(Entries.single(peaks.take(rest)), measure_named("likelihood", settings))
    near = rest[np.unique(index.search(peaks.take(new), _NEIGHBOURS + 1, _floor(among)).entry)]
    found = propagate_labels(len(near), neighbour_graph(peaks.take(near), settings, among))
    has_new_member = np.isin(found, found[is_new[near]])
    found = numbered(np.where(has_new_member, found, -1))
    labels[near] = np.where(found < 0, -1, found + len(entries))
    return Clustering(labels, drift, is_noise)


def _floor(rivals: int) -> float:
    """Return the lowest ln likelihood ratio that is significant among so many rivals.

    By chance, a likelihood ratio reaches x at most once in x tries.
    """
    return math.log(max(rivals, 100) / _EXPECT)


def _shared_peaks(peaks: PeakLists, found: Clustering, settings: Settings) -> Entries:
    """Return each cluster's consensus, reduced to its typical peaks."""
    aligned = peaks.shifted(found.drift)
    entries, _ = consensus(aligned, found.cluster, settings.tolerance, settings.consensus_peaks)
    return _typical(entries, found.is_noise, settings)


def _typical(entries: Entries, is_noise: np.ndarray, settings: Settings) -> Entries:
    """Keep the consensus peaks that come from each cluster's own protein.

    A peak that only one member has would let that member vote for itself. Rare peaks, and those of
    noise clusters, come from mixtures and contaminants, and would draw such spectra in.
    """
    own = ~borrowed_peaks(entries, is_noise, settings.tolerance)
    return entries.keep(own & (entries.count > 1) & (entries.occurrence >= 0.2))


def _likeliest(
    entries: Entries, peaks: PeakLists, calibrated: np.ndarray, settings: Settings
) -> _Matches:
    """Return each peak list's few best entries, of those that chance does not explain."""
    index = Index(entries, measure_named("likelihood", settings))
    floor = _floor(len(entries))
    hits, ppm = search_with_drift(index, peaks, calibrated, settings.max_drift, _CHOICES, floor)
    return _Matches(hits, ppm)


def _cosines(
    entries: Entries, lists: PeakLists, entry: np.ndarray, settings: Settings
) -> np.ndarray:
    """Return the cosine of each list with the entry that `entry` names for it."""
    index = Index(entries, measure_named("cosine", settings))
    return index.score(lists, np.arange(len(lists)), entry).score


def _merge(
    peaks: PeakLists, calibrated: np.ndarray, found: Clustering, settings: Settings
) -> Clustering:
    """Join each cluster to a better one with the same consensus, perhaps at another drift."""
    entries = _shared_peaks(peaks, found, settings)
    cluster = found.cluster
    anchored = np.bincount(cluster[calibrated & (cluster >= 0)], minlength=len(entries)) > 0
    # Clusters with calibrated members rank first, as their masses are surer. Then the larger do.
    rank = np.arange(len(entries)) + len(entries) * ~anchored
    matches = _likeliest(entries, entries.typical(), anchored, settings)
    to_better = np.flatnonzero(rank[matches.hits.entry] < rank[matches.hits.query])
    hits, ppm = _same_protein(entries, found.is_noise, matches.take(to_better), settings)

    target = np.arange(len(entries))
    shift = np.zeros(len(entries))
    for row in np.argsort(rank[hits.query]):
        worse = hits.query[row]
        better = hits.entry[row]
        if target[better] == better:  # A cluster that has joined another takes none in.
            target[worse] = better
            shift[worse] = ppm[row]
    labels = np.where(cluster >= 0, target[cluster], -1)
    return Clustering.of(labels, found.drift + shift[cluster], found.is_noise[cluster])


def _same_protein(
    entries: Entries, is_noise: np.ndarray, matches: _Matches, settings: Settings
) -> _Matches:
    """Of matches between clusters, keep each cluster's best one that is of the same protein."""
    hits, ppm = matches
    aligned = entries.typical().take(hits.query).shifted(ppm)
    cosine = _cosines(entries, aligned, hits.entry, settings)
    # Two or three spectra show too little of a protein to reach the usual cosine.
    few = (entries.size[hits.query] <= 3) & (entries.size[hits.entry] > 3) & ~is_noise[hits.entry]
    alike = cosine >= np.where(few, _FAINTLY, _SAME)
    same = np.flatnonzero(alike | _contains_larger(entries, is_noise, matches, settings))
    best = hits._replace(score=cosine).take(same).best_rows(1)
    return matches.take(same[best])


def _contains_larger(
    entries: Entries, is_noise: np.ndarray, matches: _Matches, settings: Settings
) -> np.ndarray:
    """Mark the matches in which a cluster shows nearly all the peaks of one at least twice as big.

    The small cluster is then the big one's protein with a contaminant or a second protein. If it
    stayed an entry, spectra with only those extra peaks would be given that protein's name.
    """
    hits, ppm = matches
    lists = entries.peaks.take(hits.query).shifted(ppm)
    complete, _ = explain(entries, settings.tolerance, lists, hits.entry, lists.mz > 0, clear=0.0)
    larger = entries.size[hits.entry] >= 2 * entries.size[hits.query]
    return (complete >= _WHOLE) & larger & ~is_noise[hits.entry]


def _reassign(
    peaks: PeakLists, calibrated: np.ndarray, found: Clustering, settings: Settings, last: bool
) -> Clustering:
    """Move each spectrum to its likeliest cluster, and judge anew which clusters are noise."""
    entries = _shared_peaks(peaks, found, settings)
    matches = _likeliest(entries, peaks, calibrated, settings)
    is_noise = noise_clusters(matches.hits, entries)
    chosen = _choose(entries, is_noise, matches)
    if last:
        chosen = _without_weak_noise(entries, is_noise, peaks, chosen, settings)
    labels, drift = _placed(len(peaks), chosen)
    return Clustering.of(labels, drift, is_noise[labels])


def _join(
    entries: Entries,
    is_noise: np.ndarray,
    peaks: PeakLists,
    calibrated: np.ndarray,
    settings: Settings,
) -> tuple[np.ndarray, np.ndarray]:
    """Return each spectrum's cluster among `entries` (or -1), and its drift."""
    chosen = _choose(entries, is_noise, _likeliest(entries, peaks, calibrated, settings))
    return _placed(len(peaks), _without_weak_noise(entries, is_noise, peaks, chosen, settings))


def _choose(entries: Entries, is_noise: np.ndarray, matches: _Matches) -> _Matches:
    """Keep each spectrum's likeliest match. A noise cluster wins only if no other matches."""
    hits = matches.hits
    # A tiny cluster whose consensus fits many other spectra is a mixture of their proteins.
    carriers = np.bincount(hits.entry, minlength=len(entries))
    tiny = (entries.size <= 4) & (entries.peaks.total(entries.occurrence) < 20)
    is_mixture = tiny & (carriers > 4 * entries.size)
    penalty = 1e3 * is_mixture + 1e6 * is_noise
    # A cluster's prior chance is in proportion to its size.
    merit = hits.score + (np.log(entries.size) - penalty)[hits.entry]
    return matches.take(hits._replace(score=merit).best_rows(1))


def _without_weak_noise(
    entries: Entries, is_noise: np.ndarray, peaks: PeakLists, chosen: _Matches, settings: Settings
) -> _Matches:
    """Drop the matches to a noise cluster that leave much of the spectrum unexplained.

    A faint protein beside a contaminant is better left unclustered than called noise.
    """
    noisy = np.flatnonzero(is_noise[chosen.hits.entry])
    hits, ppm = chosen.take(noisy)
    weak = _cosines(entries, peaks.take(hits.query).shifted(ppm), hits.entry, settings) < _MOSTLY
    return chosen.take(np.setdiff1d(np.arange(len(chosen.ppm)), noisy[weak]))


def _placed(count: int, chosen: _Matches) -> tuple[np.ndarray, np.ndarray]:
    """Return the labels and drifts of `count` spectra, given at most one match for each."""
    labels, drift = _unplaced(count)
    labels[chosen.hits.query] = chosen.hits.entry
    drift[chosen.hits.query] = chosen.ppm
    return labels, drift
