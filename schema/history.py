"""What a library remembers of its making: its settings, and the record of its jobs."""

import json
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.schema import bulk
from speclib.settings import Settings, written
from speclib.version import VERSION

# This default has grown by `contaminant`. A library that was cleaned with it is not out of date.
_ALL_NOISE_OF_FORMAT_1 = "background,gel,isotope,keratin,matrix,polymer,standard,trypsin"


class Record(NamedTuple):
    """One run of a job, as in the `jobs` view."""

    job_id: int
    inputs: Any
    parameters: dict[str, Any]
    counts: dict[str, int]


def chosen_settings(db: DuckDBPyConnection) -> dict[str, str]:
    """Return only the settings that the user chose, as text."""
    return dict(db.execute("SELECT name, value FROM stored_settings").fetchall())


def load_settings(db: DuckDBPyConnection) -> Settings:
    return Settings.of(chosen_settings(db))


def load_search_settings(db: DuckDBPyConnection) -> Settings:
    """Return the settings, with the calibrants and tolerance of the last build as their defaults.

    A preset's defaults may change with a release. Until the next build, queries must still be
    calibrated as the library's spectra were.
    """
    cleaned = last_records(db).get("clean")
    built = (
        {name: cleaned.parameters[name] for name in ("calibrants", "tolerance")} if cleaned else {}
    )
    return Settings.of(built | chosen_settings(db))


def choose_settings(db: DuckDBPyConnection, parsed: Mapping[str, Any]) -> bool:
    """Store these settings beside the earlier choices. Return whether anything changed."""
    before = chosen_settings(db)
    after = before | {name: written(value) for name, value in parsed.items()}
    if after != before:
        bulk.clear(db, "settings")
        bulk.insert(db, "settings", {"name": list(after), "value": list(after.values())})
    return after != before


def _records(db: DuckDBPyConnection) -> list[tuple[str, Record]]:
    query = "SELECT job, job_id, inputs, parameters, counts FROM stored_jobs ORDER BY job_id"
    chosen = chosen_settings(db)
    is_msms = chosen.get("preset") == "msms"
    records = []
    for job, job_id, inputs, parameters, counts in db.execute(query).fetchall():
        settings = _unrecorded(job, is_msms) | json.loads(parameters)
        if settings.get("remove") == _ALL_NOISE_OF_FORMAT_1 and "remove" not in chosen:
            settings["remove"] = _unrecorded(job, is_msms)["remove"]
        records.append((job, Record(job_id, json.loads(inputs), settings, json.loads(counts))))
    return records


@cache
def _unrecorded(job: str, is_msms: bool) -> dict[str, str]:
    """Return what a job's settings were before a release added them: their plain defaults.

    Before `kind` was a setting, it was the preset that made a library one of MS/MS spectra.
    """
    return Settings.of(kind="msms" if is_msms else None).of_job(job)


def last_records(db: DuckDBPyConnection) -> dict[str, Record]:
    """Return the latest run of each job, by the job's name."""
    return dict(_records(db))


def runs_since_whole(db: DuckDBPyConnection, job: str) -> list[Record]:
    """Return the job's last run on the whole library, then the later runs of all but clustering.

    The list is empty if there was no such run, or if a rebuild was asked for after it.
    """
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
    """Reserve and return the next `count` ids of a kind: `spectrum` or `cluster`."""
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
    """Time a job and record it. The job puts its counts in the dict that this yields.

    A job that leaves the dict empty has changed nothing, and is not recorded.
    """
    counts: dict[str, int] = {}
    started = datetime.now(UTC).replace(tzinfo=None, microsecond=0)
    clock = time.perf_counter()
    yield counts
    if counts:
        texts = map(json.dumps, (inputs, parameters, counts))
        seconds = round(time.perf_counter() - clock, 3)
        row = [next_job_id(db), job, *texts, VERSION, started, seconds]
        db.execute("INSERT INTO stored_jobs VALUES (?, ?, ?, ?, ?, ?, ?, ?)", row)
