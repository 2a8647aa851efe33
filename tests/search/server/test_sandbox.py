import pytest

from speclib import SpeclibError
from speclib.search.server import sandbox, sql_worker


@pytest.mark.parametrize(
    "statement",
    [
        "DROP VIEW spectra",
        "SELECT 1; SELECT 2",
        "COPY spectra TO '{folder}/out.csv'",
        "ATTACH '{folder}/other.duckdb'",
        "SET threads = 2",
        "PRAGMA enable_profiling",
        "LOAD json",
        "EXPLAIN ANALYZE CALL enable_logging()",
        "FROM read_blob('{library}')",
        "SELECT (FROM \"READ_TEXT\"('{folder}/spots.csv') SELECT content)",
        "WITH t AS (FROM glob('{folder}/*')) FROM t",
        "DESCRIBE FROM '{folder}/spots.csv'",
        "FROM '{library}'",
        "FROM spots.csv",
        "FROM system.main.enable_logging()",
        "FROM query('FROM enable_logging()')",
        "SELECT ('x').write_log()",
        "SELECT 1\0; DROP VIEW spectra",
        "-- nothing",
    ],
)
def test_only_queries_of_the_library_run(shown, statement):
    before = sorted(shown.path.parent.iterdir())
    statement = statement.format(library=shown.path, folder=shown.path.parent)
    with pytest.raises(SpeclibError, match=r"one SELECT|not allowed|only the library"):
        sql_worker.answer(str(shown.path), statement, 10, 1000, 1 << 28)
    assert sorted(shown.path.parent.iterdir()) == before


def test_time_memory_and_size_are_limited(shown, monkeypatch):
    with pytest.raises(SpeclibError, match=r"(?i)memory"):
        sandbox.run(shown.path, "SELECT repeat('x', 1000000000)")
    many = sandbox.run(shown.path, "FROM range(1000000000)")
    assert (len(many["rows"]), many["truncated"]) == (sandbox.MAX_ROWS, True)
    assert sandbox.run(shown.path, "SELECT repeat('x', 20000000)")["truncated"]
    monkeypatch.setattr(sandbox, "SECONDS", 1.0)
    with pytest.raises(SpeclibError, match="time limit"):
        sandbox.run(shown.path, "SELECT sum(hash(range)) FROM range(1000000000000)")


def test_a_task_that_overfills_the_pipe_is_sent_whole(shown):
    answer = sandbox.run(shown.path, f"SELECT length('{'x' * 500_000}') AS letters")
    assert answer["rows"] == [[500_000]]
