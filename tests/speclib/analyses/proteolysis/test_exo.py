import numpy as np
import pytest

from benchmarks.digests import Study
from benchmarks.proteolysis import trimming, write
from speclib import analyses
from speclib.analyses.proteolysis.simulation import simulate_trimming
from speclib.chemistry.peptides import Peptide
from speclib.rows import Rows
from speclib.schema.results import columns_of
from speclib.search.server.app import create_app


def test_rates_are_recovered_from_missing_and_wrong_readings(tmp_path):
    _, distance, covered, r_hat, _ = trimming(tmp_path, 7, 60, chains=2)
    assert distance < 1 and covered >= 0.8 and r_hat < 1.1


def test_the_same_rows_in_any_order_give_the_same_rates_and_unseen_ones_are_marked(tmp_path):
    read = {x: y for x, y in simulate_trimming(0, 15, 0.5)[0].items() if "W" not in x}
    one, other = (
        analyses.exopeptidases(write(tmp_path / "a.tsv", "peptide area", rows), steps=100)
        for rows in (read.items(), reversed(read.items()))
    )
    assert one == other and sum(row["rate"] for row in one) == pytest.approx(1)
    informed = {row["residue"] for row in one if row["informed"]}
    assert "W" not in informed and "L" in informed and one.figure().data


def test_short_chains_warn(tmp_path, cli):
    table = write(tmp_path / "a.tsv", "peptide area", simulate_trimming(0, 30)[0].items())
    assert "chains disagree" in cli("proteolysis", "exo", table, "--steps", 40).stderr


def test_stored_features_stand_in_for_intensities(tmp_path, library):
    read = {x: y for x, y in simulate_trimming(0, 5, 0.5)[0].items() if y}
    found = (
        ("a", 0, 2, y, 200 * k, Peptide.parse(x).mz() - 1.007276, 0, 0, 1, 0, 1)
        for k, (x, y) in enumerate(read.items())
    )
    library.store(Rows(columns_of("features"), found))
    listed = write(tmp_path / "b.tsv", "peptide rt", ((x, 200 * k) for k, x in enumerate(read)))
    rows = analyses.exopeptidases(listed, features=library.path, steps=40)
    table = write(tmp_path / "a.tsv", "peptide area", read.items())
    assert rows == analyses.exopeptidases(table, steps=40)
    library.store(rows, "rates")
    client = create_app(library.path).test_client()
    assert "data-figure" in client.get("/results?kind=cutting_rates&analysis=rates").text


def test_a_sample_that_says_little_warns(tmp_path, cli):
    rows = [(f"{'A' * n}K", 10 * n) for n in range(2, 15)]
    table = write(tmp_path / "a.tsv", "peptide area", rows)
    assert "show the prior" in cli("proteolysis", "exo", table, "--steps", 40).stderr


def test_intervals_hold_under_a_detection_limit(tmp_path):
    read, truth, _ = Study(above_limit=(0.15, 1), sizes=(1, 0), precursors=30).simulate(0)
    table = write(tmp_path / "a.tsv", "sample group peptide area", read)
    rows = analyses.exopeptidases(table, chains=2, steps=300)
    held = [row["rate_low"] < x < row["rate_high"] for row, x in zip(rows, truth, strict=True)]
    assert np.mean(held) >= 0.9 and rows[0]["readings"] == len(read)


def test_each_time_point_has_its_own_rates(tmp_path):
    points = [simulate_trimming(0, 5, missing)[0] for missing in (0.5, 0.7)]
    rows = [(time, *row) for time, read in enumerate(points) for row in read.items()]
    both = analyses.exopeptidases(write(tmp_path / "a.tsv", "time peptide area", rows), steps=40)
    table = write(tmp_path / "a.tsv", "peptide area", points[1].items())
    alone = analyses.exopeptidases(table, steps=40)
    assert [row["rate"] for row in both if row["time"] == "1"] == [row["rate"] for row in alone]
    assert len(both.figure().layout.annotations) == 2
