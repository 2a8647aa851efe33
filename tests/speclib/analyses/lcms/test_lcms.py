import csv
import gzip
from itertools import product

import numpy as np
import pytest
from pyteomics import mass
from scipy import stats

from benchmarks import lcms
from speclib import analyses
from speclib.analyses.lcms.decomposition import decompose
from speclib.analyses.lcms.simulation import simulate_run, simulate_tables
from speclib.chemistry.isotopes import MONOISOTOPIC
from speclib.differences import welch
from speclib.ingest import export


def test_openms_features_are_found(data):
    runs = [data / "lcms/bsa/BSA2.mzML.gz", *(data / "lcms").glob("[ms]*/*.mzML.gz")]
    known, found, _ = np.sum([row[1:] for row in lcms.against_openms(data, runs)], axis=0)
    assert found >= 0.9 * known


def test_few_simulated_features_are_false(tmp_path):
    found, false = lcms.simulated_features(tmp_path, 5)
    assert found > 0.85 and false <= 0.02


@pytest.mark.parametrize("method", ["patterson", "fourier"])
def test_the_transforms_find_the_charges_too(tmp_path, method):
    scans, truth = simulate_run(1, 60, 100)
    export.write(tmp_path / "run.mgf", scans)
    rows = analyses.features(tmp_path / "run.mgf", charge_method=method)
    assert lcms.same(rows, truth).any(axis=0).mean() > 0.8 and rows.figure().data


@pytest.mark.parametrize(
    ("options", "noise"),
    [({}, {}), ({"tolerance": "1Da", "rt_tolerance": 600}, {"mz_sd": 0.25, "drift": 120})],
)
def test_nonlinear_drifts_align(tmp_path, options, noise):
    precision, recall, _ = lcms.simulated_alignment(tmp_path, 6, 800, options, **noise)
    assert precision > 0.95 and recall > 0.95


def tables(folder, seeds):
    for number, seed in enumerate(seeds):
        run, _ = simulate_tables(seed, len(seeds), 300)[number]
        columns = np.column_stack([run.mz, run.charge, run.intensity, run.rt])
        np.savetxt(folder / f"run{number}.tsv", columns, "%.5f", "\t")
    return sorted(folder.glob("run*.tsv"))


def test_groups_do_not_depend_on_file_order_and_are_stored(tmp_path, library):
    paths = tables(tmp_path, [1, 1, 1])
    rows = analyses.align(paths)
    assert rows == analyses.align(paths[::-1]) and rows.figure().data
    library.store(rows)
    assert library.sql("SELECT * EXCLUDE analysis FROM feature_groups") == rows
    assert len(analyses.align(paths, show="matrix")) == rows[-1]["group"]
    line = analyses.align(paths, show="corrections")
    assert all(row["slope_low"] <= row["slope"] <= row["slope_high"] for row in line)


def test_one_run_and_unrelated_runs_are_refused(tmp_path, cli):
    paths = tables(tmp_path, [1, 2])
    assert "two or more runs" in cli("lcms", "align", paths[0], status=1).stderr
    assert "nothing in common" in cli("lcms", "align", *paths, status=1).stderr


def test_decomposition_matches_brute_force_and_holds_a_peptide():
    every = np.array(list(product(range(17), range(40), range(15), range(13), range(7))))
    twice = 2 * every[:, 0] + 2 + every[:, 2] - every[:, 1]
    fits = (np.abs(every @ MONOISOTOPIC - 194.08) < 0.01) & (twice >= 0) & (twice % 2 == 0)
    assert sorted(decompose(194.08, 0.01, False).tolist()) == every[fits].tolist()
    rows = analyses.decompose(mass.fast_mass("DRVYIHPF"), tolerance="1ppm")
    assert "C50H71N13O12" in [row["formula"] for row in rows]


def test_welch_agrees_with_scipy():
    values, classes = np.random.default_rng(0).normal(size=(13, 5)), np.arange(13) // 9
    t = stats.ttest_ind(values[:9], values[9:], equal_var=False).statistic
    assert welch(values, classes) == pytest.approx(np.abs(t))


@pytest.mark.parametrize(("method", "permutations"), [("welch", 200), ("forest", 4)])
def test_serum_has_markers_until_its_labels_are_shuffled(data, tmp_path, method, permutations):
    def markers(path):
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
    assert markers(data / "serum-seldi/peaks.tsv.gz") > 10
    assert markers(tmp_path / "shuffled.csv") == 0


def test_runs_are_aligned_on_the_way_to_selection(tmp_path, cli, caplog):
    paths, labels = tables(tmp_path, [1] * 7), tmp_path / "labels.csv"
    labels.write_text("run,label\n" + "".join(f"run{n},{'ab'[n % 2]}\n" for n in range(6)))
    cli("lcms", "align", *paths, "--output", tmp_path / "groups.csv")
    direct = analyses.select(paths, labels=labels, permutations=20)
    assert direct == analyses.select(tmp_path / "groups.csv", labels=labels, permutations=20)
    assert len(direct) > 200 and "left out: 1, such as 'run6'" in caplog.text


def test_runs_of_one_name_stay_apart(tmp_path):
    (tmp_path / "b").mkdir()
    first, second = tables(tmp_path, [1, 1])
    second = second.rename(tmp_path / "b" / first.name)
    assert {row["run"] for row in analyses.align([first, second])} == {str(first), str(second)}


def test_a_matrix_may_have_columns_of_text_but_no_text_among_numbers(tmp_path, cli):
    rows = "label,peak,remarks\nx,1,ok\nx,2,\ny,8,ok\ny,9,redone\n"
    (tmp_path / "a.csv").write_text(rows)
    assert [row["feature"] for row in analyses.select(tmp_path / "a.csv")] == ["peak"]
    (tmp_path / "a.csv").write_text(rows.replace("8", "eight"))
    assert "line 4" in cli("lcms", "select", tmp_path / "a.csv", status=1).stderr
    (tmp_path / "a.csv").write_text("label,remarks\nx,a\nx,b\ny,c\ny,d\n")
    assert "no sample has peaks" in cli("lcms", "select", tmp_path / "a.csv", status=1).stderr
