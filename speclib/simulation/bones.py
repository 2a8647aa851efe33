"""Collagen fingerprints of bones (ZooMS), from the sequences of a taxon's two chains.

A peptide's height belongs to its place in the chain, so homologous peptides of different taxa
are about equally tall. Places count from 1 at the start of the triple helix, as in the names of
markers (Brown et al. 2021): COL1A1 508 is the peptide at 1105.6.
"""

import re
from collections.abc import Iterator, Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from speclib.chemistry.isotopes import AVERAGINE_STEP, SPACING, averagine
from speclib.chemistry.residues import peptide_mz
from speclib.cleaning.collagen_masses import DEAMIDATION, HYDROXYLATION
from speclib.cleaning.contaminants import KERATIN, PORCINE_TRYPSIN
from speclib.spectra.spectrum import Spectrum

HELIX = 1014  # residues
_SODIUM = 21.981943
_LOW, _HIGH = 800.0, 3600.0  # of the masses
_MATRIX = np.array([855.047, 861.064, 877.038, 1060.088, 1066.096])
_RESOLUTION = 1e-4  # peaks closer than this share of their mass are picked as one

# For each chain, the usual height of the peptide at a (place, length). These are rounded medians
# of real lists of seven mammals, as shares of each list's tallest peak.
_HEIGHTS = (
    {
        (67, 9): 0.05,
        (133, 12): 0.1,
        (184, 9): 0.04,
        (220, 18): 0.04,
        (295, 15): 0.15,
        (375, 22): 0.05,
        (508, 12): 0.7,
        (586, 33): 0.025,
        (688, 17): 0.19,
        (781, 9): 0.15,
        (817, 20): 0.05,
        (889, 18): 0.06,
        (907, 9): 0.2,
        (934, 30): 0.09,
        (975, 16): 0.12,
    },
    {
        (67, 9): 0.05,
        (135, 10): 0.1,
        (175, 18): 0.02,
        (220, 18): 0.14,
        (238, 15): 0.05,
        (292, 18): 0.08,
        (375, 22): 0.04,
        (484, 15): 0.65,
        (502, 18): 0.04,
        (604, 15): 0.02,
        (688, 17): 0.04,
        (757, 33): 0.02,
        (793, 24): 0.25,
        (889, 18): 0.05,
        (907, 9): 0.09,
        (978, 13): 0.04,
    },
)


class Collagen(NamedTuple):
    """The two chains of type I collagen, whole or as their triple-helical parts."""

    col1a1: str
    col1a2: str


class Peptides(NamedTuple):
    """A row for each hydroxylated form of each peptide."""

    mz: np.ndarray
    height: np.ndarray
    place: np.ndarray  # a number that the forms of one peptide share
    glutamines: np.ndarray
    asparagines: np.ndarray


class Bone(NamedTuple):
    """The digest of one bone, contaminants included."""

    mz: np.ndarray
    height: np.ndarray
    floor: float  # the height below which peaks are lost in the noise

    def measure(
        self,
        name: str,
        rng: np.random.Generator,
        sample: str | None = None,
        drift: float = 300.0,
        isotopes: bool = False,
    ) -> Spectrum:
        """Return one replicate's peak list, whose masses are up to `drift` ppm off."""
        mz = self.mz
        height = self.height * rng.lognormal(0, 0.3, len(mz))
        height *= np.exp(rng.normal(0, 0.25) * (mz - 1500) / 1000)
        floor = self.floor * rng.lognormal(0, 0.3)
        strays = _peptide_like(int(rng.lognormal(np.log(40), 0.7)), rng)
        mz = np.append(mz, strays)
        height = np.append(height, floor * (1 + rng.exponential(0.8, len(strays))))
        mz, height = _picked(mz, height, 1.0 if isotopes else rng.uniform(0, 0.15), rng)
        # The noise is lower at high masses.
        above_noise = height / (floor * np.minimum(1, 1500 / mz))
        seen = (above_noise > 1) & (mz > _LOW) & (mz < _HIGH)
        mz, height = mz[seen], height[seen]
        ppm = _drift(mz, drift, rng) + rng.normal(0, 5 + 20 / np.sqrt(above_noise[seen]))
        mz = mz * (1 + 1e-6 * ppm)
        return Spectrum(mz.round(4), (1e4 * height).round(1), name, kind="centroid", sample=sample)


def triple_helix(chain: str) -> str:
    """Return the Gly-X-Y repeats of a chain, which are what a bone keeps of it."""
    runs = list(re.finditer("(?:G..){30,}", chain))
    if not runs:
        raise ValueError("the sequence has no triple helix of Gly-X-Y repeats")
    helix = chain[runs[0].start() : runs[-1].end()]
    # The repeats may begin a little before the helix, which in mammals starts with GPMG.
    start = max(helix.find("GPMG", 0, 20), 0)
    return helix[start : start + HELIX]


@cache
def collagen_peptides(collagen: Collagen) -> Peptides:
    """Return the tryptic peptides of both helices, with their heights in a typical bone."""
    rows = []
    for chain, sequence in enumerate(collagen):
        for place, peptide, missed in _tryptic(triple_helix(sequence)):
            height = _height(chain, place, peptide, missed)
            number = (chain * HELIX + place) * 2 + missed
            amides = peptide.count("Q"), peptide.count("N")
            for oxygens, share in _hydroxylated(peptide, place, number):
                mz = peptide_mz(peptide) + oxygens * HYDROXYLATION
                rows.append((mz, height * share, number, *amides))
    return Peptides(*map(np.array, zip(*rows, strict=True)))


def simulate_bone(collagen: Collagen, rng: np.random.Generator, decay: float | None = None) -> Bone:
    """Return one bone. `decay` is from 0, for fresh, to 1, and is drawn if it is not given."""
    if decay is None:
        decay = rng.beta(1.2, 2.5)
    peptides = collagen_peptides(collagen)
    height = peptides.height * rng.lognormal(0, 0.6, peptides.place.max() + 1)[peptides.place]
    height *= rng.lognormal(0, 0.3, len(height))
    height *= np.exp((rng.normal(0.5, 0.3) - 1.6 * decay) * (peptides.mz - 1500) / 1000)
    # Asparagine loses its amide far sooner than glutamine does.
    intact = (1 - 0.7 * decay) ** peptides.glutamines * (0.7 - 0.65 * decay) ** peptides.asparagines
    mz = np.concatenate([peptides.mz, peptides.mz + DEAMIDATION, peptides.mz + _SODIUM])
    salt = rng.lognormal(np.log(0.01), 1)
    height = np.concatenate([height * intact, height * (1 - intact), height * salt])
    # Other proteins, and peptides that decay has cut, give peaks that all replicates share.
    others = _peptide_like(80, rng)
    mz = np.append(mz, others)
    height = np.append(height, rng.lognormal(np.log(0.007), 1.2, len(others)))
    height *= rng.lognormal(-decay, 0.5)  # the amount of collagen
    for masses, chance in ((KERATIN.main, 0.2), (PORCINE_TRYPSIN.main, 0.2), (_MATRIX, 0.3)):
        if rng.random() < chance:
            level = rng.lognormal(np.log(0.02), 1)
            mz = np.append(mz, masses)
            height = np.append(height, level * rng.lognormal(0, 0.8, len(masses)))
    return Bone(mz, height, rng.lognormal(np.log(0.006), 0.4))


def simulate_bones(
    taxa: Mapping[str, Collagen],
    bones: int,
    replicates: int,
    seed: int = 0,
    prefix: str = "B",
    drift: float = 300.0,
    isotopes: bool = False,
) -> Iterator[tuple[str, Spectrum]]:
    """Yield each spectrum with its taxon. Its sample is its bone, such as `B7`."""
    rng = np.random.default_rng(seed)
    labels = [label for label in taxa for _ in range(bones)]
    for number, label in enumerate(labels, 1):
        bone = simulate_bone(taxa[label], rng)
        sample = f"{prefix}{number}"
        for replicate in range(1, replicates + 1):
            yield label, bone.measure(f"{sample}-{replicate}", rng, sample, drift, isotopes)


def tall_places(chain: int) -> list[tuple[int, int]]:
    """Return the place and length of each peptide that is usually seen. COL1A1 is chain 0."""
    return list(_HEIGHTS[chain])


def _tryptic(helix: str) -> Iterator[tuple[int, str, int]]:
    """Yield the place, sequence and missed cleavages of each peptide between two cuts."""
    cuts = [found.end() for found in re.finditer("[KR](?!P)", helix)]
    for missed in (0, 1):
        for start, stop in zip(cuts, cuts[missed + 1 :], strict=False):
            peptide = helix[start:stop]
            if not re.search("[BXZ]", peptide) and _LOW - 100 < peptide_mz(peptide) < _HIGH:
                yield start + 1, peptide, missed


def _height(chain: int, place: int, peptide: str, missed: int) -> float:
    """Return a peptide's usual height. Those with arginine ionise far better than the rest."""
    if measured := _HEIGHTS[chain].get((place, len(peptide))):
        return measured
    usual = 0.012 if "R" in peptide else 0.003
    of_place = np.random.default_rng([chain, place, missed]).lognormal(0, 0.8)
    return usual * of_place * (0.25 if missed else 1)


def _hydroxylated(peptide: str, place: int, number: int) -> Iterator[tuple[int, float]]:
    """Yield each count of added oxygens, with its height beside that of the usual count.

    The usual form has hydroxyproline at every Y of Gly-X-Y.
    """
    usual = peptide[-place % 3 :: 3].count("P")
    if place == 975 and peptide.endswith("GPPGPR"):
        usual += 1  # Proline 986 of COL1A1 is 3-hydroxyproline, at an X.
    fewer, more = np.random.default_rng(number).lognormal(np.log([0.07, 0.03]), 0.9)
    if place in (586, 757, 978):  # the markers F, G and A, which are known as pairs of peaks
        fewer, more = (0.05, 0.8) if place == 586 else (0.8, 0.03)
    yield usual, 1.0
    if usual:
        yield usual - 1, fewer
    if len(re.findall("[PKM]", peptide)) > usual:
        yield usual + 1, more


def _peptide_like(count: int, rng: np.random.Generator) -> np.ndarray:
    """Return random masses with the mass defect of peptides. Light ones are the more common."""
    nominal = np.round(_LOW + (_HIGH - _LOW) * rng.beta(1, 2, count))
    return nominal * 1.00049 + rng.normal(0, 0.04, count)


def _picked(
    mz: np.ndarray, height: np.ndarray, isotope_share: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Give a share of the peaks their isotope peaks, and join the peaks that are not resolved."""
    pattern = averagine().abundance[(mz / AVERAGINE_STEP).astype(int), :5]
    heights = height[:, None] * pattern / pattern[:, :1]
    heights[rng.random(len(mz)) >= isotope_share, 1:] = 0
    masses = mz[:, None] + SPACING * np.arange(5)
    mz, height = masses[heights > 0], heights[heights > 0]
    order = np.argsort(mz)
    mz, height = mz[order], height[order]
    peak = np.cumsum(np.diff(mz, prepend=mz[0]) > _RESOLUTION * mz)
    total = np.bincount(peak, height)
    return np.bincount(peak, mz * height) / total, total


def _drift(mz: np.ndarray, most: float, rng: np.random.Generator) -> np.ndarray:
    """Return each mass's error in ppm: an offset, which is mostly small, and a slope."""
    offset = most * rng.uniform(-1, 1) * rng.random()
    slope = rng.normal(0, most / 25)  # for each 1000 Da
    return np.clip(offset + slope * (mz - 1500) / 1000, -most, most)
