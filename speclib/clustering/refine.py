"""The default clustering: label propagation, then each spectrum moves to its likeliest consensus.

Every link and every membership must be too likely for chance among all that it was chosen from,
so no threshold needs tuning as an archive grows.
"""

from typing import NamedTuple

import numpy as np

from speclib.clustering.graph import numbered, propagate_labels
from speclib.clustering.matching import Matches, cosines, least_score, likeliest
from speclib.clustering.noise import borrowed_peaks, noise_clusters
from speclib.clustering.reuse import Consensuses, Membership, steady_clusters
from speclib.settings import Settings
from speclib.similarity.entries import Entries
from speclib.similarity.index import Hits, Index
from speclib.similarity.measures import measure_named
from speclib.similarity.overlap import explain
from speclib.spectra.peaklists import PeakLists

_NEIGHBOURS = 15  # of each spectrum in the graph
_ROUNDS = 5
_ALL_AGAIN = 20_000  # spectra: of more, a later round searches only with those that may move
_ALL_PAIRS = 150_000  # spectra: more are compared with a sample's clusters first
_SAMPLE_STEP = 6  # that sample takes one spectrum in so many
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

    @property
    def membership(self) -> Membership:
        return Membership(self.cluster, self.drift)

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


class _Round(NamedTuple):
    """What a round of reassignment found."""

    matches: Matches
    size: np.ndarray  # of each cluster that was matched with
    chosen: Membership  # among those clusters


def neighbour_graph(peaks: PeakLists, settings: Settings, among: int = 0) -> Hits:
    """Link each spectrum to its likeliest neighbours. A link's score is its excess over chance.

    `among` is the size of the whole archive, if `peaks` are only a part of it.
    """
    index = Index(Entries.single(peaks), measure_named("likelihood", settings))
    floor = least_score(max(len(peaks), among))
    parts = []
    for start, part in peaks.parts():
        hits = index.search(part, _NEIGHBOURS + 1, floor, "Comparing spectra")
        hits = hits._replace(query=hits.query + start)
        parts.append(hits.take(np.flatnonzero(hits.query != hits.entry)))
    hits = Hits.joined(parts)
    return hits._replace(score=hits.score - floor)


def propagate_and_refine(
    peaks: PeakLists, calibrated: np.ndarray, settings: Settings
) -> Clustering:
    """Cluster on the neighbour graph, then merge clusters and reassign spectra in turns."""
    found = _first_clusters(peaks, calibrated, settings)
    made = Consensuses(peaks, settings)
    before = None
    for rounds_left in reversed(range(_ROUNDS)):
        if not len(found.is_noise):
            break
        found = _merge(_shared_peaks(made, found, settings), calibrated, found, settings)
        entries = _shared_peaks(made, found, settings)
        if before and len(peaks) > _ALL_AGAIN:
            kept = _still_valid(before, found)
            unsettled = np.flatnonzero(np.bincount(kept.hits.query, minlength=len(peaks)) == 0)
            fresh = likeliest(entries, peaks, calibrated, settings, unsettled)
            matches = Matches.joined([kept, fresh])
        else:
            matches = likeliest(entries, peaks, calibrated, settings)
        found, before = _reassign(entries, peaks, matches, settings, last=not rounds_left)
    return found


def _still_valid(before: _Round, found: Clustering) -> Matches:
    """Return the last round's matches of the spectra that matched only clusters that are steady."""
    hits, ppm = before.matches
    entry = steady_clusters(before.size, before.chosen, found.membership)[hits.entry]
    is_unsettled = np.bincount(hits.query, entry < 0)[hits.query] > 0
    return Matches(hits._replace(entry=entry), ppm).take(np.flatnonzero(~is_unsettled))


def rough_matches(peaks: PeakLists, calibrated: np.ndarray, settings: Settings) -> Hits:
    """Return the clusters that each spectrum matches beyond chance, after one quick clustering."""
    found = _first_clusters(peaks, calibrated, settings)
    made = Consensuses(peaks, settings)
    if len(found.is_noise):
        found = _merge(_shared_peaks(made, found, settings), calibrated, found, settings)
    return likeliest(_shared_peaks(made, found, settings), peaks, calibrated, settings).hits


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
    entries = _shared_peaks(Consensuses(sample, settings), seeds, settings)
    chosen = _choose(entries, seeds.is_noise, likeliest(entries, peaks, calibrated, settings))
    # A protein that the sample missed must not be lost in a relative's cluster.
    fits = cosines(entries, peaks, chosen, settings) >= _FAINTLY
    return _placed(
        len(peaks), chosen.take(np.flatnonzero(fits & ~seeds.is_noise[chosen.hits.entry]))
    )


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
    near = rest[np.unique(index.search(peaks.take(new), _NEIGHBOURS + 1, least_score(among)).entry)]
    found = propagate_labels(len(near), neighbour_graph(peaks.take(near), settings, among))
    has_new_member = np.isin(found, found[is_new[near]])
    found = numbered(np.where(has_new_member, found, -1))
    labels[near] = np.where(found < 0, -1, found + len(entries))
    return Clustering(labels, drift, is_noise)


def _shared_peaks(made: Consensuses, found: Clustering, settings: Settings) -> Entries:
    """Return each cluster's consensus, reduced to its typical peaks."""
    return _typical(made.of(found.membership), found.is_noise, settings)


def _typical(entries: Entries, is_noise: np.ndarray, settings: Settings) -> Entries:
    """Keep the consensus peaks that come from each cluster's own protein.

    A peak that only one member has would let that member vote for itself. Rare peaks, and those of
    noise clusters, come from mixtures and contaminants, and would draw such spectra in.
    """
    own = ~borrowed_peaks(entries, is_noise, settings.tolerance)
    return entries.keep(own & (entries.count > 1) & (entries.occurrence >= 0.2))


def _merge(
    entries: Entries, calibrated: np.ndarray, found: Clustering, settings: Settings
) -> Clustering:
    """Join each cluster to a better one with the same consensus, perhaps at another drift."""
    cluster = found.cluster
    anchored = np.bincount(cluster[calibrated & (cluster >= 0)], minlength=len(entries)) > 0
    # Clusters with calibrated members rank first, as their masses are surer. Then the larger do.
    rank = np.arange(len(entries)) + len(entries) * ~anchored
    matches = likeliest(entries, entries.typical(), anchored, settings)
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
    entries: Entries, is_noise: np.ndarray, matches: Matches, settings: Settings
) -> Matches:
    """Of matches between clusters, keep each cluster's best one that is of the same protein."""
    hits = matches.hits
    cosine = cosines(entries, entries.typical(), matches, settings)
    # Two or three spectra show too little of a protein to reach the usual cosine.
    few = (entries.size[hits.query] <= 3) & (entries.size[hits.entry] > 3) & ~is_noise[hits.entry]
    alike = cosine >= np.where(few, _FAINTLY, _SAME)
    same = np.flatnonzero(alike | _contains_larger(entries, is_noise, matches, settings))
    best = hits._replace(score=cosine).take(same).best_rows(1)
    return matches.take(same[best])


def _contains_larger(
    entries: Entries, is_noise: np.ndarray, matches: Matches, settings: Settings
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
    entries: Entries, peaks: PeakLists, matches: Matches, settings: Settings, last: bool
) -> tuple[Clustering, _Round]:
    """Move each spectrum to its likeliest cluster, and judge anew which clusters are noise."""
    is_noise = noise_clusters(matches.hits, entries)
    chosen = _choose(entries, is_noise, matches)
    if last:
        chosen = _without_weak_noise(entries, is_noise, peaks, chosen, settings)
    labels, drift = _placed(len(peaks), chosen)
    outcome = _Round(matches, entries.size, Membership(labels, drift))
    return Clustering.of(labels, drift, is_noise[labels]), outcome


def _join(
    entries: Entries,
    is_noise: np.ndarray,
    peaks: PeakLists,
    calibrated: np.ndarray,
    settings: Settings,
) -> tuple[np.ndarray, np.ndarray]:
    """Return each spectrum's cluster among `entries` (or -1), and its drift."""
    chosen = _choose(entries, is_noise, likeliest(entries, peaks, calibrated, settings))
    return _placed(len(peaks), _without_weak_noise(entries, is_noise, peaks, chosen, settings))


def _choose(entries: Entries, is_noise: np.ndarray, matches: Matches) -> Matches:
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
    entries: Entries, is_noise: np.ndarray, peaks: PeakLists, chosen: Matches, settings: Settings
) -> Matches:
    """Drop the matches to a noise cluster that leave much of the spectrum unexplained.

    A faint protein beside a contaminant is better left unclustered than called noise.
    """
    noisy = np.flatnonzero(is_noise[chosen.hits.entry])
    weak = cosines(entries, peaks, chosen.take(noisy), settings) < _MOSTLY
    return chosen.take(np.setdiff1d(np.arange(len(chosen.ppm)), noisy[weak]))


def _placed(count: int, chosen: Matches) -> tuple[np.ndarray, np.ndarray]:
    """Return the labels and drifts of `count` spectra, given at most one match for each."""
    labels, drift = _unplaced(count)
    labels[chosen.hits.query] = chosen.hits.entry
    drift[chosen.hits.query] = chosen.ppm
    return labels, drift
