import pytest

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
