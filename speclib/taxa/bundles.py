"""Spectra that are compared as one, such as the replicates of a sample, whatever their drift."""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from speclib.spectra.peaklists import PeakLists, offsets_of, ranges
from speclib.spectra.tolerance import Tolerance
from speclib.taxa.pairs import paired_products
from speclib.taxa.products import products_in_runs
from speclib.taxa.vectors import as_drifted_vectors, best_drift, occupied_bins, trial_drifts
from speclib.work import in_blocks

_SPECTRA = 500  # whose vectors are held at once, at every drift
_BUNDLES = 64  # that one task works on
FINDING_STEPS = 4  # so many steps at once find the best drift, but do not measure its cosine
_TARGETS = 256  # in one dense table
_MOST_CELLS = 50_000_000  # of all those tables. Beyond that, the targets stay sparse
_NO_DRIFT = np.zeros(1)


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

    def vectors(
        self, tolerance: Tolerance, bins: np.ndarray, drifts: np.ndarray = _NO_DRIFT
    ) -> csr_array:
        """A run of rows for each bundle: one with its masses raised by each of the `drifts`."""
        if self.total == len(self.peaks):  # each is a single list, with the weight 1
            return as_drifted_vectors(self.peaks, tolerance, bins, None, drifts)
        run = len(drifts)
        owner = np.repeat(np.arange(self.total), self.sizes)
        total = None
        for start in range(0, len(self.peaks), _SPECTRA):
            lists = self.peaks.part(start, start + _SPECTRA)
            rows = as_drifted_vectors(lists, tolerance, bins, None, drifts)
            weight = self.weight[start : start + _SPECTRA].astype(np.float32).repeat(run)
            into = (run * owner[start : start + _SPECTRA, None] + np.arange(run)).ravel()
            places = into.astype(np.int32), np.arange(len(into), dtype=np.int32)
            part = csr_array((weight, places), shape=(run * self.total, len(into))) @ rows
            total = part if total is None else total + part
        return total


def compare(left: Bundles, right: Bundles, space: Space) -> tuple[np.ndarray, np.ndarray]:
    """Return the [left, right] products at their best drift, and the ppm that this adds to left.

    The product of two means is the mean cosine between their lists. If `left` is `right`, each
    pair is compared once.
    """
    bins = occupied_bins(right.peaks, space.tolerance)
    targets = right.vectors(space.tolerance, bins)
    tables = [targets[first : first + _TARGETS].T for first in range(0, right.total, _TARGETS)]
    dense = math.prod(targets.shape) <= _MOST_CELLS
    tables = [table.toarray(order="C") if dense else table.tocsr() for table in tables]
    products, ppm = np.zeros((2, left.total, right.total), dtype=np.float32)
    run = len(space.drifts)

    def fill(start: int, stop: int) -> None:
        rows = left.take(np.arange(start, stop)).vectors(space.tolerance, bins, space.drifts)
        for number in range(start // _TARGETS if left is right else 0, len(tables)):
            if dense:
                trials = products_in_runs(rows, tables[number], run)
            else:
                trials = (rows @ tables[number]).toarray().reshape(stop - start, run, -1)
                trials = trials.swapaxes(0, 1)
            cells = slice(start, stop), slice(number * _TARGETS, (number + 1) * _TARGETS)
            products[cells], ppm[cells] = best_drift(trials, space.drifts)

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
        vectors = as_drifted_vectors(lists, tolerance, bins, None, drifts)
        products[:, rows] = paired_products(vectors, dense, target[rows], len(drifts))
    return products
