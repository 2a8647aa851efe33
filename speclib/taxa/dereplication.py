"""Dereplication: unlabelled spectra in clusters that part what replicates show to be different.

Samples are joined by average linkage of the cosines between their spectra, until they are twice
as far apart as replicates. Cosines multiply along a chain of independent changes, so that is the
square of the replicates' cosine.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.ndimage import maximum_filter1d
from scipy.spatial.distance import squareform

from speclib.cleaning.background import evenly
from speclib.spectra.peaklists import PeakLists
from speclib.taxa.bundles import (
    FINDING_STEPS,
    Bundles,
    Space,
    align_within,
    compare,
)
from speclib.taxa.pairs import paired_products
from speclib.taxa.products import products_in_runs
from speclib.taxa.vectors import best_drift, occupied_bins
from speclib.work import in_blocks

MOST_LINKED = 2000  # samples that are compared each with each
_LOWEST_CUT = 0.5  # so that a set in which nothing is repeated stays apart
_HIGHEST_CUT = 0.95  # so that nearly perfect replicates do not make a cluster of every sample
_REPLICATE_POWER = 2
_NEIGHBOUR_POWER = 2.5  # higher, since the nearest spectrum is nearer than the usual replicate
_COPY = 0.999  # from this cosine, a spectrum is another's copy, and says nothing about replicates
_PROBES = 48  # spectra whose nearest neighbour is sought in a large library
_SHORTLIST = 3  # clusters that a sample is compared with exactly, in a large library


class Replicates(NamedTuple):
    """What the spectra of each sample show."""

    peaks: PeakLists  # aligned within each sample
    fit: np.ndarray  # each spectrum's cosine to the mean of its sample's others, or NaN
    cut: float  # the lowest mean cosine at which two clusters are joined
    stray: np.ndarray  # whether a spectrum is twice as far from its sample as the cut allows
    weight: np.ndarray  # each spectrum's in the mean of its sample


def number_samples(names: Sequence[object]) -> np.ndarray:
    """Number the names in order of appearance. Each None gets a number of its own."""
    numbers: dict[object, int] = {}
    keys = (object() if name is None else name for name in names)
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], dtype=np.int64)


def measure_replicates(peaks: PeakLists, sample: np.ndarray, space: Space) -> Replicates:
    """Find the cut and the strays, and weigh samples so that a noisy one does not seem new.

    The mean of n spectra with the mean cosine r has the squared length (1 + (n - 1) r) / n. The
    weights give each sample's mean the length that it would have with the library's usual r.
    """
    alignment = align_within(peaks, sample, space)
    cosines = alignment.mean_cosine[alignment.mean_cosine < _COPY]
    power: float = _REPLICATE_POWER
    if not len(cosines):
        cosines = _nearest_cosines(Bundles.single(peaks), space)
        power = _NEIGHBOUR_POWER
    usual = max(float(np.median(cosines)), 0.0)
    cut = min(max(usual**power, _LOWEST_CUT), _HIGHEST_CUT)
    stray = alignment.cosine_to_mean < cut**2

    size = np.bincount(sample)
    own = np.bincount(sample, np.nan_to_num(alignment.mean_cosine)) / size
    weight = np.sqrt((1 + (size - 1) * usual) / (1 + (size - 1) * own))
    weight[sample[stray]] = 1
    aligned = peaks.shifted(alignment.ppm)
    return Replicates(aligned, alignment.cosine_to_mean, cut, stray, weight[sample])


def dereplicate(peaks: PeakLists, sample: np.ndarray, space: Space) -> np.ndarray:
    """Return each spectrum's cluster. Samples and clusters are numbered from 0.

    Ties go by position, so give the spectra in an order that depends only on their content.
    """
    if len(peaks) < 2:
        return np.zeros(len(peaks), dtype=np.int64)
    aligned, fit, cut, stray, weight = measure_replicates(peaks, sample, space)
    part = number_samples(np.where(stray, np.array(None), sample).tolist())
    parts = Bundles.single(aligned)._replace(weight=weight).averaged(part)
    del aligned
    cluster = _link_in_rounds(parts, space, cut)[part]

    # A stray that found no other sample is only a weak replicate, unless it shares little.
    pairs = np.unique(np.column_stack([cluster, sample]), axis=0)
    found_none = np.bincount(pairs[:, 0])[cluster] == 1
    best_first = np.lexsort((-fit, sample))
    best_of_sample = best_first[np.unique(sample[best_first], return_index=True)[1]]
    returns = stray & found_none & (fit >= _LOWEST_CUT)
    cluster[returns] = cluster[best_of_sample[sample[returns]]]
    return number_samples(cluster.tolist())


def average_linkage(distances: np.ndarray) -> np.ndarray:
    """Return scipy's linkage matrix for a square matrix of distances, even of one row."""
    if len(distances) < 2:
        return np.empty((0, 4))
    return linkage(squareform(distances, checks=False), "average")


def clusters_at(merges: np.ndarray, height: float) -> np.ndarray:
    """Return each leaf's cluster, from 0, when a linkage is cut at this height."""
    if not len(merges):
        return np.zeros(1, dtype=np.int64)
    return fcluster(merges, height, "distance").astype(np.int64) - 1


def _nearest_cosines(spectra: Bundles, space: Space) -> np.ndarray:
    """Return the cosine to the nearest other spectrum, for all or for some of the spectra."""
    everything = np.arange(spectra.total)
    if spectra.total <= MOST_LINKED:
        cosines = compare(spectra, spectra, space)[0]
        np.fill_diagonal(cosines, 0)
    else:
        chosen = evenly(everything, _PROBES)
        probes = spectra.take(chosen)

        def block(start: int, stop: int) -> np.ndarray:
            return compare(probes, spectra.take(everything[start:stop]), space.coarser(2))[0]

        cosines = np.hstack(list(in_blocks(block, spectra.total, "Finding neighbours", 2000)))
        cosines[np.arange(len(chosen)), chosen] = 0
    return np.where(cosines < _COPY, cosines, 0).max(axis=1)


def _link_in_rounds(samples: Bundles, space: Space, cut: float) -> np.ndarray:
    """Link some samples, let the others join their clusters, and repeat with those left over."""
    cluster = np.full(samples.total, -1)
    while len(waiting := np.flatnonzero(cluster < 0)):
        chosen = evenly(waiting, MOST_LINKED)
        linked = samples.take(chosen)
        cosines, ppm = compare(linked, linked, space)
        found = clusters_at(average_linkage(1 - cosines), 1 - cut)
        first_number = cluster.max() + 1
        cluster[chosen] = first_number + found
        others = np.flatnonzero(cluster < 0)
        if len(others):
            first_member = np.unique(found, return_index=True)[1][found]
            means = linked.shifted(ppm[np.arange(len(found)), first_member]).averaged(found)
            nearest, cosine = _nearest_means(samples, others, means, space)
            cluster[others] = np.where(cosine >= cut, first_number + nearest, -1)
    return cluster


def _nearest_means(
    samples: Bundles, chosen: np.ndarray, means: Bundles, space: Space
) -> tuple[np.ndarray, np.ndarray]:
    """Return each chosen sample's nearest cluster, and its mean cosine to that one's members.

    Clusters are shortlisted with their peaks widened by the drift, which takes a single product.
    """
    tolerance = space.tolerance
    bins = occupied_bins(means.peaks, tolerance)
    targets = means.vectors(tolerance, bins).toarray()
    # Four trial drifts make a bin, and the spread of a peak covers two bins to either side.
    wide = maximum_filter1d(targets, 2 * max(len(space.drifts) // 8 - 1, 0) + 1, axis=1)
    wide /= np.linalg.norm(wide, axis=1, keepdims=True).clip(1e-6)
    wide = np.ascontiguousarray(wide.T)
    drifts = space.coarser(FINDING_STEPS).drifts

    def block(start: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
        part = samples.take(chosen[start:stop])
        rough = products_in_runs(part.vectors(tolerance, bins), wide, 1)[0]
        kept = min(_SHORTLIST, means.total)
        shortlist = np.argpartition(-rough, kept - 1, axis=1)[:, :kept].T
        vectors = part.vectors(tolerance, bins, drifts)
        trials = [paired_products(vectors, targets, listed, len(drifts)) for listed in shortlist]
        cosines, ppm = best_drift(np.stack(trials, axis=1), drifts)
        best = cosines.argmax(axis=0), np.arange(part.total)
        aligned = part.shifted(ppm[best]).vectors(tolerance, bins)
        return shortlist[best], paired_products(aligned, targets, shortlist[best])[0]

    blocks = in_blocks(block, len(chosen), "Assigning samples", 512)
    nearest, cosine = map(np.concatenate, zip(*blocks, strict=True))
    return nearest, cosine
