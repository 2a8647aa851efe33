import numpy as np
import pytest

from speclib.taxa.markers.deamidation import Deamidation, mean_deamidation, measure_deamidation

# Of C47 H77 N16 O15, worked out from the abundances of the heavy isotopes.
PATTERN = [1, 0.583, 0.198, 0.049, 0.010]


def profile(share, seed, height=1000.0, resolution=10_000):
    mz = np.arange(1080, 1130, 0.02)
    intensity = 200 + np.random.default_rng(seed).normal(0, 10, len(mz))
    for start, amount in ((1105.5749, 1 - share), (1106.5589, share)):
        for k, abundance in enumerate(PATTERN):
            error = (mz - start - 1.0028 * k) / (1106 / resolution / 2.355)
            intensity += height * amount * abundance * np.exp(-(error**2) / 2)
    return mz, intensity


@pytest.mark.parametrize("resolution", [4000, 15_000])
@pytest.mark.parametrize("share", [0, 0.2, 0.5, 0.9, 1])
def test_a_known_deamidation_is_measured(share, resolution):
    measured = measure_deamidation(*profile(share, 0, 3000, resolution))
    assert measured.share == pytest.approx(share, abs=0.015) and measured.sd < 0.03


def test_the_uncertainty_covers_the_error_of_weak_patterns():
    shares, sds = np.array([measure_deamidation(*profile(0.3, k, 300)) for k in range(100)]).T
    assert np.mean(np.abs(shares - 0.3) < 2 * sds) >= 0.9
    assert np.median(sds) < 2 * shares.std()


def test_noise_and_unresolved_peaks_give_no_value():
    assert measure_deamidation(*profile(0.3, 0, height=0)) is None
    assert measure_deamidation(*profile(0.3, 0, resolution=800)) is None


def test_replicates_that_disagree_widen_the_uncertainty():
    mean = mean_deamidation([Deamidation(0.1, 0.01), Deamidation(0.3, 0.01)])
    assert mean == pytest.approx((0.2, 0.1))
