"""Spectra that are compared as one, such as the replicates of a sample, whatever their drift."""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from speclib.spectra.peaklists import PeakLists, offsets_of, ranges
from speclib.spectra.tolerance import Tolerance
from speclib.taxa.vectors import as_vectors, best_drift, occupied_bins, trial_drifts
from speclib.work import in_blocks

_SPECTRA = 2000  # whose vectors are held at once
_BUNDLES = 64  # that one task works on
FINDING_STEPS = 4  # so many steps at once find the best drift, but do not measure its cosine
_DENSE = 0.02  # from this share of filled cells, dense matrices multiply faster than sparse ones


class Space(NamedTuple):
    """How the spectra of one library are compared."""

    tolerance: Tolerance
    drifts: np.ndarray  # in ppm: the trial differences between two spectra

    @classmethod
    def of(cls, peaks: PeakLists, tolerance: Tolerance, max_drift: float) -> "Space":
        """Two spectra may be off in opposite directions, so the trials reach twice `max_drift`."""
        return cls(tolerance, trial_drifts(peaks, tolerance, max_drift * 2 / 1.5))

    def coarser(self, times: int) -> "Space":
        """The same range of drifts, in steps that are up to so many times as wide."""
        steps = math.ceil(len(self.drifts) // 2 / times)
        return self._replace(drifts=np.linspace(self.drifts[0], self.drifts[-1], 2 * steps + 1))


class Bundles(NamedTuple):
    """Bundle `i` is the weighted sum of the vectors of the lists `bounds[i]` to `bounds[i + 1]`."""

    peaks: PeakLists
    bounds: np.ndarray
    weight: np.ndarray  # for each list

    @classmethod
    def single(cls, peaks: PeakLists) -> "Bundles":
        return cls(peaks, np.arange(len(peaks) + 1), np.ones(len(peaks)))

    @property
    def sizes(self) -> np.ndarray:
        return np.diff(self.bounds)

    @property
    def total(self) -> int:
        return len(self.bounds) - 1

    def take(self, chosen: np.ndarray) -> "Bundles":
        sizes = self.sizes[chosen]
        lists = ranges(self.bounds[chosen], sizes)
        return Bundles(self.peaks.take(lists), offsets_of(sizes), self.weight[lists])

    def shifted(self, ppm: np.ndarray) -> "Bundles":
        """Each bundle with its masses raised by its own number of ppm."""
        return self._replace(peaks=self.peaks.shifted(np.repeat(ppm, self.sizes)))

    def averaged(self, group: np.ndarray) -> "Bundles":
        """The mean of each group's bundles. Groups are numbered from 0."""
        ordered = self.take(np.argsort(group, kind="stable"))
        members = np.bincount(group)
        bounds = ordered.bounds[offsets_of(members)]
        return Bundles(ordered.peaks, bounds, ordered.weight / np.repeat(members, np.diff(bounds)))

    def vectors(self, tolerance: Tolerance, bins: np.ndarray, ppm: float = 0.0) -> csr_array:
        """A row for each bundle, with its masses raised by `ppm`."""
        if self.total == len(self.peaks):  # each is a single list, with the weight 1
            return as_vectors(self.peaks.shifted(np.full(self.total, ppm)), tolerance, bins)
        owner = np.repeat(np.arange(self.total, dtype=np.int32), self.sizes)
        total = None
        for start in range(0, len(self.peaks), _SPECTRA):
            lists = self.peaks.part(start, start + _SPECTRA)
            rows = as_vectors(lists.shifted(np.full(len(lists), ppm)), tolerance, bins)
            weight = self.weight[start : start + _SPECTRA].astype(np.float32)
            places = owner[start : start + _SPECTRA], np.arange(len(lists), dtype=np.int32)
            part = csr_array((weight, places), shape=(self.total, len(lists))) @ rows
            total = part if total is None else total + part
        return total


def is_dense(vectors: csr_array) -> bool:
    return bool(vectors.nnz > _DENSE * math.prod(vectors.shape))


def compare(left: Bundles, right: Bundles, space: Space) -> tuple[np.ndarray, np.ndarray]:
    """Return the [left, right] products at their best drift, and the ppm that this adds to left.

    The product of two means is the mean cosine between their lists. If `left` is `right`, each
    pair is compared once.
    """
    bins = occupied_bins(right.peaks, space.tolerance)
    targets = right.vectors(space.tolerance, bins)
    dense = is_dense(targets)
    targets = targets.toarray() if dense else targets
    products, ppm = np.zeros((2, left.total, right.total), dtype=np.float32)

    def fill(start: int, stop: int) -> None:
        part = left.take(np.arange(start, stop))
        rows = vstack([part.vectors(space.tolerance, bins, drift) for drift in space.drifts])
        first = start if left is right else 0
        others = targets[first:].T
        trials = rows.toarray() @ others if dense else (rows @ others).toarray()
        best = best_drift(trials.reshape(len(space.drifts), stop - start, -1), space.drifts)
        products[start:stop, first:], ppm[start:stop, first:] = best

    for _ in in_blocks(fill, left.total, "Comparing spectra", _BUNDLES):
        pass
    if left is right:
        products = np.triu(products) + np.triu(products, 1).T
        ppm = np.triu(ppm, 1) - np.triu(ppm, 1).T
    return products.clip(0, 1), ppm


class Alignment(NamedTuple):
    """Values for each list, about the other lists of its group. The cosines are NaN without any."""

    ppm: np.ndarray  # that bring it into line with them; the median in a group is 0
    mean_cosine: np.ndarray  # with each of them
    cosine_to_mean: np.ndarray


def align_within(peaks: PeakLists, group: np.ndarray, space: Space) -> Alignment:
    """Align the lists of each group with one another."""
    sizes = np.bincount(group)
    members = np.flatnonzero(sizes[group] > 1)
    members = members[np.argsort(group[members], kind="stable")]
    bounds = offsets_of(sizes[sizes > 1])

    def block(start: int, stop: int) -> Alignment:
        lists = peaks.take(members[bounds[start] : bounds[stop]])
        own_bounds = bounds[start : stop + 1] - bounds[start]
        return _align(Bundles(lists, own_bounds, np.ones(len(lists))), space)

    values = np.full((3, len(peaks)), np.nan)
    values[0] = 0
    if len(members):
        blocks = in_blocks(block, len(bounds) - 1, "Aligning spectra", _BUNDLES)
        values[:, members] = np.hstack(list(blocks))
    return Alignment(*values)


def _align(groups: Bundles, space: Space) -> Alignment:
    peaks = groups.peaks
    group = np.repeat(np.arange(groups.total), groups.sizes)
    ppm = np.zeros(len(peaks))
    if len(space.drifts) > 1:
        # First to one member, since the mean is blurred by the very drift that is to be found.
        firsts = Bundles.single(peaks.take(groups.bounds[:-1]))
        drifts = space.coarser(FINDING_STEPS).drifts
        ppm = best_drift(_products(peaks, firsts, group, space.tolerance, drifts), drifts)[1]
        moved = groups._replace(peaks=peaks.shifted(ppm))
        drifts = (drifts[1] - drifts[0]) / 2 * np.arange(-1, 2)
        ppm += best_drift(_products(moved.peaks, moved, group, space.tolerance, drifts), drifts)[1]
        ppm -= np.array([np.median(part) for part in np.split(ppm, groups.bounds[1:-1])])[group]
    moved = groups._replace(peaks=peaks.shifted(ppm))
    with_sum = _products(moved.peaks, moved, group, space.tolerance, np.zeros(1))[0]
    with_self = peaks.sizes > 0
    square_of_others = np.bincount(group, with_sum)[group] - 2 * with_sum + with_self
    with_others = with_sum - with_self
    return Alignment(
        ppm=ppm,
        mean_cosine=with_others / (groups.sizes[group] - 1),
        cosine_to_mean=with_others / np.sqrt(square_of_others.clip(1e-6)),
    )


def _products(
    peaks: PeakLists, targets: Bundles, target: np.ndarray, tolerance: Tolerance, drifts: np.ndarray
) -> np.ndarray:
    """Return the [drift, list] product of each list with its own target."""
    bins = occupied_bins(targets.peaks, tolerance)
    dense = targets.vectors(tolerance, bins).toarray()
    products = np.zeros((len(drifts), len(peaks)))
    for start in range(0, len(peaks), _SPECTRA):
        rows = slice(start, start + _SPECTRA)
        lists = peaks.part(rows.start, rows.stop)
        for i, drift in enumerate(drifts):
            vectors = as_vectors(lists.shifted(np.full(len(lists), drift)), tolerance, bins)
            products[i, rows] = paired_products(vectors, dense, target[rows])
    return products


def paired_products(vectors: csr_array, targets: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Return the product of each row of `vectors` with the row of `targets` that `target` names."""
    values = vectors.data * targets[np.repeat(target, np.diff(vectors.indptr)), vectors.indices]
    return csr_array((values, vectors.indices, vectors.indptr), shape=vectors.shape).sum(axis=1)
