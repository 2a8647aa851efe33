"""Raw reflector spectra of known peptides."""

from typing import NamedTuple

import numpy as np

from speclib.chemistry.isotopes import MONOISOTOPIC, isotope_pattern
from speclib.chemistry.residues import PROTON
from speclib.simulation.proteome import HIGH_MZ, LOW_MZ, random_residues
from speclib.spectra.spectrum import Spectrum

# Atoms of C, H, N, O and S in each residue, with cysteine carbamidomethylated.
_ATOMS = {
    "A": (3, 5, 1, 1, 0), "C": (5, 8, 2, 2, 1), "D": (4, 5, 1, 3, 0), "E": (5, 7, 1, 3, 0),
    "F": (9, 9, 1, 1, 0), "G": (2, 3, 1, 1, 0), "H": (6, 7, 3, 1, 0), "I": (6, 11, 1, 1, 0),
    "K": (6, 12, 2, 1, 0), "L": (6, 11, 1, 1, 0), "M": (5, 9, 1, 1, 1), "N": (4, 6, 2, 2, 0),
    "P": (5, 7, 1, 1, 0), "Q": (5, 8, 2, 2, 0), "R": (6, 12, 4, 1, 0), "S": (3, 5, 1, 2, 0),
    "T": (4, 7, 1, 2, 0), "V": (5, 9, 1, 1, 0), "W": (11, 10, 2, 1, 0), "Y": (9, 9, 1, 2, 0),
}  # fmt: skip


class SimulatedProfile(NamedTuple):
    spectrum: Spectrum
    mz: np.ndarray  # each peptide's monoisotopic [M+H]+
    signal_to_noise: np.ndarray  # of its tallest isotope peak


def simulate_profile(
    seed: int, peptides: int = 60, resolution: float = 12_000, points: int = 100_000
) -> SimulatedProfile:
    """Peptides with their own isotope patterns and tailing peaks, on a falling, noisy baseline."""
    rng = np.random.default_rng(seed)
    mz = np.linspace(np.sqrt(LOW_MZ - 20), np.sqrt(HIGH_MZ + 20), points) ** 2
    baseline = 40 + 400 * np.exp(-(mz - LOW_MZ) / 500)
    noise = np.sqrt(baseline)
    atoms = np.array([_random_formula(rng) for _ in range(peptides)]).reshape(-1, 5)
    mono, clear = (
        atoms @ MONOISOTOPIC + PROTON,
        np.exp(rng.uniform(np.log(3), np.log(1000), peptides)),
    )
    signal = np.zeros(points)
    for mass, ratio, abundance, shift in zip(mono, clear, *isotope_pattern(atoms), strict=True):
        near = slice(*np.searchsorted(mz, [mass - 3, mass + 16]))
        sd = mass / resolution / 2.3548 * rng.lognormal(0, 0.08)
        z = (mz[near, None] - mass - shift) / sd
        shape = np.exp(-0.5 * z**2) + 0.04 * np.exp(-0.5 * ((z - 2) / 2) ** 2)
        signal[near] += ratio * noise[near.start] * shape @ (abundance / abundance.max())
    intensity = rng.poisson(baseline + signal).astype(float)
    return SimulatedProfile(Spectrum(mz, intensity, f"profile-{seed}"), mono, clear)


def _random_formula(rng: np.random.Generator) -> np.ndarray:
    while True:
        residues = random_residues(7 + int(rng.gamma(1.5, 5)), rng).tobytes().decode()
        atoms = np.sum([(0, 2, 0, 1, 0), *(_ATOMS[letter] for letter in residues)], axis=0)
        if LOW_MZ < atoms @ MONOISOTOPIC < HIGH_MZ:
            return atoms
