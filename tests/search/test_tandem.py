from dataclasses import replace

import pytest

import speclib
from benchmarks import msms


def test_all_89_queries_find_their_peptide_first(nist, data):
    assert msms.bsa_queries(nist, data)[:2] == (89, 89)


def test_an_open_search_finds_modified_forms_that_were_taken_out(data, tmp_path):
    forms, found = msms.modified_forms(tmp_path, data)
    assert found > 0.7 * forms > 100


@pytest.mark.parametrize("shift", [0, 100])
def test_an_unknown_charge_and_charge_1_are_found(nist, data, nist_query, shift):
    single = next(s for s in speclib.read(data / msms.NIST) if s.charge == 1)
    hits = nist.search([replace(nist_query, charge=None), single], top=1, max_shift=shift)
    assert [hit["label"] for hit in hits] == [nist_query.peptide, single.peptide]
