import gzip
import json

import numpy as np
import pytest

from speclib import InputError, Library, Spectrum
from tests.builders import fingerprint, write_mgf

RESULTS = (
    "SELECT name, cluster_id, mz_slope FROM spectra ORDER BY ALL",
    *(f"FROM {view} ORDER BY ALL" for view in ("clusters", "consensus_peaks", "peptides")),
)


def labels(library):
    return {row["name"]: row["label"] for row in library.sql("FROM spectra")}


def test_clusters_are_identified_as_their_proteins(built, archive):
    rows = built.sql(
        "SELECT accession FROM spectra LEFT JOIN clusters USING (cluster_id) ORDER BY spectrum_id"
    )
    right = [
        row["accession"] in [archive.lab.proteins[p].accession for p in truth if p >= 0]
        for row, truth in zip(rows, archive.batch.truth, strict=True)
        if row["accession"]
    ]
    assert len(right) > 280 and np.mean(right) > 0.98


def test_peaks_are_kept_as_read(built, archive):
    rows = built.sql("FROM peaks ORDER BY spectrum_id, mz_as_read, intensity")
    assert [row["mz_as_read"] for row in rows] == archive.batch.peaks.mz.tolist()
    reasons = {row["noise"] for row in rows}
    assert reasons >= {None, "trypsin", "keratin", "matrix", "polymer", "background"}
    trypsin = [row["mz"] for row in rows if row["noise"] == "trypsin" and 2210 < row["mz"] < 2212]
    assert np.std(trypsin) < 0.02


def test_peptides_lie_where_they_say(built):
    rows = built.sql(
        "SELECT p.*, q.sequence AS protein FROM peptides p JOIN proteins q USING (accession)"
    )
    assert {row["matched"] for row in rows} == {True, False}
    for row in rows:
        flanked = f"-{row['protein']}-"[row["first_residue"] - 1 : row["last_residue"] + 2]
        assert flanked == row["residue_before"] + row["sequence"] + row["residue_after"]


def test_neither_order_nor_threads_change_the_result(built, archive, tmp_path, monkeypatch):
    spectra = archive.batch.spectra()[::-1]
    monkeypatch.setenv("SPECLIB_THREADS", "1")
    other = Library(tmp_path / "other.duckdb")
    other.ingest(write_mgf(tmp_path / "b.mgf", spectra[:150]))
    other.build(write_mgf(tmp_path / "a.mgf", spectra[150:]), fasta=archive.fasta)
    for query in RESULTS:
        assert other.sql(query) == built.sql(query)


def test_the_same_file_twice_adds_nothing(library, archive, tmp_path):
    before = library.path.read_bytes()
    (tmp_path / "copy.gz").write_bytes(gzip.compress(archive.mgf.read_bytes()))
    report = library.build([archive.mgf, tmp_path / "copy.gz"], fasta=archive.fasta)
    assert (report.read, report.added, report.jobs) == (800, 0, [])
    assert library.path.read_bytes() == before


@pytest.mark.parametrize(
    ("change", "jobs"),
    [
        ({"tolerance": "40ppm"}, ["clean", "cluster", "identify"]),
        ({"clustering": "upgma"}, ["cluster", "identify"]),
        ({"missed_cleavages": 2}, ["identify"]),
        ({"measure": "cosine"}, []),
        ({"tolerance": "50 PPM"}, []),
    ],
)
def test_a_setting_is_remembered_and_reruns_what_depends_on_it(library, change, jobs):
    assert library.build(**change).jobs == jobs
    assert library.build().jobs == []
    assert library.info()["identified_clusters"] > 15


def test_jobs_record_what_they_did(built, archive):
    jobs = {row["job"]: row for row in built.sql("FROM jobs ORDER BY job_id")}
    assert list(jobs) == ["ingest", "proteins", "clean", "cluster", "identify"]
    assert json.loads(jobs["ingest"]["inputs"]) == [str(archive.mgf)]
    assert json.loads(jobs["clean"]["parameters"])["tolerance"] == "50ppm"
    assert json.loads(jobs["cluster"]["counts"])["clustered"] == built.info()["clustered"]


def test_a_spectrum_without_calibrants_or_intensities_is_kept_and_marked(tmp_path):
    library = Library(tmp_path / "new.duckdb")
    library.build(write_mgf(tmp_path / "a.mgf", [Spectrum([1002.5, 1410.7])]))
    rows = library.sql(
        "SELECT calibrated, mz, intensity FROM spectra JOIN peaks USING (spectrum_id)"
    )
    assert [tuple(row.values()) for row in rows] == [(False, 1002.5, None), (False, 1410.7, None)]


def test_a_labels_table_names_spectra_files_or_folders(tmp_path, caplog):
    places = {
        "a": "cow/1.mgf",
        "b": "cow/2.mgf",
        "c": "cow/odd.mgf",
        "d": "pig/1.mgf",
        "e": "x.mgf",
    }
    for seed, (name, place) in enumerate(places.items()):
        write_mgf(tmp_path / "in" / place, [fingerprint(seed, name=name)])
    table = tmp_path / "labels.csv"
    table.write_text("spectrum,label\ncow,Bos\nB,Ovis\nodd.mgf,Capra\npig\\1,Sus\nhen,Gallus\n")
    library = Library(tmp_path / "new.duckdb")
    library.build(tmp_path / "in", labels=table)
    assert labels(library) == {"a": "Bos", "b": "Ovis", "c": "Capra", "d": "Sus", "e": None}
    assert "'hen'" in caplog.text
    assert library.build(tmp_path / "in/x.mgf", label="Equus").jobs == ["cluster", "identify"]
    assert labels(library)["e"] == "Equus"


@pytest.mark.parametrize("argument", ["labels", "fasta"])
def test_a_bad_table_or_fasta_stores_nothing(library, tmp_path, argument):
    before = library.path.read_bytes()
    (tmp_path / "bad.csv").write_text("spectrum,label\nnobody,x\n")
    with pytest.raises(InputError, match=r"bad\.csv"):
        library.build(
            write_mgf(tmp_path / "a.mgf", [fingerprint(1)]), **{argument: tmp_path / "bad.csv"}
        )
    assert library.path.read_bytes() == before
