"""Simulated LC-MS runs, and simulated tables of features whose times drift."""

from dataclasses import replace

import numpy as np

from speclib.analyses.lcms.features import Features
from speclib.chemistry.isotopes import MONOISOTOPIC, isotope_pattern
from speclib.chemistry.residues import PROTON
from speclib.simulation.profiles import random_formula
from speclib.spectra.spectrum import Spectrum


def simulate_run(
    seed: int, peptides: int = 400, scans: int = 400
) -> tuple[list[Spectrum], Features]:
    """Return centroid scans and their true features.

    Each peptide has its own isotope pattern and a tailing peak, among random noise.
    """
    rng = np.random.default_rng(seed)
    atoms = np.array([random_formula(rng) for _ in range(peptides)])
    charge = rng.choice([1, 2, 2, 2, 3, 3, 4], peptides)
    truth = Features(
        mz=atoms @ MONOISOTOPIC / charge + PROTON,
        charge=charge,
        rt=rng.uniform(20, 1.5 * scans - 20, peptides),
        intensity=rng.lognormal(10, 1.3, peptides),
    )
    share, shift = isotope_pattern(atoms)
    isotope_mz = truth.mz[:, None] + shift / charge[:, None]
    width = rng.uniform(3, 7, peptides)
    spectra = []
    for time in 1.5 * np.arange(scans):
        tailing = np.where(time > truth.rt, 1.5, 1)
        distance = (time - truth.rt) / width / tailing
        eluting = truth.intensity * np.exp(-0.5 * distance * distance)
        isotope_height = eluting[:, None] * share * rng.lognormal(0, 0.15, share.shape)
        mz = np.append(isotope_mz, rng.uniform(300, 1600, 600))
        height = np.append(isotope_height, rng.lognormal(6.2, 0.5, 600))
        mz *= 1 + rng.normal(0, 2e-6, len(mz))
        seen = height > 300
        scan = Spectrum(mz[seen], height[seen], kind="centroid", ms_level=1, retention_time=time)
        spectra.append(replace(scan, polarity="positive"))
    return spectra, truth


def simulate_tables(
    seed: int, runs: int, features: int, mz_sd: float = 0.002, drift: float = 60, rt_sd: float = 4
) -> list[tuple[Features, np.ndarray]]:
    """Return each run's features, with the number of the peptide that each one truly is.

    A run lacks a sixth of the shared peptides, and a twentieth of its features are its own.
    """
    rng = np.random.default_rng(seed)
    shared_count = int(features * 1.14)  # with a sixth lost and the strays added, about `features`
    stray_count = features // 20
    shared = _random_features(shared_count, rng)
    tables = []
    for run in range(runs):
        seen = rng.permutation(shared_count)[: features - stray_count]
        strays = _random_features(stray_count, rng)
        mz, charge, rt, intensity = Features.joined([shared.take(seen), strays])
        rt = _drifted(rt, drift, rng) + rng.normal(0, rt_sd, features)
        mz += rng.normal(0, mz_sd / 2) + rng.normal(0, mz_sd, features)
        intensity *= rng.lognormal(0, 0.3, features)
        stray_numbers = shared_count + run * stray_count + np.arange(stray_count)
        tables.append((Features(mz, charge, rt, intensity), np.append(seen, stray_numbers)))
    return tables


def _random_features(count: int, rng: np.random.Generator) -> Features:
    charge = rng.choice([1, 2, 2, 2, 3, 3], count)
    # Peptides' masses gather around the multiples of 1.000495 Da.
    mass = np.round(rng.uniform(800, 3000, count)) * 1.000495 + rng.normal(0, 0.06, count)
    rt = rng.uniform(300, 5400, count)
    return Features(mass / charge + PROTON, charge, rt, rng.lognormal(12, 1.5, count))


def _drifted(rt: np.ndarray, drift: float, rng: np.random.Generator) -> np.ndarray:
    """Return the times stretched, shifted by about `drift` seconds, and bent by three waves."""
    bend = sum(
        rng.normal(0, drift / wave) * np.sin(wave * rt / 1500 + rng.uniform(0, 7))
        for wave in (1, 2, 3)
    )
    return rt * rng.normal(1, 0.005) + rng.normal(0, drift) + bend / 2
