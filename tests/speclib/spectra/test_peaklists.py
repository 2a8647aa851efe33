import numpy as np
import pytest

from speclib import Spectrum
from tests.builders import lists


def test_a_spectrum_sorts_a_copy_of_its_points():
    mz = np.array([900.0, 800.0])
    spectrum = Spectrum(mz, [1, 2])
    assert (spectrum.mz.tolist(), spectrum.intensity.tolist(), mz[0]) == ([800, 900], [2, 1], 900)


@pytest.mark.parametrize("arrays", [([1, np.nan],), ([-1],), ([1, 2], [1]), ([[1, 2]],)])
def test_arrays_that_are_no_spectrum(arrays):
    with pytest.raises(ValueError):
        Spectrum(*arrays)


def test_tallest_and_take():
    peaks = lists({800: 1, 900: 5, 950: 3}, [], {700: 2}).tallest(2).take(np.array([2, 1, 0]))
    assert (peaks.offsets.tolist(), peaks.mz.tolist()) == ([0, 1, 1, 3], [700, 900, 950])
