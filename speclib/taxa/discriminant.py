"""The score of a spectrum for each label, by what tells the labels apart.

It is the cosine to the label's mean spectrum, after the directions in which spectra vary within
labels have been damped. This is Fisher's discriminant with a shrunken covariance, in the form that
speaker recognition calls within-class covariance normalisation.
"""

import math
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from speclib.spectra.peaklists import PeakLists
from speclib.spectra.tolerance import Tolerance
from speclib.taxa.emphasis import on_differences, on_markers
from speclib.taxa.pairs import paired_products
from speclib.taxa.products import products_in_runs
from speclib.taxa.vectors import (
    Emphasis,
    as_drifted_vectors,
    as_vectors,
    best_drift,
    nearest_peaks,
    occupied_bins,
    trial_drifts,
)
from speclib.work import in_blocks

_MOST_DIRECTIONS = 200
_MOST_RESIDUALS = 1200  # spectra from which the directions are found
# The share of all variation within labels that is added to the variance of every direction.
_SHRINKAGE = 0.001
_SCORED = 16  # spectra whose products at every drift are held at once
_BLOCK = 2000  # spectra whose vectors are held at once


class Axis(NamedTuple):
    """How a library turns peak lists into vectors."""

    tolerance: Tolerance
    bins: np.ndarray
    drifts: np.ndarray  # in ppm: each spectrum is tried at each
    emphasis: Emphasis

    def vectors(self, peaks: PeakLists, ppm: float | np.ndarray = 0.0) -> csr_array:
        shifted = peaks.shifted(np.zeros(len(peaks)) + ppm)
        return as_vectors(shifted, self.tolerance, self.bins, self.emphasis)


class Members(NamedTuple):
    """A library's spectra. Labels and samples are numbered from 0, and a sample has one label."""

    peaks: PeakLists
    label: np.ndarray
    sample: np.ndarray


class Scores(NamedTuple):
    """A row for each spectrum, and a column for each label."""

    cosine: np.ndarray
    ppm: np.ndarray  # the drift at which the spectrum fits that label best

    def row(self, spectrum: int) -> "Scores":
        return Scores(self.cosine[spectrum], self.ppm[spectrum])


@dataclass(frozen=True, eq=False)
class Discriminant:
    axis: Axis
    means: np.ndarray  # [bin, label]
    samples: np.ndarray  # for each label, those that its mean was made from
    # [bin, direction], scaled so that the damped product of x and y is x.y - (x D).(y D)
    directions: np.ndarray

    def score(self, peaks: PeakLists) -> Scores:
        starts = range(0, max(len(peaks), 1), _SCORED)
        parts = [self._score(peaks.part(start, start + _SCORED)) for start in starts]
        return Scores(*map(np.concatenate, zip(*parts, strict=True)))

    def _score(self, peaks: PeakLists) -> tuple[np.ndarray, np.ndarray]:
        tolerance, bins, drifts, emphasis = self.axis
        vectors = as_drifted_vectors(peaks, tolerance, bins, emphasis, drifts)
        found = products_in_runs(vectors, self._table, len(drifts))
        labels = self.means.shape[1]
        damped = found[..., labels:]
        lost = np.einsum("ijk,ijk->ij", damped, damped)[..., None]
        return best_drift(found[..., :labels] / np.sqrt(np.maximum(1 - lost, 1e-6)), drifts)

    def leaning(self, peaks: PeakLists, first: int, second: int) -> np.ndarray:
        """Return what each peak of one list adds to the first label's lead over the second.

        A score is a sum over bins, and each bin goes to the peak that is nearest to it.
        """
        vector = self.axis.vectors(peaks)
        pull = vector.data * (
            self._table[vector.indices, first] - self._table[vector.indices, second]
        )
        owners = nearest_peaks(peaks, self.axis.tolerance, self.axis.bins[vector.indices])
        return np.bincount(owners, pull, len(peaks.mz))

    @cached_property
    def between_labels(self) -> np.ndarray:
        """The cosine of each label's mean with every other's."""
        return self.means.T @ self._weights / self._mean_lengths[:, None]

    @cached_property
    def _mean_lengths(self) -> np.ndarray:
        lost = ((self.means.T @ self.directions) ** 2).sum(axis=1)
        return np.sqrt(np.maximum((self.means**2).sum(axis=0) - lost, 1e-9))

    @property
    def _weights(self) -> np.ndarray:
        damped = self.means - self.directions @ (self.directions.T @ self.means)
        return np.ascontiguousarray(damped / self._mean_lengths)

    @cached_property
    def _table(self) -> np.ndarray:
        """The weights beside the directions, so that one product gives both."""
        return np.ascontiguousarray(np.hstack([self._weights, self.directions]), dtype=np.float32)

    @cached_property
    def mean_rows(self) -> np.ndarray:
        """The means by [label, bin]."""
        return np.ascontiguousarray(self.means.T, dtype=np.float32)


class Aligned(NamedTuple):
    """Members as vectors, each moved to the masses of its label's other spectra."""

    members: Members
    axis: Axis
    vectors: csr_array


def align(
    members: Members, tolerance: Tolerance, max_drift: float, emphasis: str = "even"
) -> Aligned:
    peaks = members.peaks
    axis = _even_axis(peaks, tolerance, trial_drifts(peaks, tolerance, max_drift))
    ppm, everything = np.zeros(len(peaks)), np.ones(len(peaks), dtype=bool)
    # The first means are blurred by the very drift that is sought. So it is found roughly, and
    # then corrected against the sharper means that result.
    rough = np.linspace(axis.drifts[0], axis.drifts[-1], 2 * math.ceil(len(axis.drifts) / 8) + 1)
    for steps in (rough, (rough[1:4] - rough[2]) / 2) if len(rough) > 3 else (axis.drifts,):
        means = _means(members, axis.vectors(peaks, ppm), _weights(members, everything))
        moved = members._replace(peaks=peaks.shifted(ppm))
        task = partial(_drifts_to_means, moved, axis._replace(drifts=steps), means)
        ppm += np.concatenate(list(in_blocks(task, len(peaks), "Aligning spectra", _BLOCK)))
    peaks = peaks.shifted(ppm)
    axis = _even_axis(peaks, tolerance, axis.drifts)
    if emphasis == "collagen":
        bins, weights = on_markers(axis.bins, tolerance)
        plain = as_vectors(peaks, tolerance, bins)
        means = _means(members, plain, _weights(members, everything))
        axis = axis._replace(bins=bins, emphasis=on_differences(weights, means))
    return Aligned(members, axis, axis.vectors(peaks))


def _even_axis(peaks: PeakLists, tolerance: Tolerance, drifts: np.ndarray) -> Axis:
    bins = occupied_bins(peaks, tolerance)
    return Axis(tolerance, bins, drifts, Emphasis(np.ones(len(bins)), 1.0))


def _drifts_to_means(
    members: Members, axis: Axis, means: np.ndarray, start: int, stop: int
) -> np.ndarray:
    peaks, label = members.peaks.part(start, stop), members.label[start:stop]
    vectors = as_drifted_vectors(peaks, axis.tolerance, axis.bins, axis.emphasis, axis.drifts)
    return best_drift(paired_products(vectors, means, label, len(axis.drifts)), axis.drifts)[1]


def fit(aligned: Aligned, used: np.ndarray) -> Discriminant:
    """Learn from the spectra that `used` marks. A label without any scores 0 for everything."""
    members, axis, vectors = aligned
    weights = _weights(members, used)
    means = _means(members, vectors, weights)
    samples = np.bincount(members.label, weights).round()
    has_company = np.bincount(members.label, used)[members.label] > 1
    rows = np.flatnonzero(used & has_company)
    rows = rows[np.linspace(0, len(rows) - 1, min(len(rows), _MOST_RESIDUALS)).astype(int)]
    residuals = vectors[rows].toarray() - means[members.label[rows]]
    residuals *= np.sqrt(weights[rows, None]).astype(np.float32)
    return Discriminant(axis, np.ascontiguousarray(means.T), samples, _directions(residuals))


def _weights(members: Members, used: np.ndarray) -> np.ndarray:
    """The replicates of a sample share a weight of 1."""
    return used / np.maximum(np.bincount(members.sample, used), 1)[members.sample]


def _means(members: Members, vectors: csr_array, weights: np.ndarray) -> np.ndarray:
    totals = np.maximum(np.bincount(members.label, weights), 1e-9)
    shares = (weights / totals[members.label]).astype(np.float32)
    places = members.label.astype(np.int32), np.arange(len(shares), dtype=np.int32)
    return (csr_array((shares, places)) @ vectors).toarray()


def _directions(residuals: np.ndarray) -> np.ndarray:
    """The principal directions of the residuals, each scaled by the root of the share it loses.

    Of a direction with the variance v, the share v / (v + shrinkage) is lost from every product.
    """
    variances, rows = np.linalg.eigh((residuals @ residuals.T).astype(np.float64))
    total = variances.sum()
    if total < 1e-6:  # the spectra of each label are copies of one another
        return np.zeros((residuals.shape[1], 0), dtype=np.float32)
    variances, rows = variances[-_MOST_DIRECTIONS:].clip(0), rows[:, -_MOST_DIRECTIONS:]
    scaled = rows / np.sqrt(variances + _SHRINKAGE * total)
    return residuals.T @ scaled.astype(np.float32)
