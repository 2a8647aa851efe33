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
        "EXPLAIN ANALYZE COPY spectra TO '{folder}/out.csv'",
        "EXPLAIN (ANALYZE) FROM read_blob('{library}')",
        "EXPLAIN SELECT 1; SET threads = 2",
        "EXPLAIN ANALYZE CREATE TEMP TABLE t AS PIVOT spectra ON label",
        "PIVOT read_blob('{library}') ON size",
        "PIVOT '{folder}/spots.csv' ON gel",
        "PIVOT spectra ON label IN (SELECT content FROM read_text('{library}'))",
        "PIVOT spectra ON label USING first(current_setting('threads'))",
        "PIVOT spectra JOIN glob('*') ON true ON label",
        "PIVOT spectra ON label; SELECT 1",
        "COPY (PIVOT spectra ON label) TO '{folder}/out.csv'",
    ],
)
def test_only_queries_of_the_library_run(shown, statement):
    before = sorted(shown.path.parent.iterdir())
    statement = statement.format(library=shown.path, folder=shown.path.parent)
    with pytest.raises(SpeclibError, match=r"one SELECT|not allowed|only the library"):
        sql_worker.answer(str(shown.path), statement, 10, 1000, 1 << 28)
    assert sorted(shown.path.parent.iterdir()) == before


def test_time_memory_and_size_are_limited(shown, monkeypatch):
    monkeypatch.setattr(sandbox, "SECONDS", 120.0)  # a busy machine is slow to fill its memory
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


@pytest.mark.parametrize(
    "statement",
    [
        "PIVOT spots ON gel_set USING count(*) GROUP BY gel ORDER BY gel;",
        "/* \xe9 */ pivot (SELECT '\xe9 on' AS a, gel FROM spots) on gel",
        "WITH t AS (FROM gels) PIVOT t ON gel_set, gel USING max(spots) AS most ORDER BY ALL",
        "FROM (PIVOT spots JOIN clusters USING (cluster_id) ON gel USING max(size) GROUP BY spot)"
        " ORDER BY spot LIMIT 3",
        "PIVOT gels ON gel IN (SELECT min(gel) FROM gels) USING sum(spots) ORDER BY ALL",
        "UNPIVOT (SELECT 1 AS a, 2 AS b) ON a, b",
    ],
)
def test_a_pivot_gives_what_duckdb_gives(shown, statement):
    answer = sql_worker.answer(str(shown.path), statement, 100, 100_000, 1 << 28)
    assert answer["rows"] == [list(row.values()) for row in shown.sql(statement)] != []


@pytest.mark.parametrize(
    "statement",
    [
        "EXPLAIN FROM spectra",
        "-- why?\nexplain analyze FROM spectra",
        "EXPLAIN (FORMAT json) FROM spectra",
        "EXPLAIN (FROM spectra)",
        "EXPLAIN PIVOT spectra ON label",
    ],
)
def test_explain_gives_a_plan(shown, statement):
    ((_, plan),) = sql_worker.answer(str(shown.path), statement, 10, 1 << 20, 1 << 28)["rows"]
    assert "SCAN" in plan.upper()


def test_the_page_shows_a_plan_in_its_lines(client):
    assert '<pre class="plan">' in client.get("/sql?sql=EXPLAIN+FROM+jobs").text
