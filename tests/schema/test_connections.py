"""A library is called damaged only when it is, and every release of DuckDB opens ours."""

import re
import subprocess
import sys

import duckdb
import pytest

from speclib.errors import LibraryError
from speclib.schema import store

OLDEST_VERSION = (64).to_bytes(8, "little")  # in the header, as DuckDB's storage page lists it
BLOCK = 262_144
HAS_DUCKDB_2 = int(duckdb.__version__.partition(".")[0]) >= 2


def stored_version(path):
    return path.read_bytes()[12:20]


def set_stored_version(path, version):
    """Change the header, and its checksum as DuckDB's `common/checksum.cpp` computes it."""
    content = bytearray(path.read_bytes())
    content[12:20] = version.to_bytes(8, "little")
    checksum = 5381
    for start in range(8, 4096, 8):
        checksum ^= int.from_bytes(content[start : start + 8], "little") * 0xBF58476D1CE4E5B9
    path.write_bytes((checksum % 2**64).to_bytes(8, "little") + content[8:])


def test_a_writer_in_the_same_process_is_named(library):
    with duckdb.connect(library.path):
        for use in (library.info, library.build):
            with pytest.raises(LibraryError, match="has it open for writing"):
                use()
    assert library.info()["spectra"] == 400


def test_a_writer_in_another_process_is_named(library):
    command = [sys.executable, "-m", "speclib", "info", library.path]
    with duckdb.connect(library.path):
        said = subprocess.run(command, capture_output=True, text=True).stderr
    assert "has it open for writing" in said


def test_a_file_of_a_later_duckdb_is_not_called_damaged(library):
    set_stored_version(library.path, 500)
    with pytest.raises(LibraryError, match="newer DuckDB"):
        library.info()


def test_another_fault_of_reading_is_not_called_damage(library, tmp_path):
    with pytest.raises(LibraryError, match="could not be read"), store.reading(library.path) as db:
        db.execute(f"FROM read_csv('{tmp_path}/absent.csv')")


@pytest.mark.parametrize("place", [2, 13_000, 13_000 + 5 * BLOCK])
def test_changed_bytes_are_damage(library, place):
    content = bytearray(library.path.read_bytes())
    for start in range(place, len(content), BLOCK):
        content[start] ^= 255
    library.path.write_bytes(content)
    with pytest.raises(LibraryError, match="is damaged"):
        library.check()


def test_new_libraries_have_the_oldest_storage_version(built):
    assert stored_version(built.path) == OLDEST_VERSION


def test_no_view_calls_if_which_duckdb_2_stores_in_its_own_way(built):
    views = built.sql("SELECT view_name, sql FROM duckdb_views() WHERE NOT internal")
    assert [row["view_name"] for row in views if re.search(r'\b"?if"?\(', row["sql"])] == []


@pytest.mark.skipif(not HAS_DUCKDB_2, reason="only DuckDB 2 makes such a copy")
def test_a_copy_by_duckdb_2_is_saved_for_both_by_the_next_build(built, library):
    library.path.unlink()
    with duckdb.connect() as db:
        db.execute(f"ATTACH '{built.path}' AS a (READ_ONLY); ATTACH '{library.path}' AS b")
        db.execute("COPY FROM DATABASE a TO b; CREATE TABLE b.mine AS SELECT 7 AS x")
    assert stored_version(library.path) != OLDEST_VERSION and library.info() == built.info()
    library.build()
    assert stored_version(library.path) == OLDEST_VERSION and library.info() == built.info()
    assert library.sql("FROM mine") == [{"x": 7}]
    assert not any(row["faults"] for row in library.check())
