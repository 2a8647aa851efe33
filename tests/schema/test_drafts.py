"""Finished work is never lost, whatever Windows refuses."""

import shutil

import duckdb
import pytest

from speclib import Library, renaming
from speclib.errors import LibraryError
from speclib.schema import store
from tests.schema.builders import refuse, released


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr(renaming, "PATIENCE", 0.2)
    with store.writing(tmp_path / "lab.duckdb") as db:
        db.execute("CREATE TABLE notes (note TEXT)")
    return tmp_path / "lab.duckdb"


def write(path, note):
    with store.writing(path) as db:
        db.execute("INSERT INTO notes VALUES (?)", [note])


def notes(path):
    return [row["note"] for row in Library(path).sql("FROM notes")]


def names(path):
    return {file.name for file in path.parent.iterdir() if file.suffix != ".lock"}


def test_a_brief_refusal_is_waited_out(path, monkeypatch):
    monkeypatch.setattr(renaming, "PATIENCE", 60)
    refusals = refuse(monkeypatch, "replace", path, times=3)
    write(path, "a")
    assert (len(refusals), notes(path), names(path)) == (3, ["a"], {"lab.duckdb"})


@pytest.mark.parametrize("held", ["lab.duckdb", ".lab.duckdb.draft"])
def test_the_work_of_each_refused_write_is_kept(path, monkeypatch, held):
    refuse(monkeypatch, "replace", path.with_name(held))
    kept = {"a": "lab.new.duckdb", "b": "lab.new2.duckdb", "c": "lab.new3.duckdb"}
    for note, name in kept.items():
        with pytest.raises(LibraryError, match=f"saved as .*{name}"):
            write(path, note)
    assert [notes(path.with_name(name)) for name in kept.values()] == [["a"], ["b"], ["c"]]
    assert notes(path) == [] and names(path) == {"lab.duckdb", *kept.values()}


def test_a_draft_that_can_go_nowhere_stays_and_is_named(path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    draft = path.with_name(".lab.duckdb.draft")
    refuse(monkeypatch, "replace", draft)
    with pytest.raises(LibraryError, match=r"is in .*\.draft"), store.writing(path) as db:
        db.execute("INSERT INTO notes VALUES ('a')")
        monkeypatch.setattr(shutil, "copyfile", full)
    assert notes(draft) == ["a"]


def test_a_scanner_that_holds_drafts_stops_no_write(path, monkeypatch):
    leftover = path.with_name(".lab.duckdb.draft")
    leftover.write_text("of a writer that was killed")
    with monkeypatch.context() as held:
        refuse(held, "unlink", leftover)
        refusals = refuse(held, "open", path.with_name(".lab.duckdb.draft2"))
        write(path, "a")
    write(path, "b")
    assert refusals and (notes(path), names(path)) == (["a", "b"], {"lab.duckdb"})


def test_a_refused_migration_is_read_from_a_copy_and_leaves_nothing(tmp_path, monkeypatch):
    old = released("organisms", tmp_path)
    monkeypatch.setattr(renaming, "PATIENCE", 0)
    refusals = refuse(monkeypatch, "replace", old.path)
    assert old.info()["spectra"] == len(old.sql("SELECT sample FROM spectra"))
    assert len(refusals) == 1 and names(old.path) == {"organisms.duckdb"}


def test_what_a_client_changes_during_a_write_is_not_overwritten(path):
    with pytest.raises(LibraryError, match="changed it meanwhile"), store.writing(path) as db:
        db.execute("INSERT INTO notes VALUES ('ours')")
        duckdb.connect(path).execute("INSERT INTO notes VALUES ('theirs')").close()
    assert (notes(path), notes(path.with_name("lab.new.duckdb"))) == (["theirs"], ["ours"])
