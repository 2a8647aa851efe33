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
