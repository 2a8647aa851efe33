"""What a library remembers of its making: its settings, and the record of its jobs."""

import json
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any, NamedTuple

from duckdb import DuckDBPyConnection

from speclib.schema import bulk
from speclib.settings import Settings, written
from speclib.version import VERSION


class Record(NamedTuple):
    job_id: int
    inputs: Any
    parameters: dict[str, Any]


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


def last_records(db: DuckDBPyConnection) -> dict[str, Record]:
    """The latest run of each kind of job."""
    rows = db.execute("SELECT job, job_id, inputs, parameters FROM stored_jobs ORDER BY job_id")
    return {job: Record(number, *map(json.loads, rest)) for job, number, *rest in rows.fetchall()}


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
