"""Features: isotopic envelopes of two-dimensional peaks."""

from typing import NamedTuple

import numpy as np
from numba import njit

from speclib.picking.envelopes import find_envelopes
from speclib.spectra.peaklists import PeakLists, offsets_of
from speclib.spectra.tolerance import Tolerance

_GAP = 2  # scans that a trace may skip
_VALLEY = 0.5  # of the lower of two summits, at which they are two peaks
_QUALITY = 0.8


class Features(NamedTuple):
    mz: np.ndarray  # monoisotopic
    charge: np.ndarray  # 0 if unknown
    rt: np.ndarray
    intensity: np.ndarray

    def take(self, rows: np.ndarray) -> "Features":
        return Features(*(column[rows] for column in self))


class Detection(NamedTuple):
    features: Features
    first_rt: np.ndarray
    last_rt: np.ndarray
    quality: np.ndarray
    threshold: float


def noise_threshold(heights: np.ndarray) -> float:
    """The commonest height. Most peaks of a run are noise, and a feature's summit is above them."""
    counts, edges = np.histogram(np.log(heights), 60)
    return (
        float(np.exp(edges[counts.argmax() + 1])) if counts.argmax() < 30 else float(heights.min())
    )


def find_features(
    scans: PeakLists, times: np.ndarray, tolerance: Tolerance, charge_method: str
) -> Detection:
    """`scans` are centroids, in order of time."""
    threshold, scan = noise_threshold(scans.intensity), scans.owner
    trace = _traces(scans.offsets, tolerance.scale(scans.mz), scans.intensity)
    order = np.argsort(trace, kind="stable")
    sizes = _peak_sizes(trace[order], scans.intensity[order])
    peaks = PeakLists(
        offsets_of(sizes), order, scans.intensity[order]
    )  # with peaks' numbers for m/z
    summit = np.maximum.reduceat(peaks.intensity, peaks.offsets[:-1])
    peaks = peaks.take(np.flatnonzero((sizes >= min(4, len(scans))) & (summit >= threshold)))
    members, total = peaks.mz, peaks.total(peaks.intensity**2)
    mz, rt = (
        peaks.total(x * peaks.intensity**2) / total
        for x in (scans.mz[members], times[scan[members]])
    )
    # A real pattern's spacing is off that of averagine by a little.
    found = find_envelopes(
        scans, peaks.offsets, members, mz, tolerance.width(mz) + 0.001, charge_method
    )
    # An Orbitrap's electronic noise comes in close pairs, and a large peptide shows a third peak.
    enough = found.isotopes >= np.where(found.charge < 4, 2, 3)
    good = np.flatnonzero(enough & (found.quality >= _QUALITY))
    seed = found.seed[good]
    ends = (times[scan[members[at]]] for at in (peaks.offsets[seed], peaks.offsets[seed + 1] - 1))
    first, last = ends
    features = Features(mz[seed], found.charge[good], rt[seed], found.volume[good])
    return Detection(features, first, last, found.quality[good], threshold)


@njit(cache=True, nogil=True)
def _traces(offsets: np.ndarray, position: np.ndarray, height: np.ndarray) -> np.ndarray:
    """Each peak continues the nearest trace of the last few scans. The taller choose first."""
    trace, open_end, count = np.empty(len(position), np.int64), np.ones(len(position), np.bool_), 0
    for s in range(len(offsets) - 1):
        for peak in offsets[s] + np.argsort(-height[offsets[s] : offsets[s + 1]]):
            best, nearest = -1, 1.0
            for earlier in range(s - 1, max(s - _GAP - 2, -1), -1):
                low, high = offsets[earlier], offsets[earlier + 1]
                at = low + np.searchsorted(position[low:high], position[peak] - 1)
                while at < high and position[at] <= position[peak] + 1:
                    if open_end[at] and abs(position[at] - position[peak]) <= nearest:
                        best, nearest = at, abs(position[at] - position[peak])
                    at += 1
                if best >= 0:
                    break
            if best >= 0:
                trace[peak], open_end[best] = trace[best], False
            else:
                trace[peak], count = count, count + 1
    return trace


@njit(cache=True, nogil=True)
def _peak_sizes(trace: np.ndarray, height: np.ndarray) -> np.ndarray:
    """Cut the traces, which lie end to end, at the deep valleys of their smoothed heights."""
    cuts, summit, valley, at = [0], 0.0, 0.0, 0
    for k in range(len(trace)):
        total = weight = 0.0
        for j in range(max(k - 2, 0), min(k + 3, len(trace))):
            share = (3 - abs(j - k)) * (trace[j] == trace[k])
            total, weight = total + share * height[j], weight + share
        level = total / weight
        if k and trace[k] != trace[k - 1]:
            cuts.append(k)
            summit = 0.0
        elif valley < _VALLEY * min(summit, level):
            cuts.append(at)
            summit = 0.0
        if level > summit:
            summit = valley = level
        elif level < valley:
            valley, at = level, k
    cuts.append(len(trace))
    return np.diff(np.array(cuts))
