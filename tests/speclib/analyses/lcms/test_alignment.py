import pytest

from benchmarks import lcms
from speclib import analyses


@pytest.mark.parametrize(
    ("options", "noise"),
    [({}, {}), ({"tolerance": "1Da", "rt_tolerance": 600}, {"mz_sd": 0.25, "drift": 120})],
)
def test_nonlinear_drifts_align(tmp_path, options, noise):
    precision, recall, _ = lcms.simulated_alignment(tmp_path, 6, 800, options, **noise)
    assert precision > 0.95 and recall > 0.95


def test_groups_do_not_depend_on_file_order_and_are_stored(feature_tables, tmp_path, library):
    paths = feature_tables([1, 1, 1])
    rows = analyses.align(paths)
    assert rows == analyses.align(paths[::-1]) and rows.figure().data
    library.store(rows)
    assert library.sql("SELECT * EXCLUDE analysis FROM feature_groups") == rows
    assert len(analyses.align(paths, show="matrix")) == rows[-1]["group"]
    line = analyses.align(paths, show="corrections")
    assert all(row["slope_low"] <= row["slope"] <= row["slope_high"] for row in line)


def test_one_run_and_unrelated_runs_are_refused(feature_tables, tmp_path, cli):
    paths = feature_tables([1, 2])
    assert "two or more runs" in cli("lcms", "align", paths[0], status=1).stderr
    assert "nothing in common" in cli("lcms", "align", *paths, status=1).stderr
