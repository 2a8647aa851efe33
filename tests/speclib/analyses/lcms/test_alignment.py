from collections import defaultdict
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import lcms
from benchmarks.lcms_ion_trap import DESIGNS, Design, tables, write
from speclib import analyses
from speclib.analyses.lcms import alignment, matching
from speclib.analyses.lcms.features import Features
from speclib.analyses.lcms.pairs import Pairs, Window
from speclib.errors import SettingError
from speclib.spectra.tolerance import Tolerance

SMALL = Design(features=400, shared=100)


def runs_of(design, seed):
    return [run for run, _ in tables(design, seed)]


def shared_groups(rows):
    """Return each group of two or more, as the set of its members' runs and masses."""
    groups = defaultdict(set)
    for row in rows:
        groups[row["group"]].add((row["run"], row["mz"]))
    return {frozenset(group) for group in groups.values() if len(group) > 1}


@pytest.mark.parametrize(
    ("options", "noise"),
    [
        ({}, {}),
        ({"method": "mixture"}, {}),
        ({"tolerance": "1Da", "rt_tolerance": 600}, {"mz_sd": 0.25, "drift": 120}),
    ],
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


def test_one_run_is_refused(feature_tables, cli):
    assert "two or more runs" in cli("lcms", "align", *feature_tables([1]), status=1).stderr


@pytest.mark.parametrize("name", ["150 of 1,200 shared", "bent by 150 s", "all at once"])
def test_ion_trap_runs_align_better_than_by_a_plain_assignment(tmp_path, name):
    sets = [tables(DESIGNS[name], seed) for seed in (7, 8)]
    precision, recall, peer_precision, peer_recall, *_ = lcms.beside_the_peer(tmp_path, sets)
    assert precision > 1.3 * peer_precision and recall > max(peer_recall, 0.7)


def test_the_probability_is_the_share_of_pairs_that_are_right(tmp_path):
    made = tables(Design(features=2000, shared=400), 3)
    rows = analyses.align(write(tmp_path, [run for run, _ in made]), tolerance="1.5Da")
    ions = defaultdict(set)
    for row in rows:
        ions[row["group"]].add(made[int(row["run"])][1][row["row"]])
    paired = [row for row in rows if row["probability"] is not None]
    assert len(paired) == 2 * len(shared_groups(rows))
    for is_sure in (True, False):
        own = [row for row in paired if (row["probability"] > 0.6) == is_sure]
        right = np.mean([len(ions[row["group"]]) == 1 for row in own])
        assert right == pytest.approx(np.mean([row["probability"] for row in own]), abs=0.08)


def test_a_least_probability_keeps_only_the_surer_pairs(tmp_path, cli):
    paths = write(tmp_path, runs_of(SMALL, 1))
    usual, sure = (
        analyses.align(paths, tolerance="1.5Da", min_probability=least) for least in (None, 0.8)
    )
    assert shared_groups(sure) < shared_groups(usual)
    assert min(row["probability"] or 1 for row in sure) >= 0.8
    said = cli("lcms", "align", *paths, "--tolerance", "1.5Da", "--min-probability", "0.8").stderr
    assert f"Grouped {2 * len(shared_groups(sure))} of 800 features" in said


def test_unrelated_runs_get_a_warning_and_no_groups(feature_tables, cli, caplog):
    paths = feature_tables([1, 2])
    assert "run0, run1: nothing in common" in cli("lcms", "align", *paths).stderr
    assert not shared_groups(analyses.align(paths))
    lines = analyses.align(paths, show="corrections")
    assert {(row["offset"], row["pairs"], row["reference"]) for row in lines} == {(None, 0, None)}


@pytest.mark.parametrize("features", [100, 900])
def test_a_stranger_changes_nothing_for_the_others(tmp_path, caplog, features):
    stranger = runs_of(SMALL._replace(features=features), 2)[0]
    paths = write(tmp_path, [stranger, *runs_of(SMALL._replace(runs=3), 1)])
    expected = shared_groups(analyses.align(paths[1:], tolerance="1.5Da"))
    assert len(expected) > 80 and not caplog.messages
    assert shared_groups(analyses.align(paths, tolerance="1.5Da")) == expected
    (warning,) = caplog.messages
    assert warning.startswith("0: nothing in common")


def test_two_fractions_are_each_aligned_by_themselves(tmp_path, caplog):
    paths = write(tmp_path, runs_of(SMALL, 1) + runs_of(SMALL, 2))
    groups = shared_groups(analyses.align(paths, tolerance="1.5Da"))
    assert {"".join(sorted(run for run, _ in group)) for group in groups} == {"01", "23"}
    assert "aligned with each other only" in caplog.text


def test_runs_that_share_only_through_a_third_are_joined(tmp_path, caplog):
    (a, b), (c, d) = (runs_of(SMALL._replace(offset=0), seed) for seed in (1, 2))
    fullest = Features.joined([a, runs_of(SMALL._replace(features=600), 3)[0]])
    paths = write(tmp_path, [fullest, Features.joined([b, c]), d])
    lines = analyses.align(paths, tolerance="1.5Da", show="corrections")
    assert [row["reference"] for row in lines] == ["0"] * 3 and not caplog.messages


def test_the_line_is_the_one_that_was_applied(tmp_path):
    first, second = runs_of(SMALL._replace(offset=0, scatter=2), 1)
    second = second._replace(rt=(second.rt - 100) / 1.05).take(np.arange(390))
    paths = write(tmp_path, [first, second])
    _, line = analyses.align(paths, tolerance="1.5Da", show="corrections")
    assert line["offset_low"] < 100 < line["offset_high"] < line["offset_low"] + 15
    assert line["slope_low"] < 1.05 < line["slope_high"]


def test_row_order_and_loading_do_not_matter(tmp_path):
    first, second = runs_of(SMALL, 1)
    expected = shared_groups(analyses.align(write(tmp_path, [first, second]), tolerance="1.5Da"))
    second = second._replace(intensity=second.intensity * 1000).take(np.arange(400)[::-1])
    rows = analyses.align(write(tmp_path, [first, second]), tolerance="1.5Da")
    assert shared_groups(rows) == expected


def test_an_unknown_charge_matches_any_but_opposite_ones_never_do(tmp_path, caplog):
    run = runs_of(SMALL._replace(charges=(2, 3)), 1)[0]
    paths = write(tmp_path, [run, run._replace(charge=0 * run.charge)])
    matrix = analyses.align(paths, show="matrix")
    assert sorted(row["charge"] for row in matrix) == sorted(run.charge)
    paths = write(tmp_path, [run, run._replace(charge=-run.charge)])
    assert not shared_groups(analyses.align(paths)) and "some negative" in caplog.text


def test_a_handful_of_exact_features_is_enough(tmp_path):
    run = Features(*np.array([[500.25, 2, 600, 9], [700.4, 2, 900, 5], [912.5, 1, 1500, 2]]).T)
    rows = analyses.align(write(tmp_path, [run, run._replace(rt=run.rt + 20)]))
    assert [row["group"] for row in rows] == [1, 1, 2, 2, 3, 3]


def test_marginals_agree_with_counting_every_matching():
    odds = np.array([[3.0, 1, 0], [0, 2, 0.5], [0, 0, 4]])  # a chain, where they are exact
    expected, total = np.zeros((3, 3)), 0
    for partners in set(permutations([0, 1, 2, None, None, None], 3)):
        cells = [(row, column) for row, column in enumerate(partners) if column is not None]
        weight = np.prod([odds[cell] for cell in cells])
        total += weight
        for cell in cells:
            expected[cell] += weight
    found = matching._marginals(Pairs(*odds.nonzero()), odds[odds > 0])
    assert found == pytest.approx(expected[odds > 0] / total)


FEATURE = st.tuples(
    st.sampled_from([1.0, 500.0, 500.001, 501.0, 900.0]),
    st.sampled_from([0, 1, 2, -2]),
    st.sampled_from([0.0, 10.0, 11.0, 5000.0]),
    st.sampled_from([0.0, 1.0, 1e9]),
)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.lists(FEATURE, min_size=1, max_size=12), min_size=1, max_size=3))
def test_a_group_never_has_two_features_of_a_run(listed):
    runs = [Features(*map(np.array, zip(*rows, strict=True))) for rows in [*listed, listed[0]]]
    found = alignment.align(runs, Window(Tolerance.parse("5ppm"), 300), "assignment", 0.05)
    assert len(set(zip(found.group, alignment.owners(runs), strict=True))) == len(found.group)
    assert np.isfinite(found.rt).all()


@pytest.mark.parametrize(
    "options", [{"method": "x"}, {"min_probability": 2}, {"rt_tolerance": float("nan")}]
)
def test_bad_options_are_refused(feature_tables, options):
    with pytest.raises(SettingError):
        analyses.align(feature_tables([1, 1]), **options)
