import re

import numpy as np
import pytest
from scipy import stats

import speclib
from benchmarks.measuring import write_archive
from speclib import Library, SpeclibError
from speclib.chemistry.residues import KYTE_DOOLITTLE
from speclib.proteins.enrichment import enrichment
from speclib.simulation.archive import Lab
from tests.builders import fingerprint, write_mgf

REPORTS = ["missed-cleavages", "termini", "hydrophobicity", "entropy", "coverage", "rules"]


def simulated(folder, rules):
    lab = Lab(400, 400, seed=2, rules=rules)
    archive, fasta = write_archive(folder, lab, lab.run(4000))
    Library(folder / "new.duckdb").build(archive, fasta=fasta)
    return Library(folder / "new.duckdb")


@pytest.fixture(scope="module")
def ruled(tmp_path_factory):
    return simulated(tmp_path_factory.mktemp("ruled"), rules=True)


def findings(library, report):
    rows = [row for row in library.stats(report) if row["significant"]]
    return {
        (row["group"], row.get("feature") or (row["position"], row["residue"])): (
            row.get("share", row.get("mean")) > row["chance"]
        )
        for row in rows
    }


def test_the_rules_of_a_simulation_are_recovered(ruled):
    sites = findings(ruled, "missed-cleavages")
    assert sites["pattern", "any of the four"] and sites["pattern", "1: beside W, Y or F"]
    termini = findings(ruled, "termini")
    assert termini["rank 1", "R"] and not termini["matched", "K alone"]
    assert not findings(ruled, "entropy")["matched", (1, "E")]
    weights = {row["trait"]: row["weight"] / row["standard_error"] for row in ruled.stats("rules")}
    assert weights["small_in_last_ten"] > 4 > abs(weights["aromatic"])
    assert max(weights[name] for name in ("missed_outside_patterns", "acid_before_end")) < -4


def test_none_are_found_where_none_were_put(tmp_path):
    library = simulated(tmp_path, rules=False)
    assert [findings(library, report) for report in REPORTS[:4]] == [{}] * 4


def test_the_test_is_hypergeometric_in_one_stratum_and_blind_to_strata():
    rng = np.random.default_rng(0)
    values, chosen = rng.random((2, 4000)) < 0.3
    table = stats.contingency.crosstab(values, chosen).count
    found = enrichment(values, chosen, np.zeros(4000, int))
    assert found.p_value == pytest.approx(stats.fisher_exact(table).pvalue, abs=0.05)
    stratum = np.arange(4000) % 2
    values, chosen = rng.random((2, 4000)) < 0.2 + 0.6 * stratum
    assert enrichment(values, chosen, stratum).p_value > 0.01


def test_views_agree_with_plain_python(built):
    for row in built.sql("FROM peptides LIMIT 200"):
        scale = [KYTE_DOOLITTLE[residue] for residue in row["sequence"]]
        assert row["hydrophobicity"] == pytest.approx(np.mean(scale))
        slope = np.polyfit(range(len(scale)), scale, 1)[0]
        assert row["hydrophobicity_gradient"] == pytest.approx(slope, abs=1e-9)
    papers = "[WYFDE][RK][^RK]|[^RK][RK][WYFDERKH]|.[RK]P"
    for row in built.sql("FROM missed_sites"):
        site = row["residue_before"] + row["residue"] + row["residue_after"]
        assert bool(row["pattern"]) == bool(re.match(papers, site))
    best = built.stats("coverage")[0]
    spans = built.sql(f"FROM peptides WHERE matched AND cluster_id = {best['cluster_id']}")
    covered = {i for row in spans for i in range(row["first_residue"], row["last_residue"] + 1)}
    assert best["coverage"] == len(covered) / best["residues"]


def test_every_report_runs_and_draws_on_the_pirellula_library(data, tmp_path, cli):
    plate, library = data / "pmf-pirellula-plate", Library(tmp_path / "plate.duckdb")
    library.build(plate / "peaks.csv", fasta=plate.glob("*.fasta"))
    assert all(library.stats(report).figure().data for report in REPORTS)
    assert findings(library, "termini")["matched", "R"]


def test_pmf_learns_from_a_library(ruled, archive):
    queries = archive.batch.spectra()[:100]
    plain, learned = (
        np.mean(
            [row["score"] for row in speclib.pmf(queries, archive.fasta, top=1, learn_from=source)]
        )
        for source in (None, ruled.path)
    )
    assert learned > plain


def test_a_library_without_proteins_says_what_it_lacks(tmp_path):
    library = Library(tmp_path / "new.duckdb")
    library.build(write_mgf(tmp_path / "a.mgf", [fingerprint(1)]), label="a")
    with pytest.raises(SpeclibError, match="--fasta"):
        library.stats("termini")
