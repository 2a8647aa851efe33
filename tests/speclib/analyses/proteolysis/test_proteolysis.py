import numpy as np
import pytest

from benchmarks.proteolysis import digestion, trimming, write
from speclib import SpeclibError, analyses
from speclib.analyses.proteolysis.peptidomes import read_peptidome
from speclib.analyses.proteolysis.simulation import simulate_trimming
from speclib.analyses.proteolysis.specificity import affinities
from speclib.analyses.proteolysis.specificity_tables import read_specificities
from speclib.analyses.proteolysis.trimming import RATES
from speclib.chemistry.peptides import Peptide
from speclib.ingest.files.source import Source
from speclib.rows import Rows
from speclib.schema.results import columns_of
from speclib.search.server.app import create_app


def source(path, text):
    path.write_text(text, encoding="utf-8")
    return Source.from_file(path)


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
        ("a", 0, 2, y, 200 * k, Peptide.parse(x).mz() - 1.007276, 0, 0, 1, 0)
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


@pytest.mark.parametrize(
    "text",
    [
        "Sample;Protein;Peptide;Area\nA;p;K.AMK.L;1,5\nA;q;K.AMK.L;1,5\nA;p;AM(+15.99)K;2\nB;p;AMK;0\n",
        "Sequence\tIntensity\tIntensity A\tIntensity B\nAMK\t3.5\t3.5\t\n",
    ],
)
def test_exports_are_read(tmp_path, text):
    read = read_peptidome(source(tmp_path / "a.csv", text), False, None)
    assert read.readings == {("A", 0): {"AMK": 3.5}, ("B", 0): {}}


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


def test_sites_are_read_in_each_layout(tmp_path):
    layouts = [
        "peptidase,site\nx,AAPK|SG\nx,-GGRAAAA\n",
        "P4,P3,P2,P1,P1',P2',P3',P4'\nAla,Ala,Pro,Lys,Ser,Gly,-,-\n-,G,G,R,A,A,A,A\n",
    ]
    one, other = (read_specificities(["X"], source(tmp_path / "a.csv", text)) for text in layouts)
    assert (one == other).all() and affinities("GGGGAAPKSG", one).argmax() == 7


@pytest.mark.parametrize(
    ("text", "peptidases", "cause"),
    [
        ("peptide,area\nAKLM,1\nKLM,2\n", None, "too few peptides"),
        (f"peptide,area\n{'AK' * 101},1\n", None, "passes the limit"),
        ("peptide,time,area\nAKLM,1,1\nAK,1,2\n", ["trypsin"], "one time point"),
        ("peptide,time,area\nAKLM,1,1\n", ["tripsin"], "'tripsin' is not known"),
        ("peptide,time,area\nAKLM,1,1\nAK,2,2\n", ["glu-c"], "has no site"),
    ],
)
def test_what_cannot_be_fitted_is_named(tmp_path, text, peptidases, cause):
    (table := tmp_path / "a.csv").write_text(text)
    with pytest.raises(SpeclibError, match=cause):
        analyses.endopeptidases(table, peptidases) if peptidases else analyses.exopeptidases(table)


def test_a_sample_that_says_little_warns(tmp_path, cli):
    rows = [(f"{'A' * n}K", 10 * n) for n in range(2, 15)]
    table = write(tmp_path / "a.tsv", "peptide area", rows)
    assert "show the prior" in cli("proteolysis", "exo", table, "--steps", 40).stderr
