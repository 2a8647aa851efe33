from dataclasses import replace

import numpy as np
import pytest

import speclib
from benchmarks import msms_sets as sets
from benchmarks.rescoring import right_first
from speclib.errors import SettingError

OPEN = {"max_shift": 400, "rescore": True}


@pytest.fixture(scope="module")
def queries(data):
    return sets.bsa(data)


@pytest.mark.parametrize("shift", [0, 400])
def test_every_real_query_gets_its_peptide_first(nist, queries, shift):
    right, accepted = right_first(nist, queries, max_shift=shift, rescore=True)
    assert right == 89 and accepted >= right_first(nist, queries, max_shift=shift)[1] > 70


def test_modified_forms_are_found_more_often(nist, data, tmp_path):
    entries, others = sets.one_form(speclib.read(data / sets.NIST), plainest=True)
    library = sets.built(tmp_path / "plain", entries)
    sets.lend_model(nist, library)
    assert right_first(library, others, **OPEN)[0] > right_first(library, others, max_shift=400)[0]


def test_a_hit_that_lost_to_a_decoy_can_win_by_the_combined_score(nist, queries):
    faint = sets.faint(queries, np.random.default_rng(0))
    plain = nist.search(faint, top=1, max_shift=400)
    rescored = nist.search(faint, top=1, **OPEN)
    same = [(x, y) for x, y in zip(plain, rescored, strict=True) if x["entry"] == y["entry"]]
    assert any(x["q_value"] == 1 and y["q_value"] < 0.05 for x, y in same)


def test_the_first_hit_does_not_depend_on_how_many_are_shown(nist, queries):
    five = nist.search(queries[:30], top=5, **OPEN)
    assert list(nist.search(queries[:30], top=1, **OPEN)) == [x for x in five if x["rank"] == 1]


def test_the_combined_score_is_as_the_manual_says(nist, nist_query):
    hits = nist.search(nist_query, **OPEN)
    assert {abs(hit["mass_shift"]) > 0.5 for hit in hits} == {False, True}
    for hit in hits:
        cost = 0.1 * (abs(hit["mass_shift"]) > 0.5)
        expected = hit["score"] + 0.03 * hit["fragment_score"] - cost
        assert hit["combined_score"] == pytest.approx(expected)


def test_an_entry_without_a_peptide_is_not_overtaken(nist, nist_query, tmp_path):
    heights = nist_query.intensity * np.random.default_rng(0).lognormal(0, 0.5, len(nist_query.mz))
    unnamed = replace(sets.with_peaks(nist_query, nist_query.mz, heights), peptide=None)
    twice = [replace(unnamed, name="a"), replace(unnamed, name="b", intensity=heights + 1)]
    library = sets.built(tmp_path / "mixed", [nist_query, *twice])
    sets.lend_model(nist, library)
    first, second = library.search(unnamed, rescore=True)
    assert (first["label"], first["fragment_score"], first["identified"]) == (None, None, True)
    assert second["label"] == "LVNELTEFAK" and second["fragment_score"] > 4


@pytest.mark.parametrize("shift", [0, 400])
def test_queries_without_a_hit_keep_their_rows(nist, nist_query, shift):
    lost = replace(nist_query, precursor_mz=9000.0)
    search = {"top": 1, "max_shift": shift, "rescore": True}
    assert [x["combined_score"] for x in nist.search([lost], **search)] == [None]
    assert [x["label"] for x in nist.search([lost, nist_query], **search)] == [None, "LVNELTEFAK"]


def test_fingerprints_cannot_be_rescored(built, nist_query):
    with pytest.raises(SettingError, match="--preset msms"):
        built.search(nist_query, rescore=True)
