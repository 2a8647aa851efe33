"""LC-MS runs, and feature tables that drift."""

import numpy as np

from speclib.analyses.lcms.features import Features
from speclib.chemistry.isotopes import MONOISOTOPIC, isotope_pattern
from speclib.chemistry.residues import PROTON
from speclib.simulation.profiles import random_formula
from speclib.spectra.spectrum import Spectrum


def simulate_run(
    seed: int, peptides: int = 400, scans: int = 400
) -> tuple[list[Spectrum], Features]:
    """Centroid scans of tailing peptides with their own isotope patterns, in random noise."""
    rng = np.random.default_rng(seed)
    atoms, charge = (
        np.array([random_formula(rng) for _ in range(peptides)]),
        rng.choice([1, 2, 2, 2, 3, 3, 4], peptides),
    )
    truth = Features(
        atoms @ MONOISOTOPIC / charge + PROTON,
        charge,
        rng.uniform(20, 1.5 * scans - 20, peptides),
        rng.lognormal(10, 1.3, peptides),
    )
    share, shift = isotope_pattern(atoms)
    mz, width, spectra = (
        truth.mz[:, None] + shift / charge[:, None],
        rng.uniform(3, 7, peptides),
        [],
    )
    for time in 1.5 * np.arange(scans):
        z = (time - truth.rt) / width / np.where(time > truth.rt, 1.5, 1)
        height = (
            (truth.intensity * np.exp(-0.5 * z * z))[:, None]
            * share
            * rng.lognormal(0, 0.15, share.shape)
        )
        x, y = (
            np.append(mz, rng.uniform(300, 1600, 600)),
            np.append(height, rng.lognormal(6.2, 0.5, 600)),
        )
        x *= 1 + rng.normal(0, 2e-6, len(x))
        spectra.append(
            Spectrum(x[y > 300], y[y > 300], kind="centroid", ms_level=1, retention_time=time)
        )
    return spectra, truth


def simulate_tables(
    seed: int, runs: int, features: int, mz_sd: float = 0.002, drift: float = 60, rt_sd: float = 4
) -> list[tuple[Features, np.ndarray]]:
    """Runs, with each feature's true number. A sixth are missing, and a twentieth are stray."""
    rng, count = np.random.default_rng(seed), int(features * 1.14)

    def drawn(n: int) -> Features:
        charge = rng.choice([1, 2, 2, 2, 3, 3], n)
        mass = np.round(rng.uniform(800, 3000, n)) * 1.000495 + rng.normal(0, 0.06, n)
        return Features(
            mass / charge + PROTON, charge, rng.uniform(300, 5400, n), rng.lognormal(12, 1.5, n)
        )

    master, tables = drawn(count), []
    for run in range(runs):
        seen, stray = rng.permutation(count)[: features - features // 20], features // 20
        mz, charge, rt, height = map(np.append, master.take(seen), drawn(stray))
        bend = sum(
            rng.normal(0, drift / k) * np.sin(k * rt / 1500 + rng.uniform(0, 7)) for k in (1, 2, 3)
        )
        rt = (
            rt * rng.normal(1, 0.005)
            + rng.normal(0, drift)
            + bend / 2
            + rng.normal(0, rt_sd, features)
        )
        mz += rng.normal(0, mz_sd / 2) + rng.normal(0, mz_sd, features)
        number = np.append(seen, count + run * stray + np.arange(stray))
        tables.append((Features(mz, charge, rt, height * rng.lognormal(0, 0.3, features)), number))
    return tables
