from collections import Counter
from dataclasses import replace

import pytest

import speclib
from benchmarks import msms
from speclib import Library
from speclib.analyses.fragments.rows import model_of
from speclib.search.server.app import create_app
from tests.builders import write_mgf


@pytest.fixture(scope="module")
def nist(data, tmp_path_factory):
    library = Library(tmp_path_factory.mktemp("msms") / "nist.duckdb")
    library.build(data / msms.NIST, preset="msms")
    library.fragments("train")
    return library


@pytest.fixture(scope="module")
def query(data):
    spectra = speclib.read(data / msms.NIST)
    return next(s for s in spectra if s.peptide == "LVNELTEFAK" and s.charge == 2)


def test_all_89_queries_find_their_peptide_first(nist, data):
    assert msms.bsa_queries(nist, data)[:2] == (89, 89)


def test_an_open_search_finds_modified_forms_that_were_taken_out(data, tmp_path):
    forms, found = msms.modified_forms(tmp_path, data)
    assert found > 0.7 * forms > 100


@pytest.mark.parametrize("annotated", [True, False])
def test_replicates_cluster_by_ion(data, tmp_path, annotated):
    spectra = speclib.read((data / "msms/proteometools").glob("*.mgf*"))
    given = (
        replace(s, name=f"{s.peptide}/{s.charge}", peptide=s.peptide if annotated else None)
        for s in spectra
    )
    library = Library(tmp_path / "a.duckdb")
    library.build(write_mgf(tmp_path / "a.mgf", given), preset="msms")
    rows = library.sql("SELECT name, cluster_id FROM spectra WHERE cluster_id IS NOT NULL")
    pairs = Counter(tuple(row.values()) for row in rows)
    both, ours = (
        sum(n * (n - 1) for n in x.values())
        for x in (pairs, Counter(r["cluster_id"] for r in rows))
    )
    true = sum(n * (n - 1) for n in Counter((s.peptide, s.charge) for s in spectra).values())
    assert both / ours > 0.98 and both / true > 0.9


@pytest.mark.parametrize("shift", [0, 100])
def test_an_unknown_charge_and_charge_1_are_found(nist, data, query, shift):
    single = next(s for s in speclib.read(data / msms.NIST) if s.charge == 1)
    hits = nist.search([replace(query, charge=None), single], top=1, max_shift=shift)
    assert [hit["label"] for hit in hits] == [query.peptide, single.peptide]


def test_the_model_ranks_and_rescores(nist, query):
    ranked = nist.rank_peptides(query, ["LVNETLEFAK", "LVNELTEFAK", "KAFETLENVL"])
    assert ranked[0]["peptide"] == "LVNELTEFAK" and ranked.figure().data
    assert nist.search(query, rescore=True)[0]["label"] == "LVNELTEFAK"
    assert nist.fragments("svd").figure().data and nist.fragments("weights").figure().data


def test_the_model_beats_plain_sums_on_unseen_sequences(nist, data):
    unseen = speclib.read((data / "msms/proteometools").glob("*.mgf*"))
    unseen = list({s.peptide: s for s in unseen}.values())[:60]
    rows = {row[0]: row[2:] for row in msms.accuracy(model_of(nist.path), unseen, [])}
    assert rows["one swap"][0] > 0.8


def test_the_server_searches_by_precursor_and_ranks(nist, query):
    client = create_app(nist.path).test_client()
    body = {"mz": query.mz.tolist(), "intensity": query.intensity.tolist()}
    moved = {"precursor_mz": query.precursor_mz + 8, "charge": 2, "max_shift": 100}
    hit = client.post("/api/v1/search", json=body | moved).json["hits"][0]
    assert (hit["label"], round(hit["mass_shift"])) == ("LVNELTEFAK", 16)
    ranked = client.post("/api/v1/fragments/rank", json=body | {"peptides": "AAAK LVNELTEFAK"})
    assert ranked.json["items"][0]["peptide"] == "LVNELTEFAK"
    assert all(client.get(f"/api/v1/fragments/{x}").json["items"] for x in ("svd", "weights"))
    assert "Identified as" in client.get("/example", follow_redirects=True).text


def test_a_fingerprint_library_says_what_it_lacks(built, cli):
    assert "--preset msms" in cli("fragments", "svd", built.path, status=1).stderr
    assert "fragments train" in cli("fragments", "weights", built.path, status=1).stderr
