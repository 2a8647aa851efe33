import csv
import gzip

import numpy as np
import pytest
from scipy import stats

from benchmarks.experiments import Experiment, write_matrix
from speclib import SpeclibError, analyses


@pytest.mark.parametrize(("method", "permutations"), [("moderated", None), ("welch", 20)])
def test_serum_has_markers_until_its_labels_are_shuffled(data, tmp_path, method, permutations):
    def selected(path):
        rows = analyses.select(path, method=method, replicates=2, permutations=permutations)
        return sum(row["q_value"] < 0.05 for row in rows)

    with gzip.open(data / "serum-seldi/peaks.tsv.gz", "rt") as file:
        header, *rows = csv.reader(file, delimiter="\t")
    place = header.index("label")
    labels = np.random.default_rng(0).permutation([row[place] for row in rows[::2]]).repeat(2)
    for row, label in zip(rows, labels, strict=True):
        row[place] = label
    with (tmp_path / "shuffled.csv").open("w", newline="") as file:
        csv.writer(file).writerows([header, *rows])
    assert selected(data / "serum-seldi/peaks.tsv.gz") > 10
    assert selected(tmp_path / "shuffled.csv") == 0


def test_runs_are_aligned_on_the_way_to_selection(feature_tables, tmp_path, cli, caplog):
    paths = feature_tables([1] * 7)
    labels = tmp_path / "labels.csv"
    labels.write_text("run,label\n" + "".join(f"run{n},{'ab'[n % 2]}\n" for n in range(6)))
    cli("lcms", "align", *paths, "--output", tmp_path / "groups.csv")
    direct = analyses.select(paths, labels=labels, permutations=20)
    assert direct == analyses.select(tmp_path / "groups.csv", labels=labels, permutations=20)
    assert len(direct) > 200 and "left out: 1, such as 'run6'" in caplog.text


@pytest.fixture
def select(tmp_path):
    """Select from values or a drawn experiment. The rows come in the order of the features."""

    def run(values, labels, subjects=(), change=None, gap="", **options):
        path = write_matrix(tmp_path / "matrix.csv", values, labels, subjects, gap)
        return sorted(analyses.select(path, **options), key=lambda row: int(row["feature"][1:]))

    return run


def drawn(seed=0, **conditions):
    return Experiment(**{"features": 300} | conditions).draw(np.random.default_rng(seed))


def column(rows, name):
    return np.array([row[name] for row in rows], float)


def called(rows):
    return column(rows, "q_value") < 0.05


def test_most_changes_are_found_despite_gaps_and_loading(select):
    experiment = drawn(features=1000, changed=0.1, at_random=0.15)
    rows = select(*experiment)
    assert called(rows)[:100].mean() >= 0.9 and called(rows)[100:].sum() <= 5
    assert {row["highest_in"] for row in rows[:100]} == {"b"}
    holds = (column(rows, "fold_low") < 2.5) & (column(rows, "fold_high") > 2.5)
    assert holds[:100].mean() >= 0.9
    seen = (~np.isnan(experiment.values[10:, :100])).sum(axis=0)
    assert (column(rows, "seen_highest")[:100] == seen).all()


def test_loading_is_called_only_without_normalising(select):
    experiment = drawn(loading=0, last_loading=2)
    assert not called(select(*experiment)).any()
    assert called(select(*experiment, normalise=False)).mean() > 0.8


@pytest.mark.parametrize(
    "conditions",
    [
        {},
        {"own_limits": 3},
        {"own_limits": 0.5},
        {"softness": 0.5},
        {"last_loading": 0.25, "faint": 0.5},
        {"sizes": (15, 15, 15)},
        {"pairing": 0.7},
        {"faint": 0, "last_at_random": 0.5},
    ],
)
def test_a_class_that_loses_its_faint_values_does_not_differ(select, conditions):
    usual = {"sizes": (25, 25), "faint": 0.3, "last_loading": 0.4, "loading": 0.1}
    assert not called(select(*drawn(**usual | conditions))).any()


def test_depth_is_allowed_for_in_values_that_came_normalised(select):
    values, labels, *_ = drawn(sizes=(25, 25), faint=0.3, last_loading=0.4, loading=0)
    values[25:] /= 0.4
    assert not called(select(values, labels, normalise=False)).any()


def test_changes_in_one_direction_do_not_move_the_rest(select):
    rows = select(*drawn(features=600, changed=0.4, fold=2))
    assert np.median(column(rows, "fold_change")[:240]) == pytest.approx(2, rel=0.04)
    assert called(rows)[240:].sum() <= 3


def test_a_feature_that_is_switched_off_differs_in_presence(select):
    values, labels, *_ = drawn(faint=0.2, last_loading=0.5)
    tallest = np.nanargmax(values[0])
    values[10:, tallest] = np.nan
    rows = select(values, labels)
    (row,) = (row for row in rows if row["q_value"] < 0.05)
    assert row["feature"] == f"f{tallest}"
    assert (row["highest_in"], row["seen_highest"], row["seen_lowest"]) == ("a", 10, 0)
    assert row["fold_change"] is row["abundance_q_value"] is None
    assert row["q_value"] == row["presence_q_value"]


def test_gaps_in_the_higher_class_do_not_turn_a_change(select):
    values, labels, *_ = drawn(changed=0.1, fold=4, noise=0.2)
    values[10:14, :30] = np.nan
    rows = select(values, labels)[:30]
    assert called(rows).all() and {row["highest_in"] for row in rows} == {"b"}


def test_facts_about_the_samples_are_no_features(tmp_path, caplog):
    path = write_matrix(tmp_path / "a.csv", *drawn(features=20)[:3])
    header, *lines = path.read_text().splitlines()
    facts = [f"{line},{i // 10 + 1},{30.5 + 2 * i},{i * i / 7}" for i, line in enumerate(lines)]
    path.write_text("\n".join([f"{header},Batch,Age (years),creatinine", *facts]))
    assert {row["feature"] for row in analyses.select(path)} == {f"f{i}" for i in range(20)}
    assert "'Batch'" in caplog.text


@pytest.mark.parametrize("gap", ["0", "NA", "NaN", "#N/A"])
def test_every_way_to_write_a_gap_means_the_same(select, gap):
    experiment = drawn(features=40, changed=0.2, at_random=0.2)
    assert select(*experiment, gap=gap) == select(*experiment)


@pytest.mark.parametrize(
    ("logarithm", "scale", "gap"),
    [
        (np.log2, "auto", ""),
        (np.log2, "auto", "0"),
        (np.log10, "auto", "0"),
        (lambda values: np.log2(values / 4e5), "auto", "0"),
        (np.log, "ln", ""),
    ],
)
def test_logarithms_give_the_same_result(select, caplog, logarithm, scale, gap):
    values, labels, *_ = drawn(features=60, changed=0.2, at_random=0.1)
    plain = select(values, labels)
    assert "logarithms" not in caplog.text
    logged = select(logarithm(values), labels, scale=scale, gap=gap)
    assert column(logged, "fold_change") == pytest.approx(column(plain, "fold_change"), rel=1e-3)
    assert ("look like logarithms" in caplog.text) == (scale == "auto")


def test_small_intensities_and_a_few_negative_ones_are_no_logarithms(select, caplog):
    values, labels, *_ = drawn(changed=0.1)
    values *= 30 / values.max()
    values[0, :3] = -0.01
    assert np.median(column(select(values, labels), "fold_change")[:30]) == pytest.approx(2.5, 0.1)
    assert "below zero are taken as missing: 3" in caplog.text
    with pytest.raises(SpeclibError, match="is no logarithm"):
        select(values * 1e6, labels, scale="log2")


@pytest.mark.parametrize("paired", [False, True])
def test_welch_without_normalising_agrees_with_scipy(select, paired):
    values, labels, subjects, _ = drawn(features=20, sizes=(7, 7 if paired else 9), pairing=paired)
    rows = select(values, labels, subjects, method="welch", normalise=False)
    sides = np.log(values[7:]), np.log(values[:7])
    theirs = stats.ttest_rel(*sides) if paired else stats.ttest_ind(*sides, equal_var=False)
    assert column(rows, "p_value") == pytest.approx(theirs.pvalue, rel=1e-3)
    assert column(rows, "score") == pytest.approx(np.abs(theirs.statistic), abs=1e-3)
    assert column(rows, "q_value") == pytest.approx(
        stats.false_discovery_control(theirs.pvalue), rel=1e-3
    )


def test_pairs_find_what_the_spread_between_subjects_hides(select, caplog):
    values, labels, subjects, _ = drawn(changed=0.1, pairing=1.5, sizes=(10, 9))
    assert called(select(values, labels, subjects))[:30].mean() > 0.85
    assert "without a partner are left out: 1" in caplog.text
    assert called(select(values, labels)).sum() < 5


def test_replicates_count_once(select):
    values, labels, subjects, _ = drawn(features=40, sizes=(5, 5), changed=0.1)
    once = select(values, labels, subjects)
    thrice = values.repeat(3, axis=0), np.repeat(labels, 3)
    for rows in (select(*thrice, list(np.repeat(subjects, 3))), select(*thrice, replicates=3)):
        assert column(rows, "p_value") == pytest.approx(column(once, "p_value"))
        assert {row["samples_highest"] for row in rows} == {5}


def test_of_several_classes_the_highest_and_the_lowest_are_named(select):
    values, labels, *_ = drawn(sizes=(6, 12, 8), changed=0.05, noise=0.15)
    values[6:18, :16] /= 2
    values[:6, 20] = np.nan
    values[18:, 20:22] *= 5
    values[0, 21] /= 50
    values[1:6, 21] = np.nan
    rows = select(values, labels)
    assert {(row["highest_in"], row["lowest_in"]) for row in rows[:15]} == {("c", "b")}
    assert np.median(column(rows, "fold_change")[:15]) == pytest.approx(5, rel=0.1)
    assert called(rows)[:15].all() and rows[20]["highest_in"] == "c"
    assert rows[21]["lowest_in"] == "b"  # The one value of `a` cannot be tested.


@pytest.mark.parametrize(
    ("sizes", "options", "words"),
    [
        ((1, 1), {}, "too few samples (1, 1) for any call."),
        ((1, 6), {}, "too few samples (1, 6) for any call."),
        ((3, 3), {}, "too few samples (3, 3) for any call on presence"),
        ((3, 3), {"permutations": 30}, "for any call by shuffling"),
        ((5, 5, 1), {}, "Classes of one sample are left out: 1"),
    ],
)
def test_too_few_samples_are_named(select, caplog, sizes, options, words):
    rows = select(*drawn(sizes=sizes, features=30), **options)
    assert words in caplog.text and not called(rows).any()
    assert None not in [row["fold_change"] for row in rows]


def test_two_spellings_of_a_label_are_named(select, caplog):
    select(drawn(features=20).values, ["ill"] * 5 + ["Ill"] * 5 + ["well"] * 10)
    assert "such as 'Ill' and 'ill'" in caplog.text


def test_enough_samples_give_no_warning(select, caplog):
    select(*drawn(sizes=(5, 5), at_random=0.1))
    assert not caplog.messages


@pytest.mark.parametrize("pairing", [0, 1.5])
def test_the_forest_finds_markers_in_any_order_of_the_file(tmp_path, pairing):
    values, labels, subjects, _ = drawn(features=30, changed=0.1, fold=8, pairing=pairing)
    path = write_matrix(tmp_path / "a.csv", values, labels, subjects)
    rows = analyses.select(path, method="forest", permutations=20)
    assert {row["feature"] for row in rows if row["q_value"] < 0.05} == {"f0", "f1", "f2"}
    header, *lines = (line.split(",")[::-1] for line in path.read_text().splitlines())
    path.write_text("\n".join(map(",".join, [header, *lines[::-1]])))
    again = analyses.select(path, method="forest", permutations=20)
    assert column(again, "score") == pytest.approx(column(rows, "score"))


def test_the_figure_shows_what_was_seen(tmp_path, cli):
    path = write_matrix(tmp_path / "a.csv", *drawn(changed=0.01, fold=0)[:3])
    assert list(analyses.select(path).figure().layout.xaxis.ticktext) == [
        "a<br>10 of 10",
        "b<br>0 of 10",
    ]
    assert "presence, q" in analyses.select(path).figure().layout.annotations[0].text
    assert "0 in abundance and 3 in presence" in cli("lcms", "select", path).stderr
