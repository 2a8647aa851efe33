import pytest

from benchmarks.digests import Assay
from benchmarks.proteolysis import write
from speclib import SpeclibError, analyses
from speclib.analyses.proteolysis.courses import read_courses
from speclib.analyses.proteolysis.run_names import parse_run_name

READ = [row[1:] for row in Assay(replicates=3).simulate(0, a={"trypsin": 0.5})]
READ = [row for row in READ if row[1] or not row[0]]  # There is one run at time 0.


def long(heading, name):
    return f"{heading} time peptide intensity", [(name.format(*row), *row[1:]) for row in READ]


def wide(heading, by_time):
    rows = {}
    for replicate, time, peptide, value in READ:
        key = (peptide, time) if by_time else (peptide,)
        rows.setdefault(key, {})[heading.format(replicate, time)] = value
    headings = sorted(set().union(*rows.values()))
    header = " ".join(["peptide time" if by_time else "peptide", *headings])
    return header, [(*key, *map(cells.get, headings)) for key, cells in rows.items()]


@pytest.mark.parametrize(
    "layout",
    [
        ("time peptide intensity", [row[1:] for row in READ]),
        long("replicate", "{0}"),
        long("sample", "rep{0}"),
        long("sample", "digest_{1}h_{0}"),
        long("sample", "S{0}{1}"),
        wide("rep{0}", True),
        wide("Intensity_{0}", True),
        wide("{1}h_{0}", False),
        wide("Intensity_t{1}_R{0}", False),
    ],
)
def test_replicates_are_not_summed_in_any_layout(tmp_path, layout):
    activity, amount = analyses.endopeptidases(write(tmp_path / "a.tsv", *layout), "trypsin")[:2]
    assert (activity["sample"], activity["verdict"]) == ("a", "good")
    assert activity["value"] == pytest.approx(0.5, rel=0.02)
    assert amount["value"] == pytest.approx(1e6, rel=0.1)


def series(source, header, runs):
    text = f"{header},peptide,area\n" + "".join(f"{run},AKM,1\n" for run in runs.split())
    found = read_courses(source(text), None).series
    return [(one.name, one.group, len(set(one.tube_of.values()))) for one in found]


def test_samples_keep_their_own_fits_after_that_of_their_group(source):
    runs = "x,1,0 x,1,1 x,2,0 x,2,1 y,2,0 y,2,1"
    expected = [("x", "x", 2), ("1", "x", 1), ("x 2", "x", 1), ("y 2", "y", 1)]
    assert series(source, "group,sample,time", runs) == expected


@pytest.mark.parametrize("runs", ["x,0 x,1 y,0 y,1", "x_0h,0 x_1h,1 y_0h,0 y_1h,1"])
def test_different_samples_are_not_pooled(source, runs):
    assert series(source, "sample,time", runs) == [("x", "", 1), ("y", "", 1)]


def test_forms_and_charges_are_summed_and_a_copied_row_counts_once(source):
    text = "peptide,z,time,area\nAMK,1,0,1\nAMK,1,0,1\nAMK,2,0,2\nAM(+15.99)K,2,0,4\n"
    assert list(read_courses(source(text), None).readings.values()) == [[("AMK", 7)]]


def test_headings_may_mix_units_but_not_lack_some(source):
    found = read_courses(source("peptide,0,30 min,2 h\nAKM,3,2,1\n"), None)
    assert [run.time for run in found.readings] == [0, 30, 120]
    with pytest.raises(SpeclibError, match="some do not"):
        read_courses(source("peptide,0,30,2 h\nAKM,3,2,1\n"), None)


@pytest.mark.parametrize(
    ("name", "parts"),
    [
        ("control_30min_rep2", ("control", 30, "min", "2")),
        ("T0.5 b", ("", 0.5, "", "b")),
        ("4h WT", ("WT", 4, "h", "")),
        ("Patient 12", ("Patient 12", None, "", "")),
        ("donor2", ("donor2", None, "", "")),
    ],
)
def test_names_of_runs(name, parts):
    assert parse_run_name(name) == parts
