import csv
import gzip

import numpy as np
import pytest

from speclib import analyses


@pytest.mark.parametrize(("method", "permutations"), [("welch", 200), ("forest", 4)])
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
