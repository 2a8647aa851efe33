import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from speclib.picking import filters
from speclib.picking.faults import _running_quantile


@given(st.sampled_from([1, 2, 16, 17, 300, 2500]), st.integers(1, 400), st.floats(0.3, 100))
def test_the_filters_are_those_of_scipy(count, span, sd):
    values = np.random.default_rng(span).normal(size=count)
    span = min(span, count)
    assert np.allclose(filters.gaussian(values, sd), ndimage.gaussian_filter1d(values, sd))
    assert np.allclose(filters.running_mean(values, span), ndimage.uniform_filter1d(values, span))
    assert np.array_equal(filters.opening(values, span), ndimage.grey_opening(values, span))


@pytest.mark.parametrize("count", [1, 2, 33, 500])
@pytest.mark.parametrize("share", [0.1, 0.5])
def test_the_quantile_of_one_block_is_that_of_numpy(count, share):
    values = np.random.default_rng(count).normal(size=count)
    assert np.allclose(_running_quantile(values, share, 1), np.quantile(values, share))
