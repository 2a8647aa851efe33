"""Which jobs are out of date: those whose inputs or settings differ from their last record."""

import logging
from dataclasses import fields
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection

from speclib.errors import LibraryError
from speclib.schema import history, queries, store
from speclib.settings import written

# In running order, each with the jobs whose results it reads.
NEEDS = {
    "clean": ("ingest", "remove", "rebuild"),
    "cluster": ("clean", "label", "spots"),
    "identify": ("cluster", "proteins"),
    "map": ("cluster",),
}


def plan(db: DuckDBPyConnection, job: str) -> tuple[dict[str, int], dict[str, Any]]:
    """The inputs and parameters that the job would run with now."""
    records, settings = history.last_records(db), history.load_settings(db)
    inputs = {need: records[need].job_id for need in NEEDS[job] if need in records}
    return inputs, settings.of_job(job)


def due(db: DuckDBPyConnection) -> list[str]:
    """The jobs that are out of date, and those that read their results."""
    records, jobs = history.last_records(db), list[str]()
    for job, needs in NEEDS.items():
        outdated = job not in records or records[job][1:3] != plan(db, job) or {*needs} & {*jobs}
        if outdated and (job != "map" or "spots" in records):
            jobs.append(job)
    return jobs


def require_built(db: DuckDBPyConnection, library: Path) -> None:
    if "cluster" not in history.last_records(db):
        raise LibraryError(f"{library}: has not been built. Run `speclib build` on it.")
    if due(db):
        message = "%s has changed since it was built. Run `speclib build`."
        logging.getLogger("speclib").warning(message, library)


def summary(db: DuckDBPyConnection) -> dict[str, Any]:
    """The library's state, totals and settings."""
    settings = history.load_settings(db)
    chosen = {field.name: written(getattr(settings, field.name)) for field in fields(settings)}
    return {"format": store.FORMAT, "up_to_date": not due(db), **queries.totals(db), **chosen}
