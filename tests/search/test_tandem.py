from dataclasses import replace

import numpy as np
import pytest

import speclib
from benchmarks import msms
from benchmarks.msms_sets import built, with_peaks
from speclib.chemistry.peptides import Peptide
from speclib.msms.ions import cleavages
from speclib.search.hits import Hit, Verdict
from speclib.search.tandem import TandemSearcher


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


def test_repeats_of_one_weak_match_count_once(nist, nist_query):
    def q_values(verdict):
        hit = Hit(entry=0, score=0.3, matches=5, evidence=50, ppm=0, verdict=verdict, decoy=0.2)
        rows = TandemSearcher(nist.path, "consensus").rows([nist_query] * 40, [[hit]] * 40)
        return {row["q_value"] for row in rows}

    assert q_values(Verdict.CHANCE) == {1}
    assert q_values(Verdict.IDENTIFIED) == {1 / 40}


def test_a_query_that_matches_only_a_decoy_counts_against_the_others(nist_query, tmp_path):
    peptide = Peptide(nist_query.peptide)
    ions, decoy_ions = (cleavages(x.masses())[1:-1, 2] for x in (peptide, Peptide("AFETLENVLK")))
    entry, decoy = (with_peaks(nist_query, mz, np.ones(len(mz))) for mz in (ions, decoy_ions))
    library = built(tmp_path / "one", [entry])
    weaker = with_peaks(entry, np.append(ions, 1500), np.ones(len(ions) + 1))
    assert library.search([weaker] * 10)[0]["q_value"] == 1 / 10
    assert library.search([weaker] * 10 + [decoy] * 2)[0]["q_value"] == 3 / 10


def test_a_short_peptide_is_not_identified_with_a_shift(nist, data):
    entries = {(x.peptide, x.charge): x for x in speclib.read(data / msms.NIST)}
    queries = [entries["VAFVDK", 2], entries["LVNELTEFAK", 2]]
    queries += [replace(x, precursor_mz=x.precursor_mz + 11.5) for x in queries]
    hits = nist.search(queries, top=1, max_shift=30)
    assert [hit["label"] for hit in hits] == [x.peptide for x in queries]
    assert [hit["verdict"] for hit in hits] == ["identified", "identified", "related", "identified"]
