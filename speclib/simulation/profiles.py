"""Raw reflector spectra of known peptides."""

from typing import NamedTuple

import numpy as np

from speclib.chemistry.isotopes import MONOISOTOPIC, isotope_pattern
from speclib.chemistry.residues import ATOMS, PROTON
from speclib.simulation.proteome import HIGH_MZ, LOW_MZ, random_residues
from speclib.spectra.spectrum import Spectrum


class SimulatedProfile(NamedTuple):
    spectrum: Spectrum
    mz: np.ndarray  # each peptide's monoisotopic [M+H]+
    signal_to_noise: np.ndarray  # of its tallest isotope peak


def simulate_profile(
    seed: int, peptides: int = 60, resolution: float = 12_000, points: int = 100_000
) -> SimulatedProfile:
    """Simulate peptides' isotope patterns, with tailing peaks, on a falling and noisy baseline."""
    rng = np.random.default_rng(seed)
    mz = np.linspace(np.sqrt(LOW_MZ - 20), np.sqrt(HIGH_MZ + 20), points) ** 2
    baseline = 40 + 400 * np.exp(-(mz - LOW_MZ) / 500)
    noise = np.sqrt(baseline)
    atoms = np.array([random_formula(rng) for _ in range(peptides)]).reshape(-1, 5)
    mono = atoms @ MONOISOTOPIC + PROTON
    clear = np.exp(rng.uniform(np.log(3), np.log(1000), peptides))
    signal = np.zeros(points)
    for mass, ratio, abundance, shift in zip(mono, clear, *isotope_pattern(atoms), strict=True):
        near = slice(*np.searchsorted(mz, [mass - 3, mass + 16]))
        sd = mass / resolution / 2.3548 * rng.lognormal(0, 0.08)
        distance = (mz[near, None] - mass - shift) / sd
        shape = np.exp(-0.5 * distance**2) + 0.04 * np.exp(-0.5 * ((distance - 2) / 2) ** 2)
        signal[near] += ratio * noise[near.start] * shape @ (abundance / abundance.max())
    intensity = rng.poisson(baseline + signal).astype(float)
    return SimulatedProfile(Spectrum(mz, intensity, f"profile-{seed}"), mono, clear)


def random_formula(rng: np.random.Generator) -> np.ndarray:
    """Return the atoms of C, H, N, O and S in a random peptide within the mass range."""
    while True:
        residues = random_residues(7 + int(rng.gamma(1.5, 5)), rng).tobytes().decode()
        atoms = np.sum([(0, 2, 0, 1, 0), *(ATOMS[letter] for letter in residues)], axis=0)
        atoms += residues.count("C") * np.array([2, 3, 1, 1, 0])  # carbamidomethyl
        if LOW_MZ < atoms @ MONOISOTOPIC < HIGH_MZ:
            return atoms
