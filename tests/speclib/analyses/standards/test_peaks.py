from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import exponnorm

from benchmarks import standards
from benchmarks.calibration.quantify import USUAL, holds, quantify
from benchmarks.labelled_spectra import PAIRS, SHAPES, measure, pattern, signal_of
from speclib.analyses.standards.peaks import TAILS, Shape
from speclib.spectra.spectrum import Spectrum


def test_a_tail_is_scipys_exponentially_modified_gaussian():
    mz = np.arange(998, 1002, 0.003)
    shape = Shape(0.1, 0.05, np.eye(TAILS)[-1])
    expected = 7 * exponnorm.pdf(mz, 6, 1000.1, 0.05)
    drawn = shape.draw(mz, np.array([1000.0]), np.array([7.0]))[:, 0]
    assert drawn == pytest.approx(expected, abs=1e-3 * expected.max())
    assert 1000 + shape.summit == pytest.approx(mz[expected.argmax()], abs=0.003)


def test_the_real_myoglobin_profile_leaves_under_five_percent(data):
    left = standards.real_residuals("myoglobin", data)
    assert len(left) == 9 and max(left[:8]) < 3.5
    assert left[8] < 5.5  # It overlaps a peptide that is five times as tall.
    assert max(standards.real_residuals("myoglobin", data, shape="gaussian")) > 14


@pytest.mark.parametrize("name", SHAPES)
def test_intervals_hold_with_shapes_that_the_fit_lacks(name):
    rng = np.random.default_rng(0)
    pair = PAIRS["2H"]
    spots = [measure(pair, [2000, 400], rng, shape=SHAPES[name]) for _ in range(15)]
    rows = quantify(spots, pair.table())
    assert sum(holds(row, "ratio", 5) for row in rows) >= 13
    assert np.median([row["ratio_high"] / row["ratio_low"] for row in rows]) < 1.15
    assert np.median([row["area"] for row in rows]) == pytest.approx(2000, rel=0.02)


@pytest.mark.parametrize("method", ["em", "height", "riemann"])
def test_the_other_methods_allow_for_tails_and_purity(method):
    rng = np.random.default_rng(0)
    spot = measure(USUAL, [4000, 2000], rng, purity=0.97, shape=SHAPES["log-normal"])
    assert quantify(spot, USUAL.table(), method=method)[0]["ratio"] == pytest.approx(2, rel=0.03)


def test_clipped_tops_are_left_out_and_flagged():
    spot = measure(USUAL, [3000, 500], np.random.default_rng(0))
    clipped = replace(spot, intensity=np.minimum(spot.intensity, spot.intensity.max() / 2))
    (row,) = quantify(clipped, USUAL.table())
    assert row["flags"] == "clipped" and row["ratio"] == pytest.approx(6, rel=0.04)


def test_a_detector_that_loses_small_peaks_is_flagged_and_widens_the_interval():
    spot = measure(USUAL, [200, 1000], np.random.default_rng(0))
    lost = 250 * (1 - np.exp(-np.maximum(spot.intensity - 60, 0) / 600))
    (row,) = quantify(replace(spot, intensity=spot.intensity - lost), USUAL.table())
    assert row["ratio"] < 0.18 and row["flags"] == "not linear" and holds(row, "ratio", 0.2)


@pytest.mark.parametrize("distance", [-1.4, -1.2, -0.6, 0.5])
def test_a_neighbour_between_the_isotopes_is_flagged(distance):
    mz = np.arange(1155, 1180, 0.02)
    y = signal_of(mz, USUAL, [1000, 500], 0.99, SHAPES["power-law tail"], 0.07)
    y += signal_of(mz, USUAL, [300, 0], 1, SHAPES["Gaussian"], 0.07, distance)
    y += np.random.default_rng(0).normal(50, 3, len(mz))
    assert "contaminated" in quantify(Spectrum(mz, y, kind="profile"), USUAL.table())[0]["flags"]


def test_an_ion_may_lie_a_few_ppm_off_its_partner():
    mz = np.arange(1155, 1180, 0.01)
    y = np.random.default_rng(0).normal(50, 3, len(mz))
    for areas, shift in (([500, 0], 0), ([0, 500], 0.008)):
        y += signal_of(mz, USUAL, areas, 0.99, SHAPES["Gaussian"], 0.04, shift)
    (row,) = quantify(Spectrum(mz, y, kind="profile"), USUAL.table())
    assert row["residual_percent"] < 1 and row["ratio"] == pytest.approx(1, abs=0.005)


def test_a_background_peak_at_every_dalton_is_no_peptide():
    mono = pattern(USUAL.sequence)[0][0]
    mz = np.arange(mono - 40, mono + 50, 0.01)
    rng = np.random.default_rng(0)
    nearest = np.rint((mz - mono) / 1.0005).astype(int)
    heights = rng.gamma(4, 25, 100)[nearest]
    y = heights * np.exp(-0.5 * ((mz - mono - 1.0005 * nearest) / 0.06) ** 2)
    spectrum = Spectrum(mz, y + rng.normal(50, 2, len(mz)), kind="profile")
    assert quantify(spectrum, USUAL.table())[0]["flags"] == "absent, standard absent"


@pytest.mark.parametrize("factor", [1e-9, 1e12])
def test_the_unit_of_intensity_does_not_matter(factor):
    spot = measure(USUAL, [900, 300], np.random.default_rng(0), shape=SHAPES["shouldered"])
    one, other = quantify([spot, replace(spot, intensity=spot.intensity * factor)], USUAL.table())
    for column in ("ratio", "ratio_low", "purity_percent"):
        assert other[column] == pytest.approx(one[column], rel=1e-4)
    assert other["flags"] == one["flags"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("level", [0.0, 7.0])
def test_a_flat_line_has_nothing_in_it(level):
    mz = np.arange(1100, 1200, 0.02)
    (row,) = quantify(Spectrum(mz, np.full(len(mz), level), kind="profile"), USUAL.table())
    assert row["flags"] == "absent, standard absent" and row["ratio"] is None
