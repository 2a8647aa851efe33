"""Which spectra may be of one ion. A charge of 0 is unknown, and goes with any."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from speclib.clustering.consensus import consensus
from speclib.clustering.graph import linked, numbered, propagate_labels
from speclib.settings import Settings
from speclib.similarity.entries import Entries
from speclib.similarity.index import Hits, Index
from speclib.similarity.measures import measure_named
from speclib.spectra.peaklists import PeakLists, ranges
from speclib.spectra.tolerance import Tolerance
from speclib.work import in_blocks

_REPLICATES = 0.6  # the cosine from which two spectra are of one ion
_NEIGHBOURS = 15


class Precursors(NamedTuple):
    mz: np.ndarray
    charge: np.ndarray

    def take(self, rows: np.ndarray | slice) -> "Precursors":
        return Precursors(self.mz[rows], self.charge[rows])


class Window:
    """Entries by the m/z of their precursors."""

    def __init__(self, entries: Precursors, tolerance: Tolerance) -> None:
        self._order, self._tolerance = np.argsort(entries.mz, kind="stable"), tolerance
        self._sorted = entries.take(self._order)

    def pairs(self, queries: Precursors) -> tuple[np.ndarray, np.ndarray]:
        width = self._tolerance.width(queries.mz)
        low = np.searchsorted(self._sorted.mz, queries.mz - width)
        count = np.searchsorted(self._sorted.mz, queries.mz + width, "right") - low
        query, place = np.repeat(np.arange(len(low)), count), ranges(low, count)
        ours, theirs = queries.charge[query], self._sorted.charge[place]
        fits = (ours == theirs) | (ours * theirs == 0)
        return query[fits], self._order[place[fits]]


def cluster_ions(
    peaks: PeakLists, precursors: Precursors, labels: Sequence[str | None], settings: Settings
) -> np.ndarray:
    """A cluster for each label and charge. The rest cluster by precursor and cosine."""
    keys = list(zip(labels, precursors.charge.tolist(), strict=True))
    number = {key: i for i, key in enumerate(sorted({key for key in keys if key[0]}))}
    cluster = np.array([number.get(key, -1) for key in keys], dtype=np.int64)
    free = np.flatnonzero(cluster < 0)
    peaks, precursors = peaks.take(free), precursors.take(free)
    found = propagate_labels(len(free), _links(peaks, precursors, settings))
    cluster[free] = np.where(
        found < 0, -1, _joined(found, peaks, precursors, settings) + len(number)
    )
    return cluster


def _joined(
    cluster: np.ndarray, peaks: PeakLists, precursors: Precursors, settings: Settings
) -> np.ndarray:
    """One ion makes a cluster at each collision energy. No chimera can chain their consensuses."""
    means = consensus(peaks, cluster, settings.tolerance, settings.consensus_peaks)[0].typical()
    members = np.flatnonzero(cluster >= 0)
    members = members[np.argsort(-precursors.charge[members], kind="stable")]
    first = members[np.unique(cluster[members], return_index=True)[1]]
    links = _links(means, precursors.take(first), settings)
    return numbered(np.append(linked(len(first), links), -1)[cluster])


def _links(peaks: PeakLists, precursors: Precursors, settings: Settings) -> Hits:
    index = Index(Entries.single(peaks), measure_named("cosine", settings))
    window = Window(precursors, settings.precursor_tolerance)

    def links(start: int, stop: int) -> Hits:
        hits = index.score(
            peaks.part(start, stop), *window.pairs(precursors.take(slice(start, stop)))
        )
        hits = hits._replace(query=hits.query + start)
        hits = hits.take(np.flatnonzero((hits.score >= _REPLICATES) & (hits.query != hits.entry)))
        return hits.take(hits.best_rows(_NEIGHBOURS))

    return Hits.joined(in_blocks(links, len(peaks), "Comparing spectra"))
