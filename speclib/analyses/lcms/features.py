"""Find a run's features: the isotopic envelopes of peaks that extend in m/z and in time."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numba import njit

from speclib.analyses.lcms.feature_scores import Scans, coelution, prominence, uniqueness
from speclib.chemistry.isotopes import SPACING
from speclib.picking.envelopes import find_envelopes
from speclib.spectra.peaklists import PeakLists, offsets_of
from speclib.spectra.tolerance import Tolerance

MIN_SCORE = 0.2  # Below this, about one feature in twenty recurs in three runs of one sample.
_GAP = 2  # A trace may skip this many scans.
_VALLEY = 0.5  # Two summits are two peaks if the valley is below this share of the lower one.
_LEAST_QUALITY = 0.8


class Features(NamedTuple):
    mz: np.ndarray  # monoisotopic
    charge: np.ndarray  # negative in negative mode, and 0 if unknown
    rt: np.ndarray
    intensity: np.ndarray

    @classmethod
    def joined(cls, parts: Iterable["Features"]) -> "Features":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def take(self, rows: np.ndarray) -> "Features":
        return Features(*(column[rows] for column in self))


class Detection(NamedTuple):
    features: Features  # whose intensities are areas
    summed: np.ndarray  # the heights, summed over isotopes and scans
    first_rt: np.ndarray
    last_rt: np.ndarray
    quality: np.ndarray  # the cosine with averagine's pattern
    threshold: np.ndarray  # the height of the noise in each feature's scans
    score: np.ndarray

    def take(self, rows: np.ndarray) -> "Detection":
        return Detection(self.features.take(rows), *(column[rows] for column in self[1:]))

    @classmethod
    def joined(cls, parts: Sequence["Detection"]) -> "Detection":
        features, *others = zip(*parts, strict=True)
        return cls(Features.joined(features), *map(np.concatenate, others))


def noise_threshold(heights: np.ndarray) -> float:
    """Return the commonest height, since most peaks of a run are noise.

    If that height lies in the upper half of the logarithmic range, return the lowest instead.
    """
    counts, edges = np.histogram(np.log(heights), 60)
    commonest = counts.argmax()
    if commonest >= 30:
        return float(heights.min())
    return float(np.exp(edges[commonest + 1]))


def find_features(
    scans: PeakLists, times: np.ndarray, tolerance: Tolerance, charge_method: str
) -> Detection:
    """Return the features of a run. `scans` are its centroids, in order of their `times`."""
    threshold = noise_threshold(scans.intensity)
    peaks = _elution_peaks(scans, tolerance, threshold)
    members = peaks.mz
    member_rt = times[scans.owner[members]]
    seconds = _seconds(peaks, member_rt)
    weight = peaks.intensity**2 * seconds
    total_weight = peaks.total(weight)
    mz = peaks.total(scans.mz[members] * weight) / total_weight
    rt = peaks.total(member_rt * weight) / total_weight
    # The spacing of a real pattern differs a little from that of averagine.
    width = tolerance.width(mz) + 0.001
    envelopes = find_envelopes(scans, peaks.offsets, members, mz, width, charge_method)
    # An Orbitrap's electronic noise comes in close pairs, and a large peptide shows a third peak.
    enough_isotopes = envelopes.isotopes >= np.where(envelopes.charge < 4, 2, 3)
    good = np.flatnonzero(enough_isotopes & (envelopes.quality >= _LEAST_QUALITY))
    seed = envelopes.seed[good]
    charge, summed, quality = (
        v[good] for v in (envelopes.charge, envelopes.volume, envelopes.quality)
    )
    seconds_per_scan = peaks.total(peaks.intensity * seconds) / peaks.total(peaks.intensity)
    peaks, mz, rt, width = peaks.take(seed), mz[seed], rt[seed], width[seed]
    scan = scans.owner[peaks.mz]
    flat = Scans(scans.offsets, scans.mz, scans.intensity, times)
    score = quality * uniqueness(tolerance.scale(mz), charge, rt)
    for k in range(len(seed)):
        peak = (flat, scan[peaks.span(k)], peaks.intensity[peaks.span(k)])
        score[k] *= prominence(*peak, mz[k], width[k], threshold)
        score[k] *= coelution(*peak, mz[k] + SPACING / charge[k], width[k])
    return Detection(
        features=Features(mz, charge, rt, summed * seconds_per_scan[seed]),
        summed=summed,
        first_rt=times[scan[peaks.offsets[:-1]]],
        last_rt=times[scan[peaks.offsets[1:] - 1]],
        quality=quality,
        threshold=np.full(len(seed), threshold),
        score=score,
    )


def _seconds(peaks: PeakLists, rt: np.ndarray) -> np.ndarray:
    """Return the time for which each centroid of each peak stands.

    It reaches halfway to the neighbours, so a skipped scan is bridged. The first and the last
    reach as far outwards as inwards.
    """
    before, after = np.diff(rt, prepend=0), np.diff(rt, append=0)
    first, last = peaks.offsets[:-1], peaks.offsets[1:] - 1
    before[first], after[last] = after[first], before[last]
    return np.maximum((before + after) / 2, 1e-9)


def _elution_peaks(scans: PeakLists, tolerance: Tolerance, threshold: float) -> PeakLists:
    """Return a list of centroids for each peak that lasts long enough and reaches the threshold.

    In place of each centroid's m/z, the lists hold its index in `scans`.
    """
    trace = _traces(scans.offsets, tolerance.scale(scans.mz), scans.intensity)
    order = np.argsort(trace, kind="stable")
    sizes = _peak_sizes(trace[order], scans.intensity[order])
    peaks = PeakLists(offsets_of(sizes), order, scans.intensity[order])
    summit = np.maximum.reduceat(peaks.intensity, peaks.offsets[:-1])
    return peaks.take(np.flatnonzero((sizes >= min(4, len(scans))) & (summit >= threshold)))


@njit(cache=True, nogil=True)
def _traces(offsets: np.ndarray, position: np.ndarray, height: np.ndarray) -> np.ndarray:
    """Return the number of each centroid's trace. `position` is the m/z in tolerances.

    A centroid continues the nearest trace of the last few scans. Taller centroids choose first.
    """
    trace = np.empty(len(position), np.int64)
    open_end = np.ones(len(position), np.bool_)
    count = 0
    for scan in range(len(offsets) - 1):
        for peak in offsets[scan] + np.argsort(-height[offsets[scan] : offsets[scan + 1]]):
            best, nearest = -1, 1.0
            for earlier in range(scan - 1, max(scan - _GAP - 2, -1), -1):
                low, high = offsets[earlier], offsets[earlier + 1]
                at = low + np.searchsorted(position[low:high], position[peak] - 1)
                while at < high and position[at] <= position[peak] + 1:
                    if open_end[at] and abs(position[at] - position[peak]) <= nearest:
                        best, nearest = at, abs(position[at] - position[peak])
                    at += 1
                if best >= 0:
                    break
            if best >= 0:
                trace[peak] = trace[best]
                open_end[best] = False
            else:
                trace[peak] = count
                count += 1
    return trace


@njit(cache=True, nogil=True)
def _peak_sizes(trace: np.ndarray, height: np.ndarray) -> np.ndarray:
    """Return the number of centroids in each peak.

    The traces lie end to end, and are cut at the deep valleys of their smoothed heights.
    """
    cuts = [0]
    summit = valley = 0.0
    valley_at = 0
    for k in range(len(trace)):
        total = weight = 0.0
        for j in range(max(k - 2, 0), min(k + 3, len(trace))):
            share = (3 - abs(j - k)) * (trace[j] == trace[k])
            total += share * height[j]
            weight += share
        level = total / weight
        if k and trace[k] != trace[k - 1]:
            cuts.append(k)
            summit = 0.0
        elif valley < _VALLEY * min(summit, level):
            cuts.append(valley_at)
            summit = 0.0
        if level > summit:
            summit = valley = level
        elif level < valley:
            valley, valley_at = level, k
    cuts.append(len(trace))
    return np.diff(np.array(cuts))
