"""Which spectra may be of one ion. A charge of 0 is unknown, and matches any charge."""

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
_NEIGHBOURS = 15  # the most links from one spectrum


class Precursors(NamedTuple):
    mz: np.ndarray
    charge: np.ndarray

    def take(self, rows: np.ndarray | slice) -> "Precursors":
        return Precursors(self.mz[rows], self.charge[rows])


class Window:
    """Finds the entries whose precursors lie within a tolerance of a query's."""

    def __init__(self, entries: Precursors, tolerance: Tolerance) -> None:
        self._tolerance = tolerance
        self._order = np.argsort(entries.mz, kind="stable")
        self._sorted = entries.take(self._order)

    def pairs(self, queries: Precursors) -> tuple[np.ndarray, np.ndarray]:
        """Return the queries and the entries, pair by pair, that agree in m/z and charge."""
        width = self._tolerance.width(queries.mz)
        low = np.searchsorted(self._sorted.mz, queries.mz - width)
        count = np.searchsorted(self._sorted.mz, queries.mz + width, "right") - low
        query = np.repeat(np.arange(len(low)), count)
        place = ranges(low, count)
        ours = queries.charge[query]
        theirs = self._sorted.charge[place]
        fits = (ours == theirs) | (ours * theirs == 0)
        return query[fits], self._order[place[fits]]


def cluster_ions(
    peaks: PeakLists, precursors: Precursors, labels: Sequence[str | None], settings: Settings
) -> np.ndarray:
    """Return each spectrum's cluster, or -1.

    Spectra with the same label and charge form a cluster. The rest cluster by precursor and cosine.
    """
    keys = list(zip(labels, precursors.charge.tolist(), strict=True))
    labelled = sorted({(label, charge) for label, charge in keys if label})
    number: dict[tuple[str | None, int], int] = {key: i for i, key in enumerate(labelled)}
    cluster = np.array([number.get(key, -1) for key in keys], dtype=np.int64)

    unlabelled = np.flatnonzero(cluster < 0)
    peaks = peaks.take(unlabelled)
    precursors = precursors.take(unlabelled)
    found = propagate_labels(len(unlabelled), _links(peaks, precursors, settings))
    joined = _join_energies(found, peaks, precursors, settings)
    cluster[unlabelled] = np.where(found < 0, -1, joined + len(labelled))
    return cluster


def _join_energies(
    cluster: np.ndarray, peaks: PeakLists, precursors: Precursors, settings: Settings
) -> np.ndarray:
    """Join the clusters that one ion forms at different collision energies.

    Their consensus spectra are compared, so that no chimeric spectrum can link two ions.
    """
    means = consensus(peaks, cluster, settings.tolerance, settings.consensus_peaks)[0].typical()
    # A cluster takes the precursor of its member with the highest charge, since 0 is unknown.
    members = np.flatnonzero(cluster >= 0)
    members = members[np.argsort(-precursors.charge[members], kind="stable")]
    first = members[np.unique(cluster[members], return_index=True)[1]]
    links = _links(means, precursors.take(first), settings)
    return numbered(np.append(linked(len(first), links), -1)[cluster])


def _links(peaks: PeakLists, precursors: Precursors, settings: Settings) -> Hits:
    """Return each spectrum's best hits among the others that may be of the same ion."""
    index = Index(Entries.single(peaks), measure_named("cosine", settings))
    window = Window(precursors, settings.precursor_tolerance)

    def links(start: int, stop: int) -> Hits:
        queries, entries = window.pairs(precursors.take(slice(start, stop)))
        hits = index.score(peaks.part(start, stop), queries, entries)
        hits = hits._replace(query=hits.query + start)
        hits = hits.take(np.flatnonzero((hits.score >= _REPLICATES) & (hits.query != hits.entry)))
        return hits.take(hits.best_rows(_NEIGHBOURS))

    return Hits.joined(in_blocks(links, len(peaks), "Comparing spectra"))
