"""Which jobs are out of date: those whose inputs or settings differ from their last record."""

from typing import Any

from duckdb import DuckDBPyConnection

from speclib.schema import history
from speclib.settings import written

# In running order, each with the jobs whose results it reads.
NEEDS = {
    "clean": ("ingest",),
    "cluster": ("clean", "label"),
    "identify": ("cluster", "proteins"),
}


def plan(db: DuckDBPyConnection, job: str) -> tuple[dict[str, int], dict[str, Any]]:
    """The inputs and parameters that the job would run with now."""
    records, settings = history.last_records(db), history.load_settings(db)
    inputs = {need: records[need].job_id for need in NEEDS[job] if need in records}
    return inputs, {name: written(value) for name, value in settings.of_job(job).items()}


def due(db: DuckDBPyConnection) -> list[str]:
    """The first job that is out of date, and all after it."""
    records, jobs = history.last_records(db), list(NEEDS)
    for place, job in enumerate(jobs):
        if job not in records or records[job][1:] != plan(db, job):
            return jobs[place:]
    return []
