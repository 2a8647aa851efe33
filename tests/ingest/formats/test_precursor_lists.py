import pytest

from speclib import read


def about(spectrum):
    return spectrum.name, spectrum.precursor_mz, spectrum.charge, spectrum.mz.tolist()


@pytest.mark.parametrize(
    ("name", "content", "expected"),
    [
        ("a.pkl", "500.5 99 2\n100.1 5\n200.2 6\n", ("a", 500.5, 2, [100.1, 200.2])),
        ("a.dta", "1000.0 2\n100.1 5\n", ("a", pytest.approx(500.50364), 2, [100.1])),
        ("a.ms2", "H x\nS 7 7 500.5\nZ 2 1000\n100.1 5\n", ("a", 500.5, 2, [100.1])),
        (
            "a",
            "Name: PEK/2\nComment: Parent=187.1\nNum peaks: 2\n1 2; 3 4\n",
            ("PEK/2", 187.1, 2, [1, 3]),
        ),
    ],
)
def test_precursors(write, name, content, expected):
    assert list(map(about, read(write(content, name)))) == [expected]
