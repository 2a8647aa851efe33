import subprocess
import sys

import duckdb
import pytest

from speclib import Library
from speclib.errors import LibraryError
from speclib.schema import store
from speclib.schema.views import VIEWS
from tests.builders import add_migration


def contents(library):
    return {view: library.sql(f"FROM {view} ORDER BY ALL") for view in VIEWS}


def test_a_plain_client_reads_every_view_and_a_comment_on_each_column(built):
    with duckdb.connect(built.path, read_only=True) as db:
        comments = db.execute("SELECT table_name, comment FROM duckdb_columns()").fetchall()
        for view in VIEWS:
            assert {bool(text) for table, text in comments if table == view} == {True}
            assert len(db.execute(f"FROM {view}").fetchall()) == len(built.sql(f"FROM {view}"))


def test_a_migration_runs_on_a_filled_library(library, monkeypatch, tmp_path):
    before = contents(library)
    add_migration(monkeypatch, tmp_path / "scripts")
    assert contents(library) == before
    assert library.sql("SELECT DISTINCT note FROM stored_spectra") == [{"note": None}]
    monkeypatch.undo()
    with pytest.raises(LibraryError, match="newer release"):
        library.info()


def test_a_failed_migration_changes_nothing(library, monkeypatch, tmp_path):
    before = library.path.read_bytes()
    add_migration(monkeypatch, tmp_path / "scripts", then="raise RuntimeError")
    with pytest.raises(RuntimeError):
        library.info()
    assert library.path.read_bytes() == before


def test_readers_see_the_old_library_until_a_write_ends(library):
    count = "SELECT count(*) FROM spectra"
    with store.reading(library.path) as early:
        with store.writing(library.path) as db:
            db.execute("TRUNCATE stored_spectra")
            assert library.info()["spectra"] == 400
        assert (early.execute(count).fetchone(), library.info()["spectra"]) == ((400,), 0)


def test_a_failed_write_leaves_no_trace(library):
    before = library.path.read_bytes()
    with pytest.raises(LibraryError, match="No space left"), store.writing(library.path) as db:
        db.execute("TRUNCATE stored_spectra")
        raise OSError(28, "No space left on device")
    assert library.path.read_bytes() == before
    assert not list(library.path.parent.glob("*draft*"))


def test_a_second_writer_is_refused(library):
    command = [sys.executable, "-m", "speclib", "build", library.path]
    with store.locked(library.path):
        second = subprocess.run(command, capture_output=True, text=True)
    assert (second.returncode, "another command is writing" in second.stderr) == (1, True)


@pytest.mark.parametrize("cause", ["not a speclib library", "DuckDB file, but not", "damaged"])
def test_other_files_are_refused_and_left_alone(cause, library, archive):
    path, whole = library.path, library.path.read_bytes()
    path.unlink()
    if "DuckDB" in cause:
        duckdb.connect(path).execute("CREATE TABLE mine (x INTEGER)").close()
    else:
        path.write_bytes(whole[:100_000] if cause == "damaged" else b"mz,intensity\n")
    before = path.read_bytes()
    for use in (library.info, lambda: library.build(archive.mgf)):
        with pytest.raises(LibraryError, match=cause):
            use()
    assert path.read_bytes() == before


@pytest.mark.parametrize("name", ["it's 100% ä.db", "main.duckdb", "lib.csv", "a?b=c#d"])
def test_any_file_name_will_do(name, archive, tmp_path):
    Library(tmp_path / name).ingest(archive.mgf)
    assert Library(tmp_path / name).info()["spectra"] == 400
