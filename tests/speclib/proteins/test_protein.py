from hypothesis import given
from hypothesis import strategies as st

from speclib.ingest.export import text
from speclib.proteins.protein import Protein, distinct
from speclib.schema import store

ENTRIES = st.builds(
    Protein,
    st.sampled_from("AB"),
    st.lists(st.sampled_from("xy"), max_size=3).map(" ".join),
    st.sampled_from(["MK", "MR", "MKR"]),
)
SIZES = (
    "SELECT sum(size) AS size FROM clusters WHERE accession NOTNULL GROUP BY accession ORDER BY 1"
)


def test_a_shared_first_word_gets_the_words_that_tell_the_headers_apart(caplog):
    proteins = [
        Protein("Collagen", "sheep bone", "GPK"),
        Protein("Collagen", "goat bone", "GPR"),
        Protein("Collagen", "goat skin", "GAR"),
        Protein("P1", "albumin", "MK"),
        Protein("P1", "", "MK"),
    ]
    assert [protein.accession for protein in distinct(proteins)] == [
        "Collagen goat bone",
        "Collagen goat skin",
        "Collagen sheep",
        "P1",
    ]
    assert "3 proteins get a longer accession" in caplog.text


@given(st.lists(ENTRIES, max_size=12), st.randoms())
def test_no_sequence_is_lost_and_no_accession_shared_in_any_order(proteins, random):
    once = distinct(proteins)
    assert len({protein.accession for protein in once}) == len(once)
    assert {(p.accession[0], p.sequence) for p in once} == {(p[0], p[2]) for p in proteins}
    assert distinct(random.sample(proteins, len(proteins))) == once == distinct(once)


def test_a_library_keeps_such_proteins_apart_across_files(archive, built, library, tmp_path):
    files = [tmp_path / "a.fasta", tmp_path / "b.fasta"]
    for half, file in enumerate(files):
        entries = "".join(text.fasta(archive.lab.proteins[half::2]))
        file.write_text(entries.replace(">", ">Protein "))
    library.build(fasta=files)
    assert library.sql(SIZES) == built.sql(SIZES) and len(built.sql(SIZES)) > 10
    jobs = library.sql("FROM jobs")
    library.build(fasta=files[::-1])
    assert library.sql("FROM jobs") == jobs


def test_a_library_that_merged_them_warns_until_it_is_built(archive, built, library, caplog):
    with store.writing(library.path) as db:
        for table in ("proteins", "identifications", "peptides"):
            db.execute(f"UPDATE stored_{table} SET accession = 'Protein'")
    library.search(archive.mgf)
    assert "counts different proteins as one" in caplog.text
    library.build()
    assert library.sql(SIZES) == built.sql(SIZES)
