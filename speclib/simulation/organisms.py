"""Linear-mode fingerprints of related organisms: genera, their species, and strains of those."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from speclib.spectra.spectrum import Spectrum

_PROTEINS = 90
_LOW, _HIGH = np.log([2500, 16_000])  # of the masses
# The share of proteins whose mass changes, on the way from a family to each of its descendants.
_CHANGED_IN_GENUS, _CHANGED_IN_SPECIES, _CHANGED_IN_STRAIN = 0.7, 0.25, 0.02


class Organism(NamedTuple):
    mz: np.ndarray
    height: np.ndarray

    def descendant(self, changed: float, rng: np.random.Generator) -> "Organism":
        """A substituted residue moves a protein's mass by some tens of daltons."""
        step = rng.choice([-1, 1], len(self.mz)) * rng.uniform(14, 130, len(self.mz))
        mz = self.mz + step * (rng.random(len(self.mz)) < changed)
        return Organism(mz, self.height * rng.lognormal(0, 0.4, len(mz)))

    def strain(self, rng: np.random.Generator) -> "Organism":
        return self.descendant(_CHANGED_IN_STRAIN, rng)

    def mixed_with(self, other: "Organism", share: float = 1.0) -> "Organism":
        """Both on one spot, the other at this share of the height. Equal masses give one peak."""
        mz, peak = np.unique(np.append(self.mz, other.mz), return_inverse=True)
        return Organism(mz, np.bincount(peak, np.append(self.height, share * other.height)))

    def measure(self, name: str, rng: np.random.Generator, sample: str | None = None) -> Spectrum:
        """A peak list with drift, scattered heights, faint peaks lost and some stray ones added."""
        height = self.height * rng.lognormal(0, 0.3, len(self.mz))
        seen = (height > 0.25) & (rng.random(len(height)) > 0.03)
        ppm = rng.normal(0, 250) + rng.normal(0, 120, len(height))
        strays = np.exp(rng.uniform(_LOW, _HIGH, 10))
        mz = np.append((self.mz * (1 + 1e-6 * ppm))[seen], strays)
        height = np.append(height[seen], rng.uniform(0.25, 0.6, len(strays)))
        return Spectrum(mz.round(2), (100 * height).round(1), name, kind="centroid", sample=sample)


def simulate_species(genera: int, species: int, seed: int = 0) -> dict[str, Organism]:
    """So many species of each genus, by made-up binomial names."""
    rng = np.random.default_rng(seed)
    masses = np.exp(rng.uniform(_LOW, _HIGH, _PROTEINS))
    family = Organism(masses, rng.lognormal(0, 1.2, _PROTEINS))
    found = {}
    for number in range(genera):
        genus = family.descendant(_CHANGED_IN_GENUS, rng)
        for epithet in range(species):
            name = f"{_word(number).title()}coccus {_word(epithet)}ensis"
            found[name] = genus.descendant(_CHANGED_IN_SPECIES, rng)
    return found


def simulate_collection(
    species: dict[str, Organism], strains: int, replicates: int, seed: int = 0, prefix: str = "S"
) -> Iterator[tuple[str, Spectrum]]:
    """Each spectrum with its species. Its sample is its strain, such as `S7`."""
    rng = np.random.default_rng(seed)
    labels: Sequence[str] = [label for label in species for _ in range(strains)]
    for number, label in enumerate(labels, 1):
        strain, sample = species[label].strain(rng), f"{prefix}{number}"
        for replicate in range(1, replicates + 1):
            yield label, strain.measure(f"{sample}-{replicate}", rng, sample)


def _word(number: int) -> str:
    """A syllable for each digit."""
    syllables = ("ba", "ce", "di", "fo", "gu", "la", "me", "ni", "po", "ru")
    return "".join(syllables[int(digit)] for digit in str(number)) + "l" * (number < 10)
