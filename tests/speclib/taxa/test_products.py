import numpy as np
import pytest
from scipy.sparse import csr_array

from speclib.spectra.tolerance import Tolerance
from speclib.taxa import vectors
from speclib.taxa.answers import highest
from speclib.taxa.products import products_in_runs
from tests.builders import lists

TOLERANCES = [Tolerance.parse("2000ppm"), Tolerance.parse("3Da")]


def test_products_are_those_of_dense_matrices():
    rng = np.random.default_rng(0)
    rows = (rng.random((12, 40)) * (rng.random((12, 40)) < 0.2)).astype(np.float32)
    table = rng.random((40, 300), dtype=np.float32)
    expected = (rows @ table).reshape(4, 3, 300).swapaxes(0, 1)
    np.testing.assert_allclose(products_in_runs(csr_array(rows), table, 3), expected, rtol=1e-5)


@pytest.mark.parametrize("tolerance", TOLERANCES)
def test_drifted_vectors_are_those_of_shifted_lists(tolerance):
    rng = np.random.default_rng(0)
    peaks = lists(*(sorted(rng.uniform(3000, 3400, count)) for count in (25, 0, 3)))
    bins = vectors.occupied_bins(lists(sorted(rng.uniform(3050, 3350, 12))), tolerance)
    drifts = np.linspace(-4000, 4000, 9)
    found = vectors.as_drifted_vectors(peaks, tolerance, bins, None, drifts).toarray()
    for place, ppm in enumerate(drifts):
        expected = vectors.as_vectors(peaks.shifted(np.full(3, ppm)), tolerance, bins).toarray()
        np.testing.assert_allclose(found[place :: len(drifts)], expected, atol=1e-5)
    assert found.any()


def test_a_moved_row_is_interpolated():
    bins = np.array([100, 101, 102, 103, 110, 111, 112])
    rows = np.random.default_rng(0).random((2, len(bins)), dtype=np.float32)
    found = vectors.moved(rows, TOLERANCES[0], bins, np.array([700.0, -1300.0]))
    expected = [np.interp(bins - 0.7, bins, rows[0]), np.interp(bins + 1.3, bins, rows[1])]
    np.testing.assert_allclose(found, expected, rtol=1e-5)


def test_the_highest_are_those_of_a_stable_sort():
    scores = np.random.default_rng(0).integers(50, size=500).astype(float)
    assert highest(scores, 16).tolist() == np.argsort(-scores, kind="stable")[:16].tolist()
