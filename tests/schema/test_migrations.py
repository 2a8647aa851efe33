"""Libraries of format 1, as its release wrote them."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import duckdb
import pytest

from speclib import Library
from speclib.ingest.jobs import growth
from speclib.schema import history, store
from speclib.search.server import sandbox
from speclib.taxa.wells import sample_of_well
from tests.schema.builders import released

RELEASED = Path(__file__).parents[1] / "formats/1"
COUNT = "SELECT count(*) AS spectra, count(sample) AS sampled FROM spectra"


@pytest.fixture
def old(tmp_path):
    return released("fingerprints", tmp_path)


def layout(library):
    return library.sql("""SELECT table_name, column_name, data_type, is_nullable
                          FROM duckdb_columns() WHERE NOT internal ORDER BY ALL""")


def test_a_migrated_library_has_the_tables_of_a_new_one(old, built):
    assert layout(old) == layout(built)


@pytest.mark.parametrize("name", ["fingerprints", "tandem"])
def test_new_settings_leave_it_up_to_date(name, tmp_path):
    assert released(name, tmp_path).info()["up_to_date"]


def test_it_still_grows_in_place(old, monkeypatch):
    monkeypatch.setattr(growth, "MIN_SPECTRA", 1)
    with store.reading(old.path) as db:
        settings = history.load_settings(db)
        assert growth.can_clean_new_only(db, settings) and growth.can_grow_clusters(db, settings)


def test_bruker_spectra_get_samples_and_binomials_a_genus(old):
    fids = ["/lab/it's/0_A1/1/1SLin/fid", "/lab/it's/0_A1/2/1SLin/fid"]
    with duckdb.connect(old.path) as db:
        db.execute(
            "UPDATE stored_spectra SET source = $1[spectrum_id] WHERE spectrum_id < 3", [fids]
        )
        db.execute("TRUNCATE stored_labels")
        db.execute("INSERT INTO stored_labels VALUES (1, 'Bos taurus'), (2, 'Bos taurus')")
    (row,) = old.sql("FROM samples")
    assert tuple(row.values()) == (sample_of_well(fids[0]), "Bos taurus", "Bos", 2, 0)


@pytest.mark.parametrize("part", ["file", "folder"])
def test_a_read_only_library_is_read_and_left_alone(old, part):
    before = old.path.read_bytes()
    guarded = old.path if part == "file" else old.path.parent
    guarded.chmod(0o555)
    try:
        assert old.search(RELEASED / "fingerprints.mgf")
        assert sandbox.run(old.path, COUNT)["rows"] == [list(old.sql(COUNT)[0].values())]
    finally:
        guarded.chmod(0o755)
    assert old.path.read_bytes() == before and list(old.path.parent.iterdir()) == [old.path]


def test_it_is_read_while_another_command_holds_it(old):
    command = [sys.executable, "-m", "speclib", "sql", old.path, COUNT]
    with store.locked(old.path):
        assert "sampled" in subprocess.check_output(command, text=True)


def test_threads_open_it_at_once(old):
    with ThreadPoolExecutor(4) as threads:
        first, *others = threads.map(lambda _: Library(old.path).sql(COUNT), range(4))
    assert first[0]["spectra"] and others == [first] * 3


def test_a_users_view_with_the_name_of_a_new_one_is_kept(old, caplog):
    with duckdb.connect(old.path) as db:
        db.execute("CREATE VIEW samples AS SELECT 7 AS mine")
    assert old.sql("FROM samples_own") == [{"mine": 7}] and "samples_own" in caplog.text
    assert "poor_spectra" in old.sql("FROM samples").columns
