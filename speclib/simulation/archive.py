"""An archive of fingerprints from gel spots, as hard as the one in Monigatti 2005."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from speclib.cleaning import contaminants
from speclib.proteins.protein import Protein
from speclib.simulation.proteome import (
    HIGH_MZ,
    LOW_MZ,
    fingerprints,
    random_peptide_masses,
    random_proteins,
)
from speclib.spectra.peaklists import PeakLists, offsets_of
from speclib.spectra.spectrum import Spectrum

DETECTION_LIMIT = 5.0  # intensities are in units of the noise
_BLANKS = 0.1  # the share of spectra with no protein
_MOST_PEAKS = 70  # that the instrument's software reports

# Spectrum numbers, with a mass and an intensity for each.
Peaks = tuple[np.ndarray, np.ndarray, np.ndarray]


@dataclass(frozen=True, eq=False)
class Batch:
    """Simulated peak lists, with the proteins that are really in each."""

    peaks: PeakLists
    truth: np.ndarray  # [spectrum, 2]: its proteins, the main one first, or -1
    drift: np.ndarray  # [spectrum, 3]: the terms of its error in ppm, as `_drifted` takes them

    def spectra(self, prefix: str = "spot") -> list[Spectrum]:
        spans = map(self.peaks.span, range(len(self.peaks)))
        return [
            Spectrum(self.peaks.mz[span], self.peaks.intensity[span], f"{prefix}-{number:06}")
            for number, span in enumerate(spans, 1)
        ]


class Contamination(NamedTuple):
    """A family of peaks that is on no list, and where it turns up."""

    peaks: int
    share: float  # of the spectra that hold a protein
    height: float  # of a typical peak, in units of the noise
    like_peptides: bool
    in_blanks: bool  # whether every blank spot has it, or only the same share of them


def contaminated(batch: Batch, how: Contamination, rng: np.random.Generator) -> Batch:
    """Return the same spectra with a contaminant added. No other peak changes."""
    masses = random_peptide_masses(how.peaks, rng)
    if not how.like_peptides:
        masses += rng.uniform(-0.5, 0.5, how.peaks)
    is_blank = (batch.truth < 0).all(axis=1)
    spots = np.flatnonzero((rng.random(len(batch.truth)) < how.share) | (is_blank & how.in_blanks))
    amount = rng.lognormal(0, 0.4, len(spots))
    response = how.height * rng.lognormal(0, 0.5, how.peaks)
    height = np.outer(amount, response).ravel() * rng.lognormal(0, 0.6, len(spots) * how.peaks)
    spot = np.repeat(spots, how.peaks)
    mz = _drifted(batch.drift[spot], np.tile(masses, len(spots)), height, rng)
    seen = _is_seen(mz, height, rng)
    peaks = _as_lists(
        len(batch.truth),
        np.append(batch.peaks.owner, spot[seen]),
        np.append(batch.peaks.mz, mz[seen]),
        np.append(batch.peaks.intensity, height[seen]),
    )
    return replace(batch, peaks=peaks)


class Lab:
    """A sample of `expressed` proteins from a `database`, and one lab's own contaminants."""

    def __init__(self, expressed: int, database: int, seed: int = 0, rules: bool = True) -> None:
        self._rng = rng = np.random.default_rng(seed)
        self.proteins: list[Protein] = random_proteins(max(database, expressed), rng)
        self.fingerprints = fingerprints(self.proteins[:expressed], rng, rules)
        self.abundance = rng.lognormal(0, 1, expressed)
        # These contaminants are on no list. Background masses come singly and often, and the
        # masses of a family come together and rarely.
        self.background = np.sort(random_peptide_masses(8, rng))
        self.families = [np.sort(random_peptide_masses(7, rng)) for _ in range(3)]

    def add_fragments(self, proteins: np.ndarray) -> np.ndarray:
        """Add fingerprints with two thirds of these proteins' peptides. Return their numbers."""
        whole = self.fingerprints
        parts = self.fingerprints.take(proteins)
        self.fingerprints = PeakLists.joined(
            [whole, parts.keep(self._rng.random(len(parts.mz)) < 2 / 3)]
        )
        return len(whole) + np.arange(len(proteins))

    def run(self, count: int, among: np.ndarray | None = None, mixtures: float = 0.1) -> Batch:
        """Return spectra of random spots. A tenth hold no protein, and `mixtures` hold two."""
        rng = self._rng
        among = np.arange(len(self.abundance)) if among is None else among
        truth = rng.choice(among, (count, 2), p=self.abundance[among] / self.abundance[among].sum())
        kind = rng.random(count)
        truth[(kind >= mixtures) | (truth[:, 0] == truth[:, 1]), 1] = -1
        truth[kind >= 1 - _BLANKS, 0] = -1
        amount = rng.lognormal(2.15, 0.6, count)[:, None] * np.ones(2)
        amount[:, 1] *= rng.uniform(0.4, 1, count)
        return self.measure(truth, amount)

    def measure(self, truth: np.ndarray, amount: np.ndarray) -> Batch:
        """Return spectra of the proteins in `truth`, which is laid out as in `Batch`.

        `amount` has the height of each protein's fifth strongest peptide.
        """
        parts = [
            self._measure(truth[start : start + 20_000], amount[start : start + 20_000])
            for start in range(0, len(truth), 20_000)
        ]
        peaks = PeakLists.joined([part.peaks for part in parts])
        return Batch(peaks, truth, np.concatenate([part.drift for part in parts]))

    def _measure(self, truth: np.ndarray, amount: np.ndarray) -> Batch:
        rng = self._rng
        count = len(truth)
        sources = [*self._contaminants(count), self._polymers(count), self._stray_peaks(count)]
        for protein, height in zip(truth.T, amount.T, strict=True):
            spots = np.flatnonzero(protein >= 0)
            peptides = self.fingerprints.take(protein[spots])
            heights = peptides.intensity * peptides.spread(height[spots])
            sources.append((peptides.spread(spots), peptides.mz, heights))
        spot, mz, height = map(np.concatenate, zip(*sources, strict=True))
        height = height * rng.lognormal(0, 0.6, len(height))
        seen = _is_seen(mz, height, rng)
        drift = rng.normal(0, (80, 14, 5), (count, 3))
        mz = _drifted(drift[spot], mz, height, rng)
        peaks = _as_lists(count, spot[seen], mz[seen], height[seen])
        return Batch(peaks.tallest(_MOST_PEAKS), truth, drift)

    def _contaminants(self, count: int) -> list[Peaks]:
        matrix = np.array([825.1007, 839.0974, 855.0714, 861.0794, 877.0533, 1060.0879, 1066.0959])
        return [
            self._sprinkle(
                count, 0.96, contaminants.PORCINE_TRYPSIN.main, np.array([60, 14, 50, 10])
            ),
            self._sprinkle(count, 0.7, contaminants.PORCINE_TRYPSIN.lesser, 2.5),
            self._sprinkle(count, 0.25, contaminants.KERATIN.main, 6),
            self._sprinkle(count, 0.1, contaminants.KERATIN.lesser, 2.5),
            self._sprinkle(count, 0.3, matrix, 8),
            *(self._sprinkle(count, 0.4, np.array([mz]), 10) for mz in self.background),
            *(self._sprinkle(count, 0.03, family, 12) for family in self.families),
        ]

    def _sprinkle(
        self, count: int, share: float, mz: np.ndarray, height: np.ndarray | float
    ) -> Peaks:
        """Put peaks at `mz`, of about this `height`, into a random `share` of `count` spectra."""
        spots = np.flatnonzero(self._rng.random(count) < share)
        heights = np.outer(self._rng.lognormal(0, 0.4, len(spots)), height * np.ones(len(mz)))
        return np.repeat(spots, len(mz)), np.tile(mz, len(spots)), heights.ravel()

    def _polymers(self, count: int) -> Peaks:
        """Put a ladder of sodiated PEG or PPG into one spectrum of twenty."""
        rng = self._rng
        spots = np.flatnonzero(rng.random(count) < 0.05)
        repeat = rng.choice([44.02621, 58.04186], (len(spots), 1))
        rungs = np.arange(-8, 9)
        mz = (np.round(rng.uniform(1100, 1900, repeat.shape) / repeat) + rungs) * repeat + 40.99979
        heights = rng.lognormal(3, 0.5, repeat.shape) * np.exp(-0.5 * (rungs / 4) ** 2)
        return np.repeat(spots, len(rungs)), mz.ravel(), heights.ravel()

    def _stray_peaks(self, count: int) -> Peaks:
        spots = np.repeat(np.arange(count), self._rng.poisson(self._rng.gamma(6, 4, count)))
        mz = random_peptide_masses(len(spots), self._rng)
        return spots, mz, self._rng.lognormal(2.0, 0.5, len(spots))


def _is_seen(mz: np.ndarray, height: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Mark the peaks that are detected. Digestion and crystals lose one now and then."""
    return (
        (height > DETECTION_LIMIT) & (rng.random(len(mz)) > 0.08) & (mz > LOW_MZ) & (mz < HIGH_MZ)
    )


def _drifted(
    drift: np.ndarray, mz: np.ndarray, height: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Return the masses as measured. `drift` has a row for each peak: that of its spectrum.

    A spectrum's error in ppm has a constant, a linear and a quadratic term in m/z. Each peak also
    scatters, the more so the lower it is.
    """
    shift, tilt, bow = drift.T
    x = (mz - 1500) / 700
    scatter = rng.normal(0, 5 + 40 / np.maximum(height, DETECTION_LIMIT))
    return mz * (1 + 1e-6 * (shift + tilt * x + bow * np.minimum(x * x - 1, 3) + scatter))


def _as_lists(count: int, spot: np.ndarray, mz: np.ndarray, height: np.ndarray) -> PeakLists:
    order = np.lexsort((mz, spot))
    offsets = offsets_of(np.bincount(spot, minlength=count))
    return PeakLists(offsets, mz[order].round(4), height[order].round(1))
