"""The remove job: take spectra or gels out of a library."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.errors import LibraryError, SettingError
from speclib.ingest.jobs import schedule
from speclib.ingest.jobs.build import run_job
from speclib.ingest.jobs.kind import KindOf
from speclib.schema import history, store
from speclib.schema.gels import drop_unused_links, load_spots, save_spots
from speclib.schema.samples import update_lineages
from speclib.schema.spectra import delete_spectra, ids_called, ids_from_sources, load_sources


def remove(
    library: Path,
    sources: Sequence[str],
    spectra: Sequence[str],
    gel_sets: Sequence[str],
    kind_of: KindOf,
) -> int:
    """Remove what is named and update a built library, in one write. Count the spectra removed."""
    if not (sources or spectra or gel_sets):
        raise SettingError("name a source, a spectrum or a gel set to remove")
    with store.reading(library):
        pass  # so that a mistyped name makes no new library
    with store.writing(library) as db:
        found = [spectrum_id for name in sources for spectrum_id in _ids_of_source(db, name)]
        found += [_id_of_spectrum(db, name) for name in spectra]
        ids = np.unique(np.array(found, dtype=np.int64))
        with history.recorded(db, "remove", [*sources, *spectra, *gel_sets], {}) as counts:
            delete_spectra(db, ids)
            update_lineages(db, {})
            counts.update(removed=len(ids), spots=_remove_spots(db, gel_sets))
        if "cluster" in history.last_records(db):
            kind = kind_of(history.load_settings(db))
            for job in schedule.due(db, kind.extra_jobs):
                run_job(db, job, kind)
    return len(ids)


def _ids_of_source(db: DuckDBPyConnection, name: str) -> list[int]:
    """Return the spectra from a file or folder, which need not exist any longer.

    The name is its path, or else the end of the path of exactly one file.
    """
    known = load_sources(db)
    wanted = Path(os.path.abspath(name))  # noqa: PTH100 (`resolve` would follow links)
    files = [file for file in known if name and Path(os.path.normpath(file)).is_relative_to(wanted)]
    if not files:
        ending = Path(name).parts
        files = [file for file in known if Path(file).parts[-len(ending) :] == ending]
        if len(files) != 1:
            choice = f"several, such as {files[0]} and {files[1]}" if files else "no source"
            raise LibraryError(f"{name!r} names {choice}. See the `source` column of `spectra`.")
    return ids_from_sources(db, files)


def _id_of_spectrum(db: DuckDBPyConnection, name: str) -> int:
    """Return the one spectrum of this name or id. Where `7` could be either, `id:7` is needed."""
    ids = ids_called(db, name)
    if not ids:
        raise LibraryError(f"{name!r} names no spectrum.")
    if len(ids) > 1:
        choices = ", ".join(f"id:{spectrum_id}" for spectrum_id in ids[:10])
        raise LibraryError(f"{name!r} names {len(ids)} spectra. Give one of {choices}.")
    return ids[0]


def _remove_spots(db: DuckDBPyConnection, gel_sets: Sequence[str]) -> int:
    """Remove the spots of these gel sets, and return the number of their rows."""
    spots = load_spots(db)
    if unknown := set(gel_sets) - {spot.gel_set for spot in spots}:
        raise LibraryError(f"{min(unknown)!r} names no gel set.")
    kept = [spot for spot in spots if spot.gel_set not in gel_sets]
    if len(kept) < len(spots):
        save_spots(db, kept)
        drop_unused_links(db)
    return len(spots) - len(kept)
