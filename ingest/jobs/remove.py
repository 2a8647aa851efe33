"""The job that takes spectra or gels out of a library."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.errors import LibraryError, SettingError
from speclib.ingest.jobs import schedule
from speclib.ingest.jobs.build import run_job
from speclib.schema import bulk, history, store
from speclib.schema.gels import load_spots, save_spots

_OF_A_SPECTRUM = ("spectra", "labels", "cleaning", "members", "imported", "spot_spectra")


def remove(
    library: Path, sources: Sequence[str], spectra: Sequence[str], gel_sets: Sequence[str]
) -> int:
    """With the jobs that follow from it, in one write. Gives the number of spectra removed."""
    if not (sources or spectra or gel_sets):
        raise SettingError("name a source, a spectrum or a gel set to remove")
    with store.reading(library):
        pass  # so that a mistyped name makes no new library
    with store.writing(library) as db:
        found = [
            *(_of_source(db, name) for name in sources),
            *(_called(db, name) for name in spectra),
        ]
        ids = np.unique(np.array([number for some in found for number in some], dtype=np.int64))
        with history.recorded(db, "remove", [*sources, *spectra, *gel_sets], {}) as counts:
            for table in _OF_A_SPECTRUM:
                bulk.delete(db, table, "spectrum_id", ids)
            counts.update(removed=len(ids), spots=_remove_spots(db, gel_sets))
        for job in schedule.due(db) if "cluster" in history.last_records(db) else ():
            run_job(db, job)
    return len(ids)


def _of_source(db: DuckDBPyConnection, name: str) -> list[int]:
    """By a file's or folder's path, or by the end of one file's path. It need not still exist."""
    known = [row[0] for row in db.execute("SELECT DISTINCT source FROM stored_spectra").fetchall()]
    wanted, ending = Path(os.path.abspath(name)), Path(name).parts  # noqa: PTH100 (links stay)
    files = [file for file in known if name and Path(os.path.normpath(file)).is_relative_to(wanted)]
    if not files:
        files = [file for file in known if Path(file).parts[-len(ending) :] == ending]
        if len(files) != 1:
            choice = f"several, such as {files[0]} and {files[1]}" if files else "no source"
            raise LibraryError(f"{name!r} names {choice}. See the `source` column of `spectra`.")
    query = "SELECT spectrum_id FROM stored_spectra WHERE source IN (SELECT unnest(?))"
    return [row[0] for row in db.execute(query, [files]).fetchall()]


def _called(db: DuckDBPyConnection, name: str) -> list[int]:
    """`id:7` is only ever a number. A bare 7 must not also be another spectrum's name."""
    query = """SELECT spectrum_id FROM stored_spectra
               WHERE name = $1 OR $1 IN (spectrum_id::TEXT, 'id:' || spectrum_id) ORDER BY 1"""
    ids = [row[0] for row in db.execute(query, [name]).fetchall()]
    if len(ids) != 1:
        several = f"{len(ids)} spectra. Give one of {', '.join(f'id:{n}' for n in ids[:10])}"
        raise LibraryError(f"{name!r} names {several if ids else 'no spectrum'}.")
    return ids


def _remove_spots(db: DuckDBPyConnection, gel_sets: Sequence[str]) -> int:
    spots = load_spots(db)
    for name in set(gel_sets) - {spot.gel_set for spot in spots}:
        raise LibraryError(f"{name!r} names no gel set.")
    if gone := sum(spot.gel_set in gel_sets for spot in spots):
        save_spots(db, [spot for spot in spots if spot.gel_set not in gel_sets])
        db.execute(
            """DELETE FROM stored_spot_spectra
               WHERE (spectrum IN (SELECT spectrum FROM stored_spots)) IS NOT TRUE"""
        )
    return gone
