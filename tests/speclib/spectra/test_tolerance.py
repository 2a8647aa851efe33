import numpy as np
import pytest

from speclib.errors import SettingError
from speclib.spectra.tolerance import Tolerance


@pytest.mark.parametrize(
    ("typed", "meant"),
    [("50ppm", "50ppm"), (" 50 PPM", "50ppm"), ("0,2 da", "0.2Da"), (".5Da", "0.5Da")],
)
def test_spellings(typed, meant):
    assert str(Tolerance.parse(typed)) == meant


@pytest.mark.parametrize("typed", ["50", "ppm", "-5ppm", "0Da", "1e9ppm", "1,000ppm", "nanDa", 50])
def test_nonsense_is_refused(typed):
    with pytest.raises(SettingError):
        Tolerance.parse(typed)


@pytest.mark.parametrize(("typed", "edge"), [("0.2Da", 1000.2), ("50ppm", 1000.05)])
def test_the_tolerance_is_the_widest_difference_that_matches(typed, edge):
    low, high, beyond = Tolerance.parse(typed).scale(np.array([1000, edge, edge + 1e-4]))
    assert high - low <= 1 < beyond - low
