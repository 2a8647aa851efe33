import pytest

from benchmarks.calibration.proteolysis import COURSES, REPLICATED, UNTIDY
from benchmarks.digests import Assay
from benchmarks.proteolysis import digestion, write
from speclib import analyses
from speclib.analyses.proteolysis.specificity import affinities
from speclib.analyses.proteolysis.specificity_tables import read_specificities
from speclib.ingest.files.source import Source


def test_both_activities_are_recovered_without_noise(data, tmp_path):
    matrices = data / "peptidase/merops/terminer_pssm_log2odds.tsv.gz"
    truth = {"trypsin 1": 5.0, "A01.001": 0.7}
    assert max(digestion(tmp_path, truth, matrices, 0, 0.4, 1)[:2]) < 1
    assert digestion(tmp_path, {"trypsin": 0.1, "pepsin": 0.03}, None, 0.05, 0.2, 20)[2] >= 0.85
    cleavages = Source.from_file(matrices.with_name("merops12.1_cleavages.tsv.gz"))
    for table in (cleavages, Source.from_file(matrices)):
        assert affinities("AAGAKAAGA", read_specificities(["S01.151"], table)).argmax() == 4


def test_a_piece_that_is_there_from_the_start_is_found(tmp_path):
    start = write(tmp_path / "a.tsv", "peptide amount", [("VAHRFKDLGEEN", 800), ("FKDLGEEN", 300)])
    course = analyses.endopeptidases(start, {"trypsin": 0.2}, times=[0, 1, 3, 9])
    table = write(tmp_path / "b.tsv", "peptide time intensity", (x.values() for x in course))
    rows = analyses.endopeptidases(table, ["trypsin"])
    expected = {"trypsin": 0.2, "VAHRFKDLGEEN": 800, "FKDLGEEN": 300}
    assert {row["name"]: row["value"] for row in rows} == pytest.approx(expected, rel=1e-4)
    assert rows.figure().data and course.figure().data


def fitted(tmp_path, read, names=("trypsin",), **options):
    return analyses.endopeptidases(write(tmp_path / "a.tsv", COURSES, read), names, **options)


def test_each_group_has_its_own_activity_in_any_order_of_rows(tmp_path):
    read = Assay(noise=0.05).simulate(0, control={"trypsin": 0.5}, inhibitor={"trypsin": 0.05})
    rows = fitted(tmp_path, read)
    found = {row["group"]: row["value"] for row in rows if row["kind"] == "activity"}
    assert found == pytest.approx({"control": 0.5, "inhibitor": 0.05}, rel=0.1)
    assert {row["verdict"] for row in rows} == {"good"} and rows[0]["r_squared"] > 0.99
    assert rows == fitted(tmp_path, reversed(read))


def test_untidy_readings_get_intervals_that_hold_and_no_flag(tmp_path):
    rows = [fitted(tmp_path, UNTIDY.simulate(x, a={"trypsin": 0.3}))[0] for x in range(100, 110)]
    assert sum(row["low"] < 0.3 < row["high"] < 0.5 for row in rows) >= 9
    assert sum(row["verdict"] == "good" for row in rows) >= 9


@pytest.mark.parametrize(
    ("truth", "named"),
    [
        ({"trypsin": 0.3}, "lys-c"),
        ({"lys-c": 0.3}, "trypsin"),
        ({"trypsin": 0.3, "glu-c": 0.1}, "trypsin"),
    ],
)
def test_a_wrong_or_missing_peptidase_is_flagged(tmp_path, caplog, truth, named):
    rows = fitted(tmp_path, Assay(loading=0.3, response=0.7).simulate(100, a=truth), [named])
    assert rows[0]["verdict"] == "poor fit" and rows[0]["fit_p_value"] < 0.01
    assert "poor fit" in caplog.text


def test_a_site_whose_products_never_appear_is_named(tmp_path, caplog):
    fitted(tmp_path, Assay(noise=0.4).simulate(0, a={"lys-c": 0.3}))
    assert "no product of a cut after R is read" in caplog.text


def test_a_digest_that_is_over_at_once_has_only_a_lower_bound(tmp_path, caplog):
    row = fitted(tmp_path, Assay(limit=1e-3).simulate(0, a={"trypsin": 30}))[0]
    assert row["verdict"] == "undetermined" and 1 < row["low"] < 30 < 1e6 < row["high"]
    assert "say little of the activity of trypsin" in caplog.text


def test_an_absent_peptidase_has_only_an_upper_bound(tmp_path):
    rows = fitted(tmp_path, Assay().simulate(0, a={"trypsin": 0.3}), ["trypsin", "glu-c"])
    assert [row["verdict"] for row in rows[:2]] == ["good", "undetermined"]
    assert rows[1]["low"] < 1e-6 and rows[1]["high"] < 0.05


def test_groups_are_compared_only_with_replicates(tmp_path, caplog):
    groups = {"a": {"trypsin": 0.1}, "b": {"trypsin": 0.1}, "c": {"trypsin": 0.4}}
    read = REPLICATED.simulate(100, **groups)
    rows = fitted(tmp_path, read, show="differences")
    assert [row["q_value"] < 0.05 for row in rows] == [False, True, True]
    assert rows[1]["low"] < 4 < rows[1]["high"] and rows.figure().data
    rows = fitted(tmp_path, [row for row in read if row[1] == 0], show="differences")
    assert {row["p_value"] for row in rows} == {None} and "no named replicates" in caplog.text
