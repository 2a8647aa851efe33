import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

import speclib
from speclib import Spectrum
from speclib.cleaning.contaminants import KERATIN
from speclib.cleaning.quality import why_each_poor, why_poor
from speclib.picking.pick import as_peak_list
from speclib.settings import Settings
from tests.builders import LINEAR_MZ, cell_profile, fingerprint

HUMP = 20 + 2000 * np.exp(-(LINEAR_MZ - 2000) / 2500)


def reason(spectrum, preset="biotyping", **chosen):
    settings = Settings.of(chosen, preset=preset)
    return why_poor(as_peak_list(spectrum, settings), settings)


@pytest.mark.parametrize("preset", ["pmf", "zooms", "biotyping", "msms"])
@pytest.mark.parametrize("kind", [None, "profile", "centroid"])
@pytest.mark.parametrize("level", [0, 7.5, -1])
@pytest.mark.parametrize("points", [200, 1857, 30_000])
def test_a_flat_line_has_no_peaks_and_no_signal(preset, kind, level, points):
    flat = Spectrum(np.linspace(2500, 13_000, points), np.full(points, level), kind=kind)
    assert len(as_peak_list(flat, Settings.of(preset=preset))) == 0
    assert reason(flat, preset) == "no signal"


@pytest.mark.parametrize("smoothing", [0, 1, 3, 10])
@pytest.mark.parametrize("noise", ["poisson", "gaussian", "hump"])
def test_noise_is_poor_however_it_was_smoothed(noise, smoothing):
    rng = np.random.default_rng(1)
    heights = {
        "poisson": rng.poisson(50, len(HUMP)),
        "gaussian": rng.normal(0, 5, len(HUMP)),
        "hump": rng.poisson(HUMP),
    }[noise].astype(float)
    if smoothing:
        heights = gaussian_filter1d(heights, smoothing)
    assert reason(Spectrum(LINEAR_MZ, heights)) == "only noise"


def test_white_noise_that_passes_for_a_list_is_poor():
    heights = np.random.default_rng(1).poisson(50, 1857)
    assert reason(Spectrum(np.linspace(2500, 13_000, 1857), heights)) == "only noise"


@pytest.mark.parametrize("smoothing", [0.1, 1, 3, 10])
def test_smoothing_does_not_make_a_good_spectrum_poor(smoothing):
    good = cell_profile(1)
    assert reason(Spectrum(good.mz, gaussian_filter1d(good.intensity, smoothing))) is None


def test_many_clipped_peaks_are_saturation_and_one_is_not():
    good = cell_profile(1)
    clipped = Spectrum(good.mz, good.intensity.clip(max=400))
    assert reason(clipped) == "the detector is saturated"
    assert reason(clipped, min_peaks=0) is None
    assert reason(Spectrum(good.mz, good.intensity.clip(max=0.9 * good.intensity.max()))) is None


def test_a_ladder_is_poor_only_with_little_else():
    ladder = 2500 + 44.026 * np.arange(40)
    proteins = np.random.default_rng(1).uniform(4500, 12_000, 20)
    assert reason(Spectrum(ladder)) == "little but a polymer ladder"
    assert reason(Spectrum(ladder), "zooms") == "no peaks besides contaminants"
    assert reason(Spectrum(np.append(ladder, proteins))) is None


def test_contaminants_do_not_count_as_peaks():
    # The heaviest, 2705.16, is left out: it stays, as it may be the collagen at 2705.25.
    blank = Spectrum([*KERATIN.main[:-1], 1105.58, 1427.7])
    assert reason(blank, "zooms") == "only 2 peaks besides contaminants"


def test_few_peaks_are_poor_for_organisms_alone():
    few = fingerprint(1, peaks=6)
    assert reason(few) == "only 6 peaks"
    assert reason(few, "pmf") is reason(few, "msms") is reason(few, min_peaks=6) is None


@pytest.mark.parametrize("heights", [None, np.zeros(300), np.ones(300)])
@pytest.mark.parametrize("ratios", [None, np.zeros(300)])
def test_a_list_needs_no_intensities_and_no_signal_to_noise(heights, ratios):
    mz = np.random.default_rng(1).uniform(2000, 20_000, 300)
    assert reason(Spectrum(mz, heights, signal_to_noise=ratios)) is None


def test_quality_is_judged_within_the_mass_range():
    good = cell_profile(1)
    assert reason(good, mass_range="3-15kDa") is None
    assert reason(good, mass_range="14000-") == "only noise"
    assert reason(good, mass_range="30000-") == "no peaks in the mass range"


@pytest.mark.parametrize(
    ("path", "preset", "poor"),
    [
        # The plots of these five show a matrix hump with at most two peaks, or nothing.
        ("biotyping-maldirppa/profiles.csv.xz", "biotyping", [24, 26, 27, 86, 87]),
        ("biotyping-four-species/spectra.tar.gz", "biotyping", []),
        ("biotyping-micromass/peaks.csv.gz", "biotyping", []),
        ("biotyping-mixtures/mixture_peaks.csv", "biotyping", []),
        ("biotyping-mixtures/reference_peaks.csv", "biotyping", []),
        ("zooms/pampa_sheep", "zooms", []),
        ("zooms/bacollite", "zooms", []),
    ],
)
def test_real_spectra_are_judged_alike_alone_and_together(data, path, preset, poor):
    settings = Settings.of(preset=preset)
    spectra = [as_peak_list(spectrum, settings) for spectrum in speclib.read(data / path)]
    reasons = why_each_poor(spectra, settings)
    assert [i for i, text in enumerate(reasons) if text] == poor
    assert reasons == [why_poor(spectrum, settings) for spectrum in spectra]
