import numpy as np
import pytest

import speclib
from speclib.picking.pick import as_peak_list
from speclib.picking.sampling import kind_of, true_kind
from speclib.settings import Settings
from speclib.spectra.spectrum import Consensus, Spectrum
from tests.builders import cell_profile, fingerprint, write_mgf

CENTRES = np.linspace(3100, 4900, 12)


def trace():
    """Twelve peaks, sampled at even steps of the time of flight."""
    mz = np.linspace(3000**0.5, 5000**0.5, 6000) ** 2
    height = 1000 * np.exp(-0.5 * ((mz[:, None] - CENTRES) / 3) ** 2).sum(axis=1)
    return mz, np.random.default_rng(0).poisson(height + 0.01).astype(float)


@pytest.mark.parametrize("decimals", [0, 1, 4])
@pytest.mark.parametrize("least", [0, 1])
def test_a_trace_written_as_mgf_is_picked_with_one_warning(tmp_path, caplog, decimals, least):
    mz, height = trace()
    kept = height >= least
    spectra = [Spectrum(mz[kept].round(decimals), height[kept], name) for name in "abc"]
    read = speclib.read(write_mgf(tmp_path / "traces.mgf", spectra))
    assert [spectrum.kind for spectrum in read] == ["profile"] * 3
    assert len(caplog.records) == 1 and "traces.mgf" in caplog.text
    peaks = as_peak_list(read[0], Settings.of(preset="biotyping"))
    assert np.sort(peaks.mz[np.argsort(-peaks.intensity)[:12]]) == pytest.approx(CENTRES, abs=1)


@pytest.mark.parametrize("peaks", [8, 60, 3000])
def test_scattered_peaks_are_no_profile(peaks):
    listed = fingerprint(1, peaks)
    assert true_kind(Spectrum(listed.mz, listed.intensity, kind="profile")) == "centroid"


def test_dense_lists_stay_lists():
    rng = np.random.default_rng(0)
    bins = np.arange(2000, 20_000, 3.0)
    lists = [
        (bins, rng.lognormal(3, 1, len(bins)) * (rng.random(len(bins)) < 0.03)),
        (np.arange(50.0, 450), rng.lognormal(3, 1, 400)),
        (rng.uniform(300, 2000, 30_000), rng.lognormal(3, 1, 30_000)),
    ]
    for charge in (1, 2, 3, 12):
        isotopes = rng.uniform(900, 4000, (60, 1)) + 1.00335 / charge * np.arange(7)
        heights = rng.lognormal(3, 1, (60, 1)) * [30, 70, 100, 90, 60, 30, 10]
        lists.append((isotopes.ravel(), heights.ravel()))
    assert {true_kind(Spectrum(*each, kind="centroid")) for each in lists} == {"centroid"}
    assert {kind_of(Spectrum(*each)) for each in lists[:3]} == {"centroid"}


def test_an_exported_entry_is_never_picked(tmp_path, caplog):
    profile = cell_profile(0)
    ones = np.ones(len(profile))
    entry = Spectrum(profile.mz, profile.intensity, consensus=Consensus(1, ones, ones, ones))
    (read,) = speclib.read(write_mgf(tmp_path / "entry.mgf", [entry]))
    assert read.kind == "centroid" and not caplog.records


def test_real_files_that_tell_the_truth_are_believed(data, caplog):
    inputs = ["formats/mzml", "formats/mzxml", "formats/mgf", "msms/casanovo", "lcms/small"]
    read = speclib.read([data / name for name in inputs], on_error=lambda error: None)
    assert len(read) > 400 and "is given as" not in caplog.text


@pytest.mark.parametrize("repeat", [14.016, 22.013, 44.026, 74.019])
@pytest.mark.parametrize("scatter", [0, 0.2])
def test_a_polymer_stays_a_list(repeat, scatter):
    mz = 9000 + repeat * np.arange(260)
    height = np.exp(-(((np.arange(260) - 110) / 50) ** 2)) + 0.001
    height *= np.random.default_rng(0).lognormal(0, scatter, 260)
    assert true_kind(Spectrum(mz, height, kind="centroid")) == "centroid"


def test_a_trace_with_steps_as_wide_as_a_polymers_is_still_one():
    mz = np.arange(20_000, 80_000, 20.0)
    height = np.exp(-0.5 * ((mz[:, None] - [33_200, 44_300, 66_400]) / 50) ** 2).sum(axis=1)
    assert true_kind(Spectrum(mz, height, kind="centroid")) == "profile"
