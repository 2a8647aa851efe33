"""The files that a library was made from."""

import json
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path

import duckdb
import pyarrow as pa

from speclib.schema.views import quoted

_FILES = """
    SELECT inputs FROM stored_jobs
    WHERE job IN ('ingest', 'label', 'attributes', 'proteins', 'spots', 'move')"""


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
            given = given_files(db)
        except duckdb.Error:
            return set()
    return {path for (path,) in of_spectra if path} | given


def given_files(db: duckdb.DuckDBPyConnection) -> set[str]:
    """Return the path of each file and folder that a job was given to read."""
    given = (path for (inputs,) in db.execute(_FILES).fetchall() for path in json.loads(inputs))
    return {path for path in given if isinstance(path, str)}


def save_sources(db: duckdb.DuckDBPyConnection, sources: Mapping[int, str]) -> None:
    """Give the spectra of these ids a new source."""
    db.register("moved", pa.table({"id": list(sources), "path": list(sources.values())}))
    db.execute("UPDATE stored_spectra SET source = path FROM moved WHERE spectrum_id = id")
    db.unregister("moved")
