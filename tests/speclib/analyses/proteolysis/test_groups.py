import numpy as np
import pytest

from benchmarks.calibration.proteolysis import PEPTIDOME, remeasured, wound_fluid
from benchmarks.digests import CUTS, Study
from benchmarks.proteolysis import write
from speclib import SpeclibError, analyses
from speclib.analyses.proteolysis.prediction import left_out_predictions
from speclib.analyses.proteolysis.trimming import RATES


@pytest.mark.parametrize("effect", [0, 3])
def test_groups_differ_only_if_they_do(tmp_path, effect):
    logs = np.random.default_rng(0).normal(0, 0.2, (14, 40))
    logs[7:, 0] += effect
    rows = (
        (s, s // 7, *cut, np.exp(x))
        for s in range(14)
        for cut, x in zip(RATES, logs[s], strict=True)
    )
    table = write(tmp_path / "a.tsv", "sample group terminus residue rate", rows)
    groups, rates = (analyses.exopeptidases(table, show=x) for x in ("groups", "differences"))
    assert (groups[0]["p_value"] < 0.05) == (rates[0]["q_value"] < 0.05) == bool(effect)
    assert groups.figure().data and rates.figure().data


def test_left_out_predictions_agree_with_scikit_learn():
    from sklearn.model_selection import LeaveOneOut, cross_val_predict
    from sklearn.neighbors import NearestCentroid

    values, classes = np.random.default_rng(0).normal(size=(11, 4)), np.arange(11) % 3
    theirs = cross_val_predict(NearestCentroid(), values, classes, cv=LeaveOneOut())
    assert left_out_predictions(values, classes).tolist() == theirs.tolist()


def compared(tmp_path, rows, show="differences", header=PEPTIDOME):
    return analyses.exopeptidases(write(tmp_path / "a.tsv", header, rows), show=show)


def called(rows):
    return {(row["terminus"], row["residue"]) for row in rows if row["q_value"] < 0.05}


UNEVEN = [
    Study(above_limit=(0.6, 0.15)),
    Study(kept=(1, 0.25)),
    Study(loading=(1, 0.2), softness=0.4),
]


@pytest.mark.parametrize("study", UNEVEN)
def test_depth_alone_makes_no_difference_and_is_named(tmp_path, caplog, study):
    read = study.simulate(100)[0]
    rows = compared(tmp_path, read)
    assert not called(rows) and sum(row["informed"] for row in rows) > 15
    assert compared(tmp_path, read, "groups")[0]["p_value"] > 0.05
    assert "Depth is confounded with group: samples of 'A'" in caplog.text


@pytest.mark.parametrize("study", [Study(), UNEVEN[0]])
def test_true_changes_are_found_at_any_depth(tmp_path, caplog, study):
    read, _, folds = study._replace(fold=4, precursors=25).simulate(101)
    truth = {cut: fold for cut, fold in zip(CUTS, folds, strict=True) if fold != 1}
    rows = compared(tmp_path, read)
    assert called(rows) <= truth.keys() and len(called(rows)) >= 3
    fold = truth[rows[0]["terminus"], rows[0]["residue"]]
    assert rows[0]["fold_change"] == pytest.approx(4, rel=0.25)
    assert rows[0]["highest_in"] == "AB"[int(fold > 1)]
    assert compared(tmp_path, read, "groups")[0]["p_value"] < 0.05
    assert ("confounded" in caplog.text) == (study != Study())


def test_a_rate_without_readings_is_not_compared_and_order_does_not_matter(tmp_path):
    read = [row for row in Study(precursors=6).simulate(0)[0] if "W" not in row[2]]
    rows = compared(tmp_path, read)
    assert rows == compared(tmp_path, reversed(read))
    unknown = [(row["informed"], row["q_value"]) for row in rows if row["residue"] == "W"]
    assert unknown == [(False, 1), (False, 1)]


def test_groups_without_a_common_peptide_get_no_answer(tmp_path, caplog):
    studies = (Study(precursors=3).simulate(seed)[0] for seed in (0, 1))
    read = [
        row for group, rows in zip("AB", studies, strict=True) for row in rows if row[1] == group
    ]
    rates, groups = (compared(tmp_path, read, show) for show in ("differences", "groups"))
    assert not any(row["informed"] for row in rates) and "only 0 of the 40" in caplog.text
    assert (groups[0]["predicted"], groups[0]["p_value"]) == (None, 1)
    assert rates.figure().layout.annotations and groups.figure().data


def test_each_time_is_compared_apart(tmp_path):
    read = [(*row, time) for time in (0, 4) for row in Study(fold=1 + time).simulate(2)[0]]
    header = f"{PEPTIDOME} time"
    rows = compared(tmp_path, read, header=header)
    assert len(rows) == 80 and {row["time"] for row in rows if row["q_value"] < 0.05} == {"4"}
    groups = compared(tmp_path, read, "groups", header)
    assert {row["time"] for row in groups if row["p_value"] < 0.05} == {"4"}
    with pytest.raises(SpeclibError, match="two or more samples at one time"):
        compared(tmp_path, [row for row in read if row[0] in ("A0", "B0")], header=header)


def test_earlier_rates_are_compared_with_their_uncertainty(tmp_path, caplog):
    """In the shallow group, the prior has drawn every rate halfway to the mean."""
    rng = np.random.default_rng(0)
    logs = rng.normal(0, 0.8, 40)
    rows = []
    for sample in range(12):
        kept, error = (1, 0.1) if sample < 6 else (0.5, 0.57)
        rates = np.exp(logs * kept + rng.normal(0, 0.02, 40))
        for cut, rate in zip(RATES, rates, strict=True):
            rows.append((sample, sample // 6, *cut, *rate * np.exp([0, -2 * error, 2 * error])))
    header = "sample group terminus residue rate rate_low rate_high"
    assert not called(compared(tmp_path, rows, header=header)) and "confounded" in caplog.text
    assert compared(tmp_path, rows, "groups", header)[0]["p_value"] > 0.05


def test_deep_and_shallow_copies_of_a_real_sample_do_not_differ(data, tmp_path):
    rows = compared(tmp_path, remeasured(wound_fluid()["Sample34"], 0))
    assert not called(rows) and sum(row["informed"] for row in rows) > 15
