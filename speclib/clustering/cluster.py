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
    """Cluster by the method that the settings name.

    Ties go by position, so give the spectra in an order that depends only on their content.
    """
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
    """Make a cluster of each label, even of one spectrum, and cluster the unlabelled apart."""
    names = sorted({label for label in labels if label is not None})
    number = {label: i for i, label in enumerate(names)}
    cluster = np.array([-1 if label is None else number[label] for label in labels], dtype=np.int64)
    unlabelled = np.flatnonzero(cluster < 0)
    found = cluster_spectra(
        peaks.take(unlabelled) if number else peaks, calibrated[unlabelled], settings
    )
    cluster[unlabelled] = np.where(found.cluster < 0, -1, found.cluster + len(number))
    drift = np.zeros(len(peaks))
    drift[unlabelled] = found.drift
    return Clustering(cluster, drift, np.append(np.zeros(len(number), bool), found.is_noise))


def inherited(cluster: np.ndarray, before: np.ndarray) -> np.ndarray:
    """Return, for each cluster, the id of the earlier cluster that it continues, or 0.

    People cite these ids, so they should last. `before` has each spectrum's earlier id, or 0. A
    cluster continues an earlier one if each is the other's largest part.
    """
    ids = np.zeros(cluster.max(initial=-1) + 1, dtype=np.int64)
    both = (cluster >= 0) & (before > 0)
    pairs, shared = np.unique(np.column_stack([cluster, before])[both], return_counts=True, axis=0)
    pairs = pairs[np.argsort(-shared, kind="stable")]
    # The largest overlaps come first, so a cluster's first row is its largest part.
    ours, theirs = (np.unique(side, return_index=True)[1] for side in pairs.T)
    mutual = np.intersect1d(ours, theirs)
    ids[pairs[mutual, 0]] = pairs[mutual, 1]
    return ids
