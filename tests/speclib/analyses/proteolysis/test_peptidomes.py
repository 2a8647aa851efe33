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


@pytest.mark.parametrize("heading", ["Time (h)", "Time point", "day", "Visit", "time_min"])
def test_time_points_are_not_summed_under_any_usual_heading(source, heading):
    read = read_peptidome(source(f"{heading},peptide,area\n0,AMK,2\n4,AMK,8\n"), None)
    assert read.readings == {("a", "0"): {"AMK": 2}, ("a", "4"): {"AMK": 8}}


@pytest.mark.parametrize(("heading", "warns"), [("fraction", True), ("charge", False)])
def test_the_parts_of_one_reading_are_summed(source, caplog, heading, warns):
    read = read_peptidome(source(f"{heading},peptide,area\n1,AMK,2\n2,AMK,8\n"), None)
    assert read.readings == {("a", ""): {"AMK": 10}} and ("are summed" in caplog.text) == warns


@pytest.mark.parametrize("heading", ["Stage", "Hrs post dose"])
def test_time_points_are_not_summed_under_an_unknown_heading(source, caplog, heading):
    read = read_peptidome(source(f"{heading},peptide,area\n0,AMK,2\n4,AMK,8\n"), None)
    assert read.readings == {("a", "0"): {"AMK": 2}, ("a", "4"): {"AMK": 8}}
    assert f"differ in '{heading}'" in caplog.text


@pytest.mark.parametrize("floors", [(5, 5), (5, 7)])
def test_a_floor_is_no_reading(source, caplog, floors):
    rows = [
        f"{sample},{'A' * n}K,{100 + n if n > 20 else floor}\n"
        for sample, floor in zip("xy", floors, strict=True)
        for n in range(1, 31)
    ]
    read = read_peptidome(source("sample,peptide,area\n" + "".join(rows)), None)
    assert [sorted(own.values()) for own in read.readings.values()] == [[*range(121, 131)]] * 2
    assert "missing: 40 values" in caplog.text


def test_groups_and_replicates_stand_in_for_samples(source):
    text = "group,replicate,peptide,area\nx,1,AMK,2\nx,2,AMK,8\ny,1,AMK,5\n"
    read = read_peptidome(source(text), None)
    assert read.groups == {"x 1": "x", "x 2": "x", "y 1": "y"}
    assert [own["AMK"] for own in read.readings.values()] == [2, 8, 5]
