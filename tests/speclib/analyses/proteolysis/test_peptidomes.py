import pytest

from speclib.analyses.proteolysis.peptidomes import read_peptidome


@pytest.mark.parametrize(
    "text",
    [
        "Sample;Protein;Peptide;Area\nA;p;K.AMK.L;1,5\nA;q;K.AMK.L;1,5\nA;p;AM(+15.99)K;2\nB;p;AMK;0\n",
        "Sequence\tIntensity\tIntensity A\tIntensity B\nAMK\t3.5\t3.5\t\n",
    ],
)
def test_exports_are_read(source, text):
    read = read_peptidome(source(text), False, None)
    assert read.readings == {("A", 0): {"AMK": 3.5}, ("B", 0): {}}
