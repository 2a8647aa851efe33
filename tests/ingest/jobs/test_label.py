import pytest

from speclib import Library
from speclib.schema import samples, store
from tests.builders import fingerprint, replicate, write_mgf

TABLE = """spectrum,label,sample,lineage,site
a1,Ovis aries,s1,Bovidae;Ovis,cave
a2,Ovis aries,s1,,cave
b1,Ovis ammon,s2,,
b2,Ovis ammon,,,pit
"""
TAXONOMY = "Scientific name,Lineage\nOvis aries,Mammalia;Ovis\nOvis ammon,Caprinae;Ovis\n"


@pytest.fixture
def bare(tmp_path):
    names = ["a1", "a2", "b1", "b2"]
    spectra = [replicate(fingerprint(i // 2), i, name) for i, name in enumerate(names)]
    library = Library(tmp_path / "a.duckdb")
    library.ingest(write_mgf(tmp_path / "a.mgf", spectra))
    return library


@pytest.fixture
def sheep(bare, write):
    bare.build(labels=write(TABLE))
    return bare


def rows(library, query):
    return [tuple(row.values()) for row in library.sql(f"{query} ORDER BY ALL")]


def test_the_table_is_visible_in_sql(sheep):
    assert rows(sheep, "FROM labels") == [
        ("Ovis ammon", "Bovidae;Ovis", 2, 2, 0),
        ("Ovis aries", "Bovidae;Ovis", 1, 2, 0),
    ]
    assert rows(sheep, "SELECT sample, spectra FROM samples") == [("s1", 2), ("s2", 1)]
    assert rows(sheep, "FROM attributes") == [
        (1, "site", "cave"),
        (2, "site", "cave"),
        (4, "site", "pit"),
    ]


@pytest.mark.parametrize(
    ("old", "new", "due"),
    [("s2", "s2", False), ("pit", "", False), ("s2", "s3", True), ("Bovidae", "Caprinae", True)],
)
def test_which_changes_make_the_clusters_due(sheep, write, old, new, due):
    assert ("cluster" in sheep.build(labels=write(TABLE.replace(old, new))).jobs) == due
    assert len(sheep.sql("FROM attributes")) == (2 if old == "pit" else 3)


def test_samples_first_and_their_labels_later(bare, write):
    bare.build(labels=write("spectrum,sample\na1,s1\na2,s1\nb1,s2\n"))
    assert rows(bare, "SELECT sample, label FROM samples") == [("s1", None), ("s2", None)]
    bare.build(labels=write("sample,label\ns1,x\nb2,y\n"))
    assert rows(bare, "SELECT name, label FROM spectra") == [
        ("a1", "x"),
        ("a2", "x"),
        ("b1", None),
        ("b2", "y"),
    ]


@pytest.mark.parametrize(
    ("row", "sample"), [("H7,a1,x", None), ("a1,s1,x", "s1")], ids=["by sample", "by well"]
)
def test_either_of_well_and_sample_may_name_the_spectra(bare, write, row, sample):
    bare.ingest(labels=write(f"well,sample,label\n{row}\n"))
    assert rows(bare, "SELECT name, sample FROM spectra WHERE label = 'x'") == [("a1", sample)]


def test_a_sample_with_two_labels_is_told(bare, write, caplog):
    bare.ingest(labels=write(TABLE.replace("s2", "s1")))
    assert "such as 's1', which is 'Ovis ammon' and 'Ovis aries'" in caplog.text


def test_a_tables_lineage_overrides_a_taxonomy(sheep, write, cli):
    said = cli("build", sheep.path, "--lineages", write(TAXONOMY)).stderr
    assert "2 of 2 labels were found" in said
    assert rows(sheep, "SELECT lineage FROM labels") == [("Bovidae;Ovis",), ("Caprinae;Ovis",)]
    assert sheep.build(lineages=write(TAXONOMY)).jobs == []


def test_removal_cleans_up(sheep):
    sheep.remove(spectra=["a1", "a2"])
    assert rows(sheep, "SELECT label, lineage FROM labels") == [("Ovis ammon", "Ovis")]
    assert not any(row["faults"] for row in sheep.check())


def test_check_finds_stray_rows(sheep):
    with store.writing(sheep.path) as db:
        samples.update_samples(db, {}, {9: "s"})
        samples.update_attributes(db, {9: {"site": "bog"}})
        db.execute("DELETE FROM stored_labels WHERE label = 'Ovis aries'")
    broken = {row["rule"].split()[0] for row in sheep.check() if row["faults"]}
    assert broken == {"samples", "attributes", "lineages"}


@pytest.mark.parametrize(
    "ending", ["mzspeclib.txt", "mzspeclib.json", "msp", "mgf", "parquet", "tsv"]
)
def test_lineages_and_samples_travel_with_an_export(sheep, tmp_path, ending):
    for spectra, query in [
        (False, "label, lineage FROM labels"),
        (True, "name, sample, labels.lineage FROM spectra JOIN labels USING (label)"),
    ]:
        sheep.export(tmp_path / f"{spectra}.{ending}", spectra=spectra)
        again = Library(tmp_path / f"{spectra}.duckdb")
        again.ingest(tmp_path / f"{spectra}.{ending}")
        assert rows(again, f"SELECT {query}") == rows(sheep, f"SELECT {query}")


@pytest.mark.parametrize("spelling", ["ovis aries", "Ovis_aries", "Ovisaries"])
def test_another_spelling_of_a_stored_label_is_told(sheep, write, caplog, spelling):
    sheep.ingest(labels=write("spectrum,label\na1,Ovis  aries\n"))
    assert "differ only" not in caplog.text
    sheep.ingest(labels=write(f"spectrum,label,sample\na1,{spelling},S1\n"))
    assert "Labels that differ only" in caplog.text and repr(spelling) in caplog.text
    assert "'S1' and 's1'" in caplog.text


@pytest.mark.parametrize("lineage", ["Cervidae;Ovis", "Ovis;Bovid"])
def test_a_lineage_that_contradicts_a_stored_one_is_told(bare, write, caplog, lineage):
    bare.ingest(labels=write("spectrum,label,lineage\na1,Ovis aries,Bovid;Ovis\nb1,Ovis ammon,\n"))
    assert "contradict each other" not in caplog.text
    bare.ingest(labels=write(f"spectrum,label,lineage\nb1,Ovis ammon,{lineage}\n"))
    assert "contradict each other" in caplog.text
    assert rows(bare, "SELECT lineage FROM labels") == sorted([("Bovid;Ovis",), (lineage,)])
