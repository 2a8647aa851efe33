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
    read = read_peptidome(source(text), None)
    assert read.readings == {("A", ""): {"AMK": 3.5}, ("B", ""): {}}


def test_time_points_are_kept_apart_and_replicates_are_averaged(source):
    text = "sample,time,replicate,peptide,area\nA,0 h,1,AMK,2\nA,0 h,2,AMK,8\nA,4.0,1,AMK,5\n"
    assert read_peptidome(source(text), None).readings == {
        ("A", "0 h"): {"AMK": pytest.approx(4)},
        ("A", "4"): {"AMK": 5},
    }


def test_retention_times_are_no_time_points(source, caplog):
    text = "peptide,time,area\n" + "".join(f"{'A' * n}K,{n}.5,1\n" for n in range(1, 30))
    assert list(read_peptidome(source(text), None).readings) == [("a", "")]
    assert "differ from peptide to peptide" in caplog.text
