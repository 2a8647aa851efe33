import os

import numpy as np
import pytest

from speclib.ingest import cache, databases, digests
from speclib.ingest.export import text
from speclib.schema import store
from speclib.settings import Settings
from speclib.simulation.proteome import random_proteins
from tests.schema.builders import refuse

PROTEINS = random_proteins(20, np.random.default_rng(0))
ENTRY = cache.Entry({"a": np.arange(6.0).reshape(2, 3), "none": np.empty(0, np.uint8)}, ["fact"])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("SPECLIB_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(digests, "_WORTH_KEEPING", 0)
    monkeypatch.setattr(databases, "_WORTH_KEEPING", 0)
    return tmp_path / "cache"


@pytest.fixture
def fasta(tmp_path):
    path = tmp_path / "proteins.fasta"
    path.write_text("".join(text.fasta(PROTEINS)) + ">empty\n")
    return path


def search(fasta, lineages=None, **settings):
    return digests.FastaProteins([fasta], lineages).search(Settings.of(settings))


def test_a_file_with_any_byte_changed_or_missing_is_not_trusted():
    path = cache.path_of("test", 1)
    cache.save(path, ENTRY)
    assert cache.load(path).arrays["a"].tolist() == [[0, 1, 2], [3, 4, 5]]
    sound = path.read_bytes()
    for place in range(len(sound)):
        for damaged in (
            sound[:place],
            sound[:place] + bytes([sound[place] ^ 1]) + sound[place + 1 :],
        ):
            path.write_bytes(damaged)
            assert cache.load(path) is None
    cache.path_of("test", 2).write_bytes(sound)
    assert cache.load(cache.path_of("test", 2)) is None


def test_the_files_used_longest_ago_make_room_and_others_files_stay(folder, monkeypatch):
    monkeypatch.setattr(cache, "MOST_BYTES", 3500)
    paths = [cache.path_of("test", number) for number in range(5)]
    for age, path in enumerate(paths[:3]):
        cache.save(path, cache.Entry({"a": np.zeros(120)}))
        os.utime(path, (age, age))
    (folder / "notes.txt").write_text("mine")
    cache.load(paths[0])
    cache.save(paths[3], cache.Entry({"a": np.zeros(120)}))
    assert len(cache.save(paths[4], cache.Entry({"a": np.zeros(500)})).arrays["a"]) == 500
    assert set(folder.iterdir()) == {paths[0], paths[2], paths[3], folder / "notes.txt"}


def test_a_mapped_file_that_windows_guards_stops_nothing(folder, monkeypatch):
    monkeypatch.setattr(cache, "MOST_FILES", 1)
    mapped, other = cache.path_of("test", 1), cache.path_of("test", 2)
    cache.save(mapped, ENTRY)
    refuse(monkeypatch, "unlink", mapped)
    refusals = refuse(monkeypatch, "replace", mapped)
    assert cache.save(mapped, ENTRY).arrays["a"].base is not None and not refusals
    cache.save(other, ENTRY)
    assert set(folder.iterdir()) == {mapped, other} and cache.load(other).facts == ["fact"]


def test_a_cache_that_cannot_be_written_does_not_stop_a_search(fasta, folder):
    folder.write_text("a file, where a folder should be")
    assert list(search(fasta).proteins) == PROTEINS


def test_a_cached_search_reads_nothing_again_and_still_warns(fasta, monkeypatch, caplog):
    first = search(fasta)
    monkeypatch.setattr(databases, "read_fasta", None)
    monkeypatch.setattr(digests, "index_peptides", None)
    caplog.clear()
    second = search(fasta.rename(fasta.with_name("moved.fasta")), max_expect=0.5)
    assert list(second.proteins) == PROTEINS
    assert all(map(np.array_equal, first.index, second.index))
    assert "moved.fasta" in caplog.text and "no sequence" in caplog.text


def test_an_edit_that_keeps_size_and_date_is_seen(fasta):
    before = search(fasta)
    status = fasta.stat()
    fasta.write_text(fasta.read_text().replace("K", "R", 1))
    os.utime(fasta, ns=(status.st_atime_ns, status.st_mtime_ns))
    after = search(fasta)
    assert after.proteins[0].sequence == PROTEINS[0].sequence.replace("K", "R", 1)
    assert not np.array_equal(after.index.mz, before.index.mz)


@pytest.mark.parametrize(
    "changed",
    [{"enzyme": "lys-c"}, {"max_modifications": 1}, {"variable": "none"}, {"protein_mass": 45}],
)
def test_other_settings_get_their_own_digest(fasta, changed):
    assert len(search(fasta).index.mz) > len(search(fasta, **changed).index.mz)


def test_lineages_are_cached_until_the_taxonomy_changes(tmp_path, monkeypatch):
    fasta, taxa = tmp_path / "a.fasta", tmp_path / "taxa.tsv"
    fasta.write_text(">a OS=Bos taurus\nMKWVTFISLLK\n>b OS=Gallus gallus\nMKWVTLISFIK\n")
    rows = "Scientific name\tLineage\nBos taurus\tChordata;Mammalia\nGallus gallus\tChordata;{}\n"
    for birds, mammals in (("Mammalia", 2), ("Aves", 1)):
        taxa.write_text(rows.format(birds))
        assert len(search(fasta, taxa, taxonomy="Mammalia").proteins) == mammals
    monkeypatch.setattr(databases, "find_lineages", None)
    assert search(fasta, taxa, taxonomy="Aves").proteins[0].accession == "b"


def test_a_librarys_proteins_are_cached_until_they_change(archive, library, monkeypatch):
    with store.writing(library.path) as db:
        databases.stored_database(db)
        db.execute("UPDATE stored_proteins SET description = 'new' WHERE accession = 'SIM00001'")
        assert databases.stored_database(db)[0].description == "new"
        monkeypatch.setattr(databases, "load_proteins", None)
        assert list(databases.stored_database(db))[1:] == archive.lab.proteins[1:]
