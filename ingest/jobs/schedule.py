"""Which jobs are out of date: those whose inputs or settings differ from their last record."""

import logging
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any, NamedTuple

from duckdb import DuckDBPyConnection

from speclib.errors import LibraryError
from speclib.ingest.jobs.kind import Job, KindOf
from speclib.schema import history, queries, store
from speclib.schema.proteins import has_shared_accessions
from speclib.settings import written

# The jobs of every kind of library, in running order, each with the jobs whose results it reads.
NEEDS: dict[str, tuple[str, ...]] = {
    "clean": ("ingest", "remove", "rebuild"),
    "cluster": ("clean", "label", "spots"),
    "identify": ("cluster", "proteins"),
    "map": ("cluster",),
}


class Plan(NamedTuple):
    inputs: dict[str, int]  # the id of the latest run of each job that it needs
    parameters: dict[str, Any]


def _needs(extra_jobs: Sequence[Job]) -> dict[str, tuple[str, ...]]:
    return NEEDS | {job.name: job.needs for job in extra_jobs}


def plan(db: DuckDBPyConnection, job: str, extra_jobs: Sequence[Job] = ()) -> Plan:
    """Return the inputs and parameters that the job would run with now."""
    records = history.last_records(db)
    inputs = {need: records[need].job_id for need in _needs(extra_jobs)[job] if need in records}
    return Plan(inputs, history.load_settings(db).of_job(job))


def due(db: DuckDBPyConnection, extra_jobs: Sequence[Job] = ()) -> list[str]:
    """Return the jobs that are out of date and those that read their results, in running order.

    `extra_jobs` are those of the library's kind. Without them, only the common jobs are judged.
    """
    records = history.last_records(db)
    jobs: list[str] = []
    for job, needs in _needs(extra_jobs).items():
        if job == "map" and "spots" not in records:
            continue
        last = records.get(job)
        outdated = last is None or Plan(last.inputs, last.parameters) != plan(db, job, extra_jobs)
        if outdated or any(need in jobs for need in needs):
            jobs.append(job)
    return jobs


def require_built(db: DuckDBPyConnection, library: Path) -> None:
    """Refuse a library that was never built, and warn of one that has changed since."""
    if "cluster" not in history.last_records(db):
        raise LibraryError(f"{library}: has not been built. Run `speclib build` on it.")
    if _has_changed(db):
        message = "%s has changed since it was built. Run `speclib build`."
        logging.getLogger("speclib").warning(message, library)
    if has_shared_accessions(db):
        message = "%s counts different proteins as one, by their accession. Run `speclib build`."
        logging.getLogger("speclib").warning(message, library)


def _has_changed(db: DuckDBPyConnection) -> bool:
    """Return whether a job is due because of new data, or of a setting that the user chose.

    A release may add settings, or change a preset's defaults. That makes the next build run the job
    again, but the user has changed nothing.
    """
    records = history.last_records(db)
    chosen = history.chosen_settings(db)
    for job in due(db):
        last = records.get(job)
        now = plan(db, job)
        if last is None or last.inputs != now.inputs:
            return True
        compared = now.parameters.keys() & chosen.keys()
        if any(last.parameters.get(name) != now.parameters[name] for name in compared):
            return True
    return False


def summary(db: DuckDBPyConnection, kind_of: KindOf) -> dict[str, Any]:
    """Return the library's state, totals and settings."""
    settings = history.load_settings(db)
    extra_jobs = kind_of(settings).extra_jobs
    up_to_date = not due(db, extra_jobs)
    records = history.last_records(db)
    done = [job.name for job in extra_jobs if job.name in records]
    counts = {f"{job}_{name}": n for job in done for name, n in records[job].counts.items()}
    chosen = {field.name: written(getattr(settings, field.name)) for field in fields(settings)}
    return {
        "format": store.FORMAT,
        "up_to_date": up_to_date,
        **queries.totals(db),
        **counts,
        **chosen,
    }
