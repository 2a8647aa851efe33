"""Calibration on collagen itself, and whether a spectrum holds any.

To calibrate on masses of your own as well, and to spare them, pass `own_peptides(masses)` to
`clean`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import pdtrc

from speclib.cleaning.collagen_masses import BIRDS, HYDROXYLATION, MAMMALS
from speclib.cleaning.peptide_fit import Peptides, fit_lines, weigh
from speclib.spectra.masses import PEPTIDE_SPACING
from speclib.spectra.peaklists import PeakLists

_MIN_EVIDENCE = 10.0  # the log likelihood ratio above which a list holds collagen
_MOST_PEPTIDES = 300  # of a caller's own
_MOST_PAIRED = 150  # the tallest peaks, among which pairs are counted
_MIN_PAIRS = 8  # oxidised methionine and tryptophan give other proteins a few
_FALSE_PAIRS = 1e-4  # the chance allowed that luck gives as many
# Spacings that show how many pairs luck gives: whole daltons away from that of an oxygen.
_OTHER_SPACINGS = HYDROXYLATION + PEPTIDE_SPACING * np.setdiff1d(np.arange(-12, 30), [-1, 0, 1, 16])


class Fit(NamedTuple):
    """For each list, the best line: true m/z = offset + slope * m/z."""

    offset: np.ndarray
    slope: np.ndarray
    anchors: np.ndarray  # how many peptides lie on the line
    evidence: np.ndarray  # the line's log likelihood ratio

    @property
    def found(self) -> np.ndarray:
        """For each list, whether it holds collagen. Where it does not, the line means nothing."""
        return self.evidence >= _MIN_EVIDENCE


def own_peptides(masses: Sequence[float] | np.ndarray) -> Peptides:
    """Return a caller's [M+H]+ masses as peptides to calibrate on.

    Give a mass once for each taxon that has it: the more taxa share it, the more it counts.
    """
    given = np.asarray(masses, dtype=float)
    given = given[np.isfinite(given) & (given > 0)]
    _, group, counts = np.unique(np.round(given, 1), return_inverse=True, return_counts=True)
    mz = np.bincount(group, given) / counts
    chance = 0.5 * counts / counts.max(initial=1)
    # A bone shows some tens of peptides, however many its sequences allow.
    return Peptides(mz, chance * min(1.0, 15 / max(chance.sum(), 1)))


def fit_collagen(peaks: PeakLists, max_drift: float, own: Peptides | None = None) -> Fit:
    """Fit each list to the set of peptides that explains it best. `max_drift` is in ppm."""
    sets = [MAMMALS, BIRDS] if own is None else [MAMMALS, BIRDS, _commonest(own)]
    # So many peptides make a wrong shift plain, so it is safe to look further than for trypsin.
    fits = np.array([fit_lines(peaks, peptides, 2 * max_drift) for peptides in sets])
    best = fits[fits[:, :, -1].argmax(axis=0), np.arange(len(peaks))]
    offset, slope, anchors, evidence = best.T
    return Fit(offset, slope, anchors.astype(np.int32), evidence)


def is_plainly_collagen(calibrated: PeakLists) -> np.ndarray:
    """Tell for each list whether it shows so much collagen as it lies that no fit is needed."""
    return weigh(calibrated, MAMMALS)[1] >= 2 * _MIN_EVIDENCE


def holds_collagen(peaks: PeakLists, max_drift: float, own: Peptides | None = None) -> np.ndarray:
    """Tell for each list whether it shows known peptides of collagen, or the pairs of any."""
    found = fit_collagen(peaks, max_drift, own).found
    tall = peaks.tallest(_MOST_PAIRED)
    for i in np.flatnonzero(~found).tolist():
        found[i] = _has_hydroxylated_pairs(tall.mz[tall.span(i)])
    return found


def _has_hydroxylated_pairs(mz: np.ndarray) -> bool:
    """Tell whether many peaks lie one oxygen apart, as they do in the collagen of any animal."""
    pairs = _count_pairs(mz, np.array([HYDROXYLATION]))
    by_chance = (_count_pairs(mz, _OTHER_SPACINGS) + 1) / len(_OTHER_SPACINGS)
    return pairs >= _MIN_PAIRS and pdtrc(pairs - 1, by_chance) < _FALSE_PAIRS


def _count_pairs(mz: np.ndarray, spacings: np.ndarray) -> int:
    """Count the pairs of peaks that are one of the spacings apart. Drift hardly changes those."""
    partner = mz + spacings[:, None]
    width = 0.012 + 5e-6 * mz
    return int((np.searchsorted(mz, partner + width) - np.searchsorted(mz, partner - width)).sum())


def _commonest(peptides: Peptides) -> Peptides:
    kept = np.sort(np.argsort(-peptides.chance, kind="stable")[:_MOST_PEPTIDES])
    return Peptides(peptides.mz[kept], peptides.chance[kept])
