"""Group spectra by the chosen method, or by the user's labels."""

from collections.abc import Sequence

import numpy as np

from speclib.clustering.graph import best_later_link, upgma
from speclib.clustering.refine import Clustering, propagate_and_refine
from speclib.settings import Settings
from speclib.similarity.entries import Entries
from speclib.similarity.index import Index
from speclib.similarity.measures import measure_named
from speclib.spectra.peaklists import PeakLists


def cluster_spectra(peaks: PeakLists, calibrated: np.ndarray, settings: Settings) -> Clustering:
    """Ties go by position, so give the spectra in an order that depends only on their content."""
    if settings.clustering == "propagation":
        return propagate_and_refine(peaks, calibrated, settings)
    index = Index(Entries.single(peaks), measure_named(settings.link_measure, settings))
    if settings.clustering == "monigatti":
        cluster = best_later_link(len(peaks), index.pairs(settings.link_score, top=1))
    else:
        cluster = upgma(len(peaks), index.pairs(floor=1e-9), settings.link_score)
    return Clustering.plain(cluster)


def cluster_by_label(
    peaks: PeakLists, calibrated: np.ndarray, labels: Sequence[str | None], settings: Settings
) -> Clustering:
    """A cluster for each label, even of one spectrum. The unlabelled cluster among themselves."""
    number = {label: i for i, label in enumerate(sorted({x for x in labels if x is not None}))}
    cluster = np.array([-1 if x is None else number[x] for x in labels], dtype=np.int64)
    free = np.flatnonzero(cluster < 0)
    found = cluster_spectra(peaks.take(free) if number else peaks, calibrated[free], settings)
    cluster[free] = np.where(found.cluster < 0, -1, found.cluster + len(number))
    drift = np.zeros(len(peaks))
    drift[free] = found.drift
    return Clustering(cluster, drift, np.append(np.zeros(len(number), bool), found.is_noise))


def inherited(cluster: np.ndarray, before: np.ndarray) -> np.ndarray:
    """For each cluster, the id of the earlier one that it continues, or 0. People cite those ids.

    `before` has each spectrum's earlier id, or 0. The two must be each other's largest part.
    """
    ids = np.zeros(cluster.max(initial=-1) + 1, dtype=np.int64)
    both = (cluster >= 0) & (before > 0)
    pairs, shared = np.unique(np.column_stack([cluster, before])[both], return_counts=True, axis=0)
    pairs = pairs[np.argsort(-shared, kind="stable")]
    ours, theirs = (np.unique(side, return_index=True)[1] for side in pairs.T)
    mutual = np.intersect1d(ours, theirs)
    ids[pairs[mutual, 0]] = pairs[mutual, 1]
    return ids
