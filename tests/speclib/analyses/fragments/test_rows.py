import speclib
from benchmarks import msms
from speclib.analyses.fragments.rows import model_of


def test_the_model_ranks_and_rescores(nist, nist_query):
    ranked = nist.rank_peptides(nist_query, ["LVNETLEFAK", "LVNELTEFAK", "KAFETLENVL"])
    assert ranked[0]["peptide"] == "LVNELTEFAK" and ranked.figure().data
    assert nist.search(nist_query, rescore=True)[0]["label"] == "LVNELTEFAK"
    assert nist.fragments("svd").figure().data and nist.fragments("weights").figure().data


def test_the_model_beats_plain_sums_on_unseen_sequences(nist, data):
    unseen = speclib.read((data / "msms/proteometools").glob("*.mgf*"))
    unseen = list({s.peptide: s for s in unseen}.values())[:60]
    rows = {row[0]: row[2:] for row in msms.accuracy(model_of(nist.path), unseen, [])}
    assert rows["one swap"][0] > 0.8


def test_a_fingerprint_library_says_what_it_lacks(built, cli):
    assert "--preset msms" in cli("fragments", "svd", built.path, status=1).stderr
    assert "fragments train" in cli("fragments", "weights", built.path, status=1).stderr
