import pytest

from speclib.analyses.proteolysis.courses import read_courses
from speclib.errors import InputError


def times_read(source, cells):
    text = "time\tpeptide\tarea\n" + "".join(f"{cell}\tAMK\t2\n" for cell in cells)
    return [run.time for run in read_courses(source(text), None).readings]


@pytest.mark.parametrize(
    ("cells", "times"),
    [(["0h", "0.5h", "4 h"], [0, 0.5, 4]), (["0", "30 min", "2 h"], [0, 30, 120])],
)
def test_times_may_give_their_unit(source, cells, times):
    assert times_read(source, cells) == times


@pytest.mark.parametrize("cells", [["30", "2 h"], ["-1h", "2h"], ["1h 30min", "2h"]])
def test_unclear_times_are_refused(source, cells):
    with pytest.raises(InputError):
        times_read(source, cells)


def test_groups_that_differ_only_in_case_are_named(source, caplog):
    read_courses(source("group,time,peptide,area\nCtrl,0,AMK,2\nctrl,1,AMK,1\n"), None)
    assert "'Ctrl' and 'ctrl'" in caplog.text
