"""Recalibration of each spectrum on peaks of known mass (Monigatti 2005, section 3.2)."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numba import njit
from scipy.special import pdtrc

from speclib.cleaning.collagen import fit_collagen
from speclib.cleaning.contaminants import (
    BOVINE_TRYPSIN,
    KERATIN,
    PEPTIDE_STANDARDS,
    PORCINE_TRYPSIN,
    near,
)
from speclib.cleaning.peptide_fit import Peptides
from speclib.settings import Settings
from speclib.spectra.masses import catchment
from speclib.spectra.peaklists import PeakLists

_NAMED = {
    "trypsin": [PORCINE_TRYPSIN.main, BOVINE_TRYPSIN.main],
    "standards": [PEPTIDE_STANDARDS],
}
# Two anchors must be this far apart, as a ratio of masses, to fix a slope.
_MIN_SPAN = 1.3
# Drift is mostly in proportion to mass: two anchors' errors differ by no more than this.
_MAX_TILT = 120e-6
_FALSE_CALIBRATION = 0.005  # the chance allowed that contaminants line up by luck
_MOST_PEAKS = 150  # among more, some peak lies near any mass


@dataclass(frozen=True)
class Calibration:
    """For each spectrum, true m/z = offset + slope * m/z. With no anchor, nothing changes."""

    offset: np.ndarray
    slope: np.ndarray
    anchors: np.ndarray  # how many peaks of known mass the line goes through

    def apply(self, peaks: PeakLists) -> PeakLists:
        mz = peaks.mz * peaks.spread(self.slope)
        mz += peaks.spread(self.offset)
        return replace(peaks, mz=mz)


class _Calibrants(NamedTuple):
    mz: np.ndarray
    group: np.ndarray  # 0 for the masses that the user listed, then a number for each named set
    width: np.ndarray  # the tolerance at each mass


def calibrate(
    peaks: PeakLists, settings: Settings, background: np.ndarray, own: Peptides | None = None
) -> Calibration:
    """Fit a line through each list's calibrant peaks. `own` holds more peptides of collagen.

    Where collagen is a calibrant and is found, it decides: it has far more peaks than the others.
    """
    other = _calibrate_on_additions(peaks, settings, background)
    if "collagen" not in settings.calibrants:
        return other
    fit = fit_collagen(peaks, settings.max_drift, own)
    return Calibration(
        np.where(fit.found, fit.offset, other.offset),
        np.where(fit.found, fit.slope, other.slope),
        np.where(fit.found, fit.anchors, other.anchors),
    )


def _calibrate_on_additions(
    peaks: PeakLists, settings: Settings, background: np.ndarray
) -> Calibration:
    """Calibrate on what was added to the sample: trypsin and standards.

    One peak near a calibrant is too often a peptide, so a named set needs two that agree.
    A user who lists masses knows that they were added: there, one is enough.
    """
    peaks = peaks.tallest(_MOST_PEAKS)
    sets = [mz for name in settings.calibrants if name in _NAMED for mz in _NAMED[name]]
    found = _fit(peaks, _listed(settings), sets, settings)
    if "trypsin" in settings.calibrants and not found.anchors.all():
        rest = np.flatnonzero(found.anchors == 0)
        second = _fit_on_noise(peaks.take(rest), background, settings)
        found.offset[rest] = second.offset
        found.slope[rest] = second.slope
        found.anchors[rest] = second.anchors
    return found


def find_standards(peaks: PeakLists, settings: Settings) -> np.ndarray:
    """Mark the peaks of internal standards in calibrated lists."""
    found = near(peaks.mz, _listed(settings), settings.tolerance)
    if "standards" in settings.calibrants:
        usual = near(peaks.mz, PEPTIDE_STANDARDS, settings.tolerance)
        found |= usual & peaks.spread(peaks.total(usual) >= 2)
    return found


def _listed(settings: Settings) -> np.ndarray:
    """Return the calibrants that the user gave as masses, sorted."""
    return np.sort([float(mz) for mz in settings.calibrants if not isinstance(mz, str)])


def _fit_on_noise(peaks: PeakLists, background: np.ndarray, settings: Settings) -> Calibration:
    """Calibrate on any contaminants, where more of them line up than luck would explain.

    This is for lists in which no calibrants were found. Left uncalibrated, they would keep their
    contaminants, and cluster by them.
    """
    known = np.concatenate([PORCINE_TRYPSIN.main, PORCINE_TRYPSIN.lesser, KERATIN.main, background])
    line = _fit(peaks, np.empty(0), [known], settings)
    in_order = np.sort(known)
    nearby = np.searchsorted(in_order, peaks.mz + 100) - np.searchsorted(in_order, peaks.mz - 100)
    by_chance = peaks.total(nearby / 200 * catchment(peaks.mz, settings.tolerance))
    sure = (line.anchors >= 4) & (pdtrc(line.anchors - 1, by_chance) < _FALSE_CALIBRATION)
    return Calibration(line.offset * sure, np.where(sure, line.slope, 1), line.anchors * sure)


def _fit(
    peaks: PeakLists, listed: np.ndarray, sets: list[np.ndarray], settings: Settings
) -> Calibration:
    """Calibrate on the masses that the user listed, and on sets of masses that occur together."""
    known = np.concatenate([listed, *sets])
    group = np.repeat(np.arange(len(sets) + 1), [len(listed), *map(len, sets)])
    calibrants = _Calibrants(known, group, settings.tolerance.width(known))
    offset, slope, anchors = _fit_all(
        peaks.offsets, peaks.mz, peaks.intensity, calibrants, settings.max_drift
    )
    return Calibration(offset, slope, anchors)


@njit(cache=True, nogil=True)
def _fit_all(
    offsets: np.ndarray, mz: np.ndarray, intensity: np.ndarray, known: _Calibrants, max_drift: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each list's offset, slope and number of anchors."""
    count = len(offsets) - 1
    offset = np.zeros(count)
    slope = np.zeros(count)
    anchors = np.zeros(count, dtype=np.int32)
    for i in range(count):
        span = slice(offsets[i], offsets[i + 1])
        seen, height = _tallest_near(mz[span], intensity[span], known.mz, max_drift * 1e-6)
        used = _agreeing(seen, height, known.mz, known.group, known.width)
        anchors[i] = used.sum()
        offset[i], slope[i] = _line(seen, known.mz, used)
    return offset, slope, anchors


@njit(cache=True, nogil=True)
def _tallest_near(
    mz: np.ndarray, intensity: np.ndarray, known: np.ndarray, reach: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the mass and height of the tallest peak near each known mass, or 0 for none.

    `reach` is a share of the mass. Of equally tall peaks, the nearest is taken.
    """
    seen, height = np.zeros(len(known)), np.zeros(len(known))
    for k, target in enumerate(known):
        for i in range(len(mz)):
            error = abs(mz[i] - target)
            nearer = intensity[i] == height[k] and error < abs(seen[k] - target)
            if error <= reach * target and (intensity[i] > height[k] or nearer):
                seen[k], height[k] = mz[i], intensity[i]
    return seen, height


@njit(cache=True, nogil=True)
def _agreeing(
    seen: np.ndarray, height: np.ndarray, known: np.ndarray, group: np.ndarray, width: np.ndarray
) -> np.ndarray:
    """Mark the largest number of calibrants that lie on one line. Of equals, take the tallest.

    Each line goes through two calibrants of one set, or through a single one that the user listed.
    """
    best = np.zeros(len(known), dtype=np.bool_)
    best_merit = (0, 0.0)
    for a in range(len(known)):
        for b in range(len(known)):
            if seen[a] == 0 or seen[b] == 0 or group[a] != group[b]:
                continue
            if a == b and group[a] == 0:
                slope = known[a] / seen[a]
            elif known[b] >= _MIN_SPAN * known[a]:
                if group[a] != 0 and abs(seen[a] / known[a] - seen[b] / known[b]) > _MAX_TILT:
                    continue
                slope = (known[b] - known[a]) / (seen[b] - seen[a])
            else:
                continue
            on_line = np.zeros(len(known), dtype=np.bool_)
            count, total = 0, 0.0
            for k in range(len(known)):
                error = known[a] + slope * (seen[k] - seen[a]) - known[k]
                if seen[k] > 0 and abs(error) <= width[k]:
                    on_line[k] = True
                    count, total = count + 1, total + height[k]
            if (count, total) > best_merit:
                best, best_merit = on_line, (count, total)
    return best


@njit(cache=True, nogil=True)
def _line(seen: np.ndarray, known: np.ndarray, used: np.ndarray) -> tuple[float, float]:
    """Return the offset and slope that minimise the squared errors in ppm.

    Anchors that lie close together give a slope only.
    """
    n = x = y = xx = xy = high = 0.0
    low = np.inf
    for k in range(len(known)):
        if used[k]:
            u, v = 1 / seen[k], known[k] / seen[k] - 1
            n, x, y, xx, xy = n + 1, x + u, y + v, xx + u * u, xy + u * v
            low, high = min(low, known[k]), max(high, known[k])
    if n == 0:
        return 0.0, 1.0
    offset = (xy - x * y / n) / (xx - x * x / n) if high >= _MIN_SPAN * low else 0.0
    return offset, 1 + (y - offset * x) / n
