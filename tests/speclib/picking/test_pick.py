import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import poisson

import speclib
from speclib import Spectrum
from speclib.picking.pick import as_peak_list
from speclib.picking.sampling import kind_of
from speclib.settings import PRESETS, Settings
from speclib.simulation.profiles import simulate_profile
from speclib.simulation.scoring import nearest_errors
from tests.builders import fingerprint

RNG = np.random.default_rng


def as_it_is(mz, intensity):
    return mz, intensity


def unevenly(mz, intensity):
    kept = RNG(0).random(len(mz)) < 0.7
    return mz[kept], intensity[kept]


def without_zeros(mz, intensity):
    above = np.round(intensity - 40 - 400 * np.exp(-(mz - 800) / 500) - 8)
    return mz[above > 0], above[above > 0]


def rounded(mz, intensity):
    return mz.round(3), intensity * 1e-5


def patterns(peptides, noise=1.0):
    """A profile with Poisson isotope patterns, which owe nothing to our own model."""
    mz = np.arange(800, 4000, 0.02)
    intensity = RNG(0).normal(50, noise, len(mz))
    for mono, height in peptides.items():
        for k in range(9):
            peak = np.exp(-0.5 * ((mz - mono - 1.003 * k) / (mono / 30_000)) ** 2)
            intensity += height * poisson.pmf(k, mono / 1750) * peak
    return Spectrum(mz, intensity)


@pytest.mark.parametrize("saved", [as_it_is, unevenly, without_zeros, rounded])
@pytest.mark.parametrize("resolution", [6000, 15_000])
def test_simulated_peptides_are_found_at_the_right_isotope(saved, resolution):
    errors, false = [], []
    for seed in range(100, 110):
        spectrum, mz, clear = simulate_profile(seed, resolution=resolution)
        found = as_peak_list(Spectrum(*saved(spectrum.mz, spectrum.intensity)), Settings())
        errors.extend(np.abs(nearest_errors(found.mz, mz[clear > 10])))
        false.extend(np.abs(nearest_errors(mz, found.mz)) > 100)
    assert np.mean(np.array(errors) < 30) >= 0.95 and np.median(errors) < 5
    assert np.mean(false) < 0.1


def test_signal_to_noise_and_mass_error_mean_what_they_say():
    ratios, z = [], []
    for seed in range(20):
        spectrum, mz, clear = simulate_profile(seed, peptides=20)
        found = as_peak_list(spectrum, Settings())
        mz, clear = mz[clear > 6], clear[clear > 6]
        nearest = np.abs(found.mz[:, None] - mz).argmin(axis=0)
        ratios.extend(found.signal_to_noise[nearest] / clear)
        z.extend(np.abs(found.mz[nearest] - mz) / found.mz_error[nearest])
    assert np.median(ratios) == pytest.approx(1, abs=0.1)
    assert np.mean(np.array(z) < 2) > 0.85 and np.median(z) > 0.3


@pytest.mark.parametrize("noise", [0, 1])
def test_overlaps_come_apart_and_the_tallest_peak_is_not_taken_for_the_first(noise):
    peptides = {
        1000.5: 500,
        1002.52: 400,
        1500.7: 500,
        1501.685: 500,
        1800.9: 600,
        1801.4: 300,
        3600.8: 900,
    }
    assert as_peak_list(patterns(peptides, noise), Settings()).mz == pytest.approx(
        list(peptides), rel=8e-6
    )


def test_noise_and_spikes_are_no_peptides():
    blank = patterns({})
    blank.intensity[[5000, 70_000]] += 30
    assert not len(as_peak_list(blank, Settings()))


@pytest.mark.parametrize("preset", PRESETS)
def test_linear_spectra_get_the_picker_for_broad_peaks(preset):
    mz, centres = np.linspace(45, 141, 20_000) ** 2, np.array([3000.0, 5380, 5420, 9740, 15_000])
    humps = 2000 * np.exp(-0.5 * ((mz[:, None] / centres - 1) / 8e-4) ** 2).sum(axis=1)
    counts = RNG(0).poisson(humps + 100 + 3e6 / mz).astype(float)
    found = as_peak_list(Spectrum(mz, counts), Settings.of(preset=preset))
    assert found.mz[found.signal_to_noise > 10] == pytest.approx(centres, rel=1e-4)


@given(
    st.integers(0, 99),
    st.integers(0, 400),
    st.sampled_from([1e-9, 0.02, 1, 300]),
    st.sampled_from(list(PRESETS)),
)
def test_any_profile_can_be_picked(seed, points, step, preset):
    rng = RNG(seed)
    mz = seed * 50 + np.cumsum(rng.integers(0, 3, points) * step)
    intensity = (rng.standard_cauchy(points) * 10.0 ** rng.integers(-3, 9)).round()
    found = as_peak_list(Spectrum(mz, intensity, kind="profile"), Settings.of(preset=preset))
    assert found.kind == "centroid" and (found.intensity > 0).all()


def test_peak_lists_are_not_taken_for_profiles():
    rng = RNG(0)
    isotopes = (fingerprint(1, 80).mz[:, None] + 1.003 * np.arange(5)).ravel()
    lists = [
        fingerprint(1, 1000),
        Spectrum(isotopes, np.tile([60, 100, 80, 40, 10], 80) * rng.lognormal(0, 0.1, 400)),
        Spectrum(
            800 + 1.0005 * np.arange(2500) + rng.normal(0, 0.02, 2500), rng.lognormal(3, 1, 2500)
        ),
        Spectrum(800 + 44.026 * np.arange(40), np.hanning(42)[1:-1]),
        Spectrum(np.arange(1000, 1500, 2.0), rng.lognormal(3, 1, 250)),
    ]
    assert {kind_of(spectrum) for spectrum in lists} == {"centroid"}


def test_the_points_agree_with_what_real_files_say_of_themselves(data):
    folders = [data / "formats" / name for name in ("mzml", "mzxml", "mgf", "bruker")]
    said = [s for s in speclib.read(folders, on_error=lambda error: None) if s.kind and len(s) > 50]
    agree = [kind_of(Spectrum(s.mz, s.intensity)) == s.kind for s in said]
    assert len(agree) > 100 and np.mean(agree) > 0.97
    assert {kind_of(s) for s in speclib.read(data / "zooms/pampa_sheep")} == {"centroid"}


def test_raw_myoglobin_is_identified(data):
    folder = data / "pmf-known-proteins"
    rows = speclib.pmf(
        folder / "myoglobin_500fmol_profile.csv.gz", folder / "proteins.fasta", peptides=True
    )
    assert {row["accession"] for row in rows} == {"P68082"}
    assert len({row["sequence"] for row in rows if row["sequence"]}) >= 13


def test_our_peaks_are_among_the_centroids_of_openms(data):
    profile, theirs = speclib.read(sorted((data / "profile-calibrant-openms").glob("*.mzML.gz")))
    ours = as_peak_list(profile, Settings())
    clear = ours.mz[ours.signal_to_noise > 15]
    assert len(clear) >= 5 and np.abs(nearest_errors(theirs.mz, clear)).max() < 30
    assert np.abs(nearest_errors(clear, np.array([1296.685, 2465.198]))).max() < 35
