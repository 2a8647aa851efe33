from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import exponnorm

from benchmarks import standards
from benchmarks.calibration.quantify import USUAL, holds, quantify
from benchmarks.labelled_spectra import PAIRS, SHAPES, measure, pattern
from speclib.analyses.standards.peaks import TAILS, Shape
from speclib.spectra.spectrum import Spectrum


def test_a_tail_is_scipys_exponentially_modified_gaussian():
    mz = np.arange(998, 1004, 0.003)
    shape = Shape(0.1, 0.05, np.eye(TAILS)[-1])
    expected = 7 * exponnorm.pdf(mz, 6, 1000.1, 0.05)
    drawn = shape.draw(mz, np.array([1000.0]), np.array([7.0]))[:, 0]
    assert drawn == pytest.approx(expected, abs=1e-3 * expected.max())
    assert 1000 + shape.summit == pytest.approx(mz[expected.argmax()], abs=0.003)


def test_the_real_myoglobin_profile_leaves_under_five_percent(data):
    left = standards.real_residuals("myoglobin", data)
    assert len(left) == 9 and max(left) < 5
    assert max(standards.real_residuals("myoglobin", data, shape="gaussian")) > 14


@pytest.mark.parametrize("name", SHAPES)
def test_intervals_hold_with_shapes_that_the_fit_lacks(name):
    rng = np.random.default_rng(0)
    pair = PAIRS["2H"]
    spots = [measure(pair, [2000, 400], rng, shape=SHAPES[name]) for _ in range(30)]
    rows = quantify(spots, pair.table())
    assert sum(holds(row, "ratio", 5) for row in rows) >= 26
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
