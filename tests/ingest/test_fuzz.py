import pytest

from benchmarks import fuzz
from speclib import Spectrum

FORMATS = fuzz.formats()


@pytest.mark.parametrize("name", FORMATS)
def test_a_damaged_input_ends_in_spectra_or_an_input_error(name):
    valid = FORMATS[name]
    assert {type(item) for item in fuzz.outcomes(valid.pack(valid.files))} == {Spectrum}
    for files in fuzz.damaged_inputs(valid, count=40, seed=0):
        assert fuzz.outcomes(files)
