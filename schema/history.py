"""What a library remembers of its making: its settings, and the record of its jobs."""

import json
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.schema import bulk
from speclib.settings import Settings, written
from speclib.version import VERSION


class Record(NamedTuple):
    job_id: int
    inputs: Any
    parameters: dict[str, Any]
    counts: dict[str, int]


def chosen_settings(db: DuckDBPyConnection) -> dict[str, str]:
    return dict(db.execute("SELECT name, value FROM stored_settings").fetchall())


def load_settings(db: DuckDBPyConnection) -> Settings:
    return Settings.of(chosen_settings(db))


def choose_settings(db: DuckDBPyConnection, parsed: Mapping[str, Any]) -> bool:
    """Remember these beside the earlier choices. True if any is new."""
    before = chosen_settings(db)
    after = before | {name: written(value) for name, value in parsed.items()}
    if after != before:
        bulk.clear(db, "settings")
        bulk.insert(db, "settings", {"name": list(after), "value": list(after.values())})
    return after != before


def _records(db: DuckDBPyConnection) -> list[tuple[str, Record]]:
    query = "SELECT job, job_id, inputs, parameters, counts FROM stored_jobs ORDER BY job_id"
    return [
        (job, Record(n, *map(json.loads, rest))) for job, n, *rest in db.execute(query).fetchall()
    ]


def last_records(db: DuckDBPyConnection) -> dict[str, Record]:
    """The latest run of each kind of job."""
    return dict(_records(db))


def runs_since_whole(db: DuckDBPyConnection, job: str) -> list[Record]:
    """The job's last run on the whole library, then the later runs of any job but clustering."""
    runs: list[Record] = []
    for name, record in _records(db):
        if name == job and "whole" in record.counts:
            runs = [record]
        elif name == "rebuild":
            runs = []
        elif runs and name != "cluster":
            runs.append(record)
    return runs


def new_ids(db: DuckDBPyConnection, kind: str, count: int) -> np.ndarray:
    last = dict(db.execute("FROM stored_counters").fetchall()).get(kind, 0)
    db.execute("DELETE FROM stored_counters WHERE kind = ?", [kind])
    db.execute("INSERT INTO stored_counters VALUES (?, ?)", [kind, last + count])
    return np.arange(last + 1, last + count + 1)


def next_job_id(db: DuckDBPyConnection) -> int:
    return bulk.scalar(db, "SELECT coalesce(max(job_id), 0) + 1 FROM stored_jobs")


@contextmanager
def recorded(
    db: DuckDBPyConnection, job: str, inputs: Any, parameters: Mapping[str, Any]
) -> Iterator[dict[str, int]]:
    """Time a job, and record it with the counts that it leaves in the dict, if it leaves any."""
    counts: dict[str, int] = {}
    started, clock = datetime.now(UTC).replace(tzinfo=None, microsecond=0), time.perf_counter()
    yield counts
    if counts:
        texts = map(json.dumps, (inputs, parameters, counts))
        seconds = round(time.perf_counter() - clock, 3)
        row = [next_job_id(db), job, *texts, VERSION, started, seconds]
        db.execute("INSERT INTO stored_jobs VALUES (?, ?, ?, ?, ?, ?, ?, ?)", row)
