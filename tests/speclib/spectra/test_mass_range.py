import math

import pytest

from speclib.spectra.mass_range import MassRange


@pytest.mark.parametrize(
    ("typed", "ends"),
    [
        ("3000-15000", (3000, 15_000)),
        ("3,000 \u2013 15,000 Da", (3000, 15_000)),
        ("m/z 3000 to 15000", (3000, 15_000)),
        ("3-15kDa", (3000, 15_000)),
        ("2,5 KDA - 15 KDA", (2500, 15_000)),
        ("800Da-4kDa", (800, 4000)),
        ("3000-", (3000, math.inf)),
        ("3kDa-", (3000, math.inf)),
        ("-15000", (0, 15_000)),
        ((3000, None), (3000, math.inf)),
        ([3000.5, 15_000], (3000.5, 15_000)),
        ("None", (0, math.inf)),
    ],
)
def test_a_range_as_typed_and_as_stored(typed, ends):
    parsed = MassRange.parse(typed)
    assert parsed == MassRange(*ends) == MassRange.parse(str(parsed))


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("3000", "not a range"),
        ("-", "not a range"),
        ("1-2-3", "not a range"),
        ("15000-3000", "lower mass"),
        ("3-15", "For kDa"),
        ("3.000-15.000", "For kDa"),
    ],
)
def test_an_unclear_range_is_refused(typed, cause):
    with pytest.raises(ValueError, match=cause):
        MassRange.parse(typed)
