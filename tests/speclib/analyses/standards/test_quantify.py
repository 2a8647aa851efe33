import numpy as np
import pytest

from benchmarks import standards
from speclib import analyses
from speclib.analyses.standards.ions import Ion
from speclib.analyses.standards.mixture import METHODS
from speclib.analyses.standards.simulation import simulate_cluster
from speclib.chemistry.peptides import Peptide
from speclib.search.server.app import create_app

LIGHT, HEAVY = "DRVYIHPF", "DRV[Label:13C(5)15N(1)]YIHPF"
TABLE = f"peptide,standard,amount\n{LIGHT},{HEAVY},50\n"


def profile(path, areas):
    ions = [Ion.of(Peptide.parse(peptide)) for peptide in areas]
    found = simulate_cluster(ions, list(areas.values()), np.random.default_rng(0), detector=True)
    np.savetxt(path, np.column_stack([found.mz, found.intensity]))
    return path


@pytest.fixture
def table(tmp_path):
    (tmp_path / "peptides.csv").write_text(TABLE)
    return tmp_path / "peptides.csv"


def test_errors_and_coverage_under_the_papers_conditions():
    assert max(standards.area_errors(10)) < 0.7
    assert standards.ratio_errors(20)[0] < 2
    assert 0.92 <= standards.ratio_errors(40, detector=True)[1] <= 0.98
    assert standards.chain_error(3) < 3


@pytest.mark.parametrize("method", METHODS)
def test_each_method_finds_the_amount(tmp_path, table, method):
    path = profile(tmp_path / "a.txt", {LIGHT: 400, HEAVY: 200})
    (row,) = analyses.quantify(path, table, method=method)
    assert row["amount"] == pytest.approx(100, rel=0.05) and row["flags"] is None


@pytest.mark.parametrize(
    ("areas", "rows", "flag"),
    [
        ({LIGHT: 0, HEAVY: 200}, "", "absent"),
        ({LIGHT: 200, HEAVY: 0}, "", "standard absent"),
        ({LIGHT: 200, HEAVY: 200, f"{LIGHT}[+1.5]": 150}, "", "contaminated"),
        ({LIGHT: 200, HEAVY: 200}, "DRVYLHFP,,\n", "too close"),
    ],
)
def test_doubtful_fits_are_flagged(tmp_path, table, areas, rows, flag):
    table.write_text(TABLE + rows)
    assert flag in analyses.quantify(profile(tmp_path / "a.txt", areas), table)[0]["flags"]


def test_real_peptides_are_fitted(data, table):
    table.write_text("peptide\nVEADIAGHGQEVLIR\nLFTGHPETLEK\nHGTVVLTALGGILK\nWWCWWDEAK\n")
    rows = analyses.quantify(data / "pmf-known-proteins/myoglobin_500fmol_profile.csv.gz", table)
    assert all(row["r_squared"] > 0.9 and not row["flags"] for row in rows[:3])
    assert rows[3]["flags"] and len(rows.figure().data) > 8


@pytest.mark.parametrize(
    ("peptides", "peaks", "cause"),
    [
        ("peptide\nDRBY\n", "", "line 2: 'DRBY' is no peptide"),
        ("peptide,standard\nDRK,DRK[Heavy]\n", "", "'Heavy' is not known"),
        (TABLE, "1046.54 10\n1052.55 5\n", "needs? its raw profile"),
    ],
)
def test_bad_input_is_named(tmp_path, table, peptides, peaks, cause):
    table.write_text(peptides)
    (tmp_path / "a.txt").write_text(peaks)
    with pytest.raises(Exception, match=cause):
        analyses.quantify(tmp_path / "a.txt", table)


def test_results_are_stored_and_the_server_shows_and_makes_them(tmp_path, table, library, cli):
    path = profile(tmp_path / "a.txt", {LIGHT: 400, HEAVY: 200})
    for _ in range(2):
        cli("quantify", path, "--peptides", table, "--store", library.path, "--name", "day 1")
    (stored,) = library.sql("SELECT * EXCLUDE analysis FROM quantities")
    client = create_app(library.path).test_client()
    assert client.get("/api/v1/results/quantities?analysis=day 1").json["items"] == [stored]
    assert "data-figure" in client.get("/results?kind=quantities&analysis=day 1").text
    with path.open("rb") as file, table.open("rb") as peptides:
        answer = client.post("/api/v1/quantify", data={"file": file, "peptides": peptides})
    assert answer.json["items"] == [pytest.approx(stored)]
    with path.open("rb") as file:
        assert "data-figure" in client.post("/quantify", data={"file": file, "table": TABLE}).text
