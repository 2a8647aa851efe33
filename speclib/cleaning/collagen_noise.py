"""The noise of collagen fingerprints, where one peak may be all that tells two taxa apart.

Any peak may be the collagen of some animal, so none is removed for its mass alone. Its contaminant
must be evident from witnesses: other peaks of it, at masses where no collagen is known.
"""

import numpy as np

from speclib.cleaning import contaminants
from speclib.cleaning.collagen_masses import KNOWN, MAMMALS
from speclib.cleaning.contaminants import Contaminant, near
from speclib.cleaning.isotopes import find_isotopes
from speclib.cleaning.peptide_fit import Peptides, weigh
from speclib.cleaning.polymers import find_polymers
from speclib.spectra.masses import PEPTIDE_SPACING
from speclib.spectra.peaklists import PeakLists
from speclib.spectra.tolerance import Tolerance

_UNRESOLVED = Tolerance(40, "ppm")  # a contaminant's mass so near to collagen is no witness
_MIN_EVIDENCE = 3.0  # the log likelihood ratio at which a contaminant is evident
_TALLER = 1.5  # a known mass stays if it is so many times as tall as the witnesses
_TALL = 10  # peaks, which show whether a list still has its isotopes
_WITH_ISOTOPES = 0.5  # the share of them that two isotope peaks then follow
_PEPTIDE_BAND = 0.22  # Da to each side of the usual mass of a peptide


class CollagenNoise:
    """Finds each kind of noise in lists of collagen, after their calibration was tried."""

    def __init__(
        self, peaks: PeakLists, calibrated: np.ndarray, tolerance: Tolerance, own: Peptides | None
    ) -> None:
        self._peaks = peaks
        self._calibrated = calibrated
        self._tolerance = tolerance
        masses = KNOWN if own is None else np.union1d(KNOWN, own.mz)
        self._known = near(peaks.mz, masses, tolerance)
        self._shared = near(peaks.mz, MAMMALS.mz, _UNRESOLVED) & peaks.spread(calibrated)

    def isotopes(self) -> np.ndarray:
        """Mark isotope peaks, in the lists whose tall peaks show that they were left in.

        In any other list, a peak one dalton above another is a peptide, perhaps a deamidated one.
        """
        peaks = self._peaks
        found = find_isotopes(peaks, self._tolerance)
        # One peak that follows may be a deamidated form, so it takes two. None begins a list.
        followed = (np.roll(found, -1) & np.roll(found, -2))[~found]
        rest = peaks.keep(~found)
        tall = rest.ranks() < _TALL
        left_in = rest.total(tall & followed) >= _WITH_ISOTOPES * rest.total(tall)
        certain = find_isotopes(peaks, self._tolerance, doubtful=self._known)
        # Where every height is 1, nothing shows that a peptide lies under an isotope peak.
        no_heights = peaks.total(peaks.intensity != 1) == 0
        return certain & peaks.spread(left_in) & ~(self._shared & peaks.spread(no_heights))

    def polymers(self, rungs: np.ndarray) -> np.ndarray:
        """Mark those `rungs` whose ladder is still one without the known masses."""
        peaks = self._peaks
        witnesses = rungs & ~self._known
        witnesses[witnesses] = find_polymers(peaks.keep(witnesses), self._tolerance, collagen=True)
        evident = peaks.spread(peaks.total(witnesses) > 0)
        return rungs & evident & ~self._spared(self._tallest(witnesses))

    def protein(self, contaminant: Contaminant, left: np.ndarray) -> np.ndarray:
        """Mark the peaks of trypsin or keratin, if the peaks that are `left` make it evident."""
        peaks = self._peaks
        telling = _telling(contaminant)
        count, evidence = weigh(peaks.keep(left), telling)
        evident = peaks.spread((count >= 2) & (evidence >= _MIN_EVIDENCE))
        witnesses = left & near(peaks.mz, telling.mz, _UNRESOLVED)
        mean = peaks.total(peaks.intensity * witnesses) / np.maximum(peaks.total(witnesses), 1)
        main = self._at(contaminant.main) & ~self._spared(self._tallest(witnesses))
        lesser = self._at(contaminant.lesser) & ~self._spared(mean)
        return evident & (main | lesser)

    def matrix(self) -> np.ndarray:
        """Mark the matrix clusters that lie between the masses that peptides can have."""
        peaks = self._peaks
        found = contaminants.find_matrix(peaks, self._tolerance) & ~self._known
        # In an uncalibrated list, its own light peaks show where the peptides lie.
        light = peaks.keep((peaks.mz < 1500) & ~peaks.spread(self._calibrated))
        turn = np.exp(2j * np.pi * light.mz / PEPTIDE_SPACING)
        middle = light.total(turn.real) + 1j * light.total(turn.imag)
        middle[self._calibrated] = 1
        turn = np.exp(2j * np.pi * peaks.mz[found] / PEPTIDE_SPACING)
        from_peptides = np.abs(np.angle(turn * middle.conj()[peaks.owner[found]])) / (2 * np.pi)
        found[found] = from_peptides > _PEPTIDE_BAND
        return found

    def _at(self, masses: np.ndarray) -> np.ndarray:
        """Mark the peaks at these masses. One that may be known collagen must be very close."""
        mz = self._peaks.mz
        return near(mz, masses, self._tolerance) & (~self._known | near(mz, masses, _UNRESOLVED))

    def _tallest(self, among: np.ndarray) -> np.ndarray:
        """Return the height of each list's tallest peak among those marked."""
        tallest = np.zeros(len(self._peaks))
        np.maximum.at(tallest, self._peaks.owner[among], self._peaks.intensity[among])
        return tallest

    def _spared(self, height: np.ndarray) -> np.ndarray:
        """Mark the shared peptides, and known masses too tall for their list's noise `height`."""
        too_tall = self._peaks.intensity > _TALLER * self._peaks.spread(height)
        return self._shared | (self._known & too_tall)


def _telling(contaminant: Contaminant) -> Peptides:
    """Return those of a contaminant's masses that can be witnesses."""
    mz = np.append(contaminant.main, contaminant.lesser)
    chance = np.repeat([0.5, 0.05], [len(contaminant.main), len(contaminant.lesser)])
    order = np.argsort(mz)
    kept = order[~near(mz[order], KNOWN, _UNRESOLVED)]
    return Peptides(mz[kept], chance[kept])
