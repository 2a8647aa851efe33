"""The files that a library was made from."""

import json
from contextlib import closing
from pathlib import Path

import duckdb

from speclib.schema.views import quoted

_FILES = """
    SELECT inputs FROM stored_jobs
    WHERE job IN ('ingest', 'label', 'attributes', 'proteins', 'spots')"""


def recorded_sources(library: Path) -> set[str]:
    """Return the path of each spectrum's file, and of all that a job was given to read.

    The library is not migrated, since nobody may have asked to open it. If it cannot be read,
    the set is empty.
    """
    with closing(duckdb.connect(config={"autoinstall_known_extensions": False})) as db:
        try:
            db.execute(f"ATTACH {quoted(str(library.resolve()))} AS it (TYPE duckdb, READ_ONLY)")
            db.execute("USE it")
            of_spectra = db.execute("SELECT DISTINCT source FROM stored_spectra").fetchall()
            of_jobs = db.execute(_FILES).fetchall()
        except duckdb.Error:
            return set()
    given = (path for (inputs,) in of_jobs for path in json.loads(inputs))
    return {path for (path,) in of_spectra if path} | {p for p in given if isinstance(p, str)}
