import numpy as np
import pytest

from speclib.cleaning.families import find_family
from speclib.settings import Settings
from speclib.simulation.archive import Lab
from speclib.simulation.proteome import random_peptide_masses
from speclib.spectra.peaklists import PeakLists
from speclib.spectra.spectrum import Spectrum

FAMILY = np.array([900.5, 1200.6, 1500.7, 1800.9, 2400.2])
PEPTIDES = [1000.5, 1350.7, 2000.0]


def removed(mz, calibrated):
    peaks = PeakLists.of([Spectrum(np.sort(mz), None, "a")])
    return peaks.mz[find_family(peaks, np.array([calibrated]), FAMILY, Settings())].tolist()


def test_a_lone_peak_at_a_familys_mass_stays():
    assert removed([*PEPTIDES, 1200.6], calibrated=True) == []
    assert removed([*PEPTIDES, *FAMILY[1:]], calibrated=True) == FAMILY[1:].tolist()


def test_a_family_is_found_at_a_drift_only_without_calibration():
    drifted = FAMILY * (1 + 250e-6)
    assert removed([*PEPTIDES, *drifted], calibrated=False) == drifted.tolist()
    assert removed([*PEPTIDES, *drifted], calibrated=True) == []


@pytest.mark.parametrize("calibrated", [True, False])
@pytest.mark.parametrize("masses", [4, 25])
def test_few_spectra_without_the_family_lose_peaks(calibrated, masses):
    peaks = Lab(100, 100, seed=2).run(2000).peaks
    family = np.sort(random_peptide_masses(masses, np.random.default_rng(3)))
    found = find_family(peaks, np.full(2000, calibrated), family, Settings())
    assert (peaks.total(found) > 0).mean() < 0.02
