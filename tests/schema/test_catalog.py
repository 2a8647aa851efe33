"""Views and tables that a user's own SQL has dropped or replaced."""

import duckdb
import pytest

from speclib.search.server import sandbox


def change(library, sql):
    with duckdb.connect(library.path) as db:
        db.execute(sql)


def as_a_client(library, sql):
    with duckdb.connect(library.path, read_only=True) as db:
        return db.execute(sql).fetchall()


@pytest.mark.parametrize(
    ("view", "slip"),
    [
        ("peaks", "DROP VIEW peaks"),
        ("spectra", "ALTER VIEW spectra RENAME TO mine"),
        ("clusters", "CREATE OR REPLACE VIEW Clusters AS SELECT 1 AS x"),
        ("peaks", "DROP VIEW peaks; CREATE TABLE peaks AS SELECT 1 AS x"),
    ],
)
def test_a_lost_view_is_found_and_restored(library, cli, view, slip):
    query = f"SELECT count(*), sum(hash(v))::TEXT FROM {view} v"
    info, rows, jobs = library.info(), as_a_client(library, query), library.sql("FROM jobs")
    change(library, 'CREATE TABLE "stored notes" AS SELECT 7; CREATE VIEW own AS SELECT 8')
    change(library, slip)
    found = cli("check", library.path, status=1).output
    assert view in found and "speclib build" in found and "Restore a copy" not in found
    assert library.info() == info
    assert sandbox.run(library.path, query)["rows"] == [list(rows[0])]
    assert "Restored" in cli("build", library.path).output
    assert "is sound" in cli("check", library.path).output
    assert (as_a_client(library, query), library.sql("FROM jobs")) == (rows, jobs)
    assert as_a_client(library, 'FROM "stored notes", own') == [(7, 8)]
    if "AS x" in slip:
        assert as_a_client(library, f"FROM {view}_own") == [(1,)]


@pytest.mark.parametrize(
    ("lost", "slip"),
    [
        ("stored_members", "DROP TABLE stored_members"),
        ("stored_members", "DROP TABLE stored_members; DROP VIEW peaks"),
        ("stored_spectra.poor", "ALTER TABLE stored_spectra DROP poor"),
    ],
)
def test_a_lost_table_is_named(library, cli, lost, slip):
    change(library, slip)
    for command in (["check"], ["info"], ["build", "--rebuild"]):
        assert f"lacks {lost}. Restore" in cli(*command, library.path, status=1).output
