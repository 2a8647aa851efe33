"""Untidy studies, in which only the first few features differ, or none."""

import numpy as np
import pytest

from speclib import SpeclibError, analyses
from speclib.gaps import filled_in

LABELS = ["a"] * 10 + ["b"] * 10


def drawn(loading=1):
    rng = np.random.default_rng(0)
    values = np.exp(rng.normal(12.5, 1.5, 400) + rng.normal(0, 0.25, (20, 400)))
    values[10:] /= loading
    return values


def called(tmp_path, values, **columns):
    columns = {"sample": [f"s{n}" for n in range(len(values))], "label": LABELS, **columns}
    header = [*columns, *(f"f{n}" for n in range(values.shape[1]))]
    rows = [header, *zip(*columns.values(), *values.T, strict=True)]
    (tmp_path / "m.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    found = analyses.select(tmp_path / "m.csv")
    return {int(row["feature"][1:]) for row in found if row["q_value"] < 0.05}


def test_classes_that_share_no_feature_give_no_call(tmp_path, caplog):
    values = drawn()
    values[:10, :200] = values[10:, 200:] = 0
    assert not called(tmp_path, values) and "nothing is called" in caplog.text


def test_a_class_may_lack_most_features_of_another(tmp_path):
    values = drawn()
    values[:10, 40:] = 0
    assert called(tmp_path, values) == set(range(40, 400))


@pytest.mark.parametrize("axis", [None, 0, 1])
def test_filled_gaps_are_gaps(tmp_path, caplog, axis):
    values = drawn(loading=3)
    seen = values > 6e4
    filler = np.where(seen, values, 1e9).min(axis=axis, keepdims=True) / 2
    assert not called(tmp_path, np.where(seen, values, filler * (filler < 1e8)))
    assert "stand for a gap" in caplog.text


def test_counts_and_rounded_values_are_no_filled_gaps():
    counts = np.random.default_rng(0).zipf(2, (20, 400)).astype(float)
    assert not filled_in(counts).any() and not filled_in(np.log2(drawn()).round(1)).any()


def test_a_background_makes_no_markers_and_hides_no_large_change(tmp_path, caplog):
    values = drawn(loading=3)
    tall = np.argsort(values[0])[-100::10]
    values[10:, tall] *= 5
    values += np.random.default_rng(1).lognormal(10.5, 0.3, values.shape)
    assert called(tmp_path, values) == set(tall) and "follows intensity" in caplog.text


@pytest.mark.parametrize("heading", ["BioReplicate", "Mouse"])
def test_runs_of_one_subject_count_once(tmp_path, heading):
    rng = np.random.default_rng(1)
    values = drawn()[6:14].repeat(3, axis=0) * rng.lognormal(0, 0.03, (24, 400))
    subjects = {heading: [f"P{n // 3}" for n in range(24)]}
    assert not called(tmp_path, values, label=["a"] * 12 + ["b"] * 12, **subjects)


def test_na_is_no_class_and_an_unknown_column_may_be_the_subject(tmp_path, caplog):
    called(tmp_path, drawn(), label=["NA", "NA", *LABELS[2:]], hamster=["x", "y"] * 10)
    assert "without a label are left out: 2" in caplog.text and "no subject" in caplog.text


@pytest.mark.parametrize("corner", ["feature", "sample"])
def test_a_matrix_with_features_in_rows_gets_a_hint(tmp_path, corner):
    (tmp_path / "m.csv").write_text(f"{corner},s0,s1\nf0,100.5,200.1\nf1,350.2,120.7\n")
    (tmp_path / "l.csv").write_text("run,label\ns0,a\ns1,b\n")
    with pytest.raises(SpeclibError, match="transpose"):
        analyses.select(tmp_path / "m.csv", labels=tmp_path / "l.csv")


@pytest.mark.parametrize("offset", [-700, 900, 2000])
def test_a_drift_beyond_the_tolerance_is_followed(feature_tables, caplog, offset):
    def groups():
        return {(row["group"], row["run"], row["row"]) for row in analyses.align(paths)}

    paths = feature_tables([1, 1])
    for path in paths:
        np.savetxt(path, np.loadtxt(path) + np.array([0, 0, 0, 1000]), "%.5f", "\t")
    before = groups()
    assert "--rt-tolerance" not in caplog.text
    np.savetxt(paths[1], np.loadtxt(paths[1]) + np.array([0, 0, 0, offset]), "%.5f", "\t")
    assert groups() == before and "--rt-tolerance" in caplog.text
