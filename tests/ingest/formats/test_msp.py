import pytest

from speclib import InputError, read


def test_a_bad_msp_entry_costs_only_itself(write):
    errors = []
    text = "".join(f"Name: {n}\nNum Peaks: 1\n{peak}\n\n" for n, peak in ("a1", "bx", "c3"))
    path = write(text.replace("\n1\n", "\n1 1\n").replace("\n3\n", "\n3 1\n"))
    assert [s.name for s in read(path, on_error=errors.append)] == ["a", "c"]
    assert [error.line for error in errors] == [7]


@pytest.mark.parametrize(
    "peaks",
    [
        "101.5\t20\n202.5\t30",
        '101.5 20 "b1/0.1"\n202.5 30 "y2 3"',
        "101.5 20 1\n202.5 30 2",
        "101,5 20\n\n202,5 30",
        "101.5,20\n202.5,30",
        "101.5 20; 202.5 30;",
        "(101.5 20) (202.5 30)",
    ],
)
@pytest.mark.parametrize("count", ["", "Num Peaks:\n"])
def test_entries_need_no_count(write, peaks, count):
    spectra = read(write(f"NAME: a\n{count}{peaks}\nNAME: b\nPRECURSORMZ: 300\n{count}{peaks}\n"))
    assert [(s.name, s.precursor_mz) for s in spectra] == [("a", None), ("b", 300)]
    assert all((s.mz.tolist(), s.intensity.tolist()) == ([101.5, 202.5], [20, 30]) for s in spectra)


def test_one_entry_without_a_count_is_told_from_a_list_with_a_title(write):
    text = "Name: a\n101.5 20\n202.5 30\n"
    assert [read(write(text, name))[0].name for name in ("x.msp", "x.txt")] == ["a", "x"]


def test_only_some_entries_may_have_counts(write):
    text = (
        "Name: a\n1 2\n3 4\n\nName: b\nComment: run\n2 of 3\nMW: 5\nNum Peaks: 1\n5 6\nName: c\n7 8"
    )
    assert [s.mz.tolist() for s in read(write(text))] == [[1, 3], [5], [7]]


@pytest.mark.parametrize(
    ("peaks", "cause"),
    [("101 20 1 0\n202 30 1 0", "one peak or several"), ("101 x\n202 30", "line 2.*not a peak")],
)
def test_doubtful_lines_without_a_count_are_refused(write, peaks, cause):
    with pytest.raises(InputError, match=cause):
        read(write(f"Name: a\n{peaks}\nName: b\n1 2\n", "x.msp"))


@pytest.mark.parametrize("time", ["1.5", "1.5 min", "90 sec", "90000 ms", "0.025h"])
def test_times_are_read_in_their_unit(write, time):
    path = write(f"Name: a\nRetentionTime: {time}\nNum Peaks: 1\n1 2\n")
    assert read(path)[0].retention_time == pytest.approx(90)
