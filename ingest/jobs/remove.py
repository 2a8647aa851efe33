"""The remove job: take spectra or gels out of a library."""

import os
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.errors import LibraryError, SettingError
from speclib.ingest.jobs.build import update_after_removal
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
        found = _ids_of_sources(db, sources) + _ids_of_spectra(db, spectra)
        ids = np.unique(np.array(found, dtype=np.int64))
        with history.recorded(db, "remove", [*sources, *spectra, *gel_sets], {}) as counts:
            delete_spectra(db, ids)
            update_lineages(db, {})
            counts.update(removed=len(ids), spots=_remove_spots(db, gel_sets))
        update_after_removal(db, kind_of)
    return len(ids)


def _ids_of_sources(db: DuckDBPyConnection, names: Sequence[str]) -> list[int]:
    """Return the spectra from these files or folders, which need not exist any longer.

    Each name is a path, or else the end of the path of exactly one file.
    """
    if not names:
        return []
    within, ending_in = defaultdict(list), defaultdict(list)
    for file in load_sources(db):
        parts = _parts(file)
        for i in range(len(parts)):
            within[parts[: i + 1]].append(file)
            ending_in[parts[i:]].append(file)
    chosen: set[str] = set()
    for name in dict.fromkeys(names):
        # `resolve` would follow links.
        files = within[_parts(os.path.abspath(name))] if name else []  # noqa: PTH100
        if not files and len(files := ending_in[_parts(name)]) != 1:
            choice = "several, such as {} and {}".format(*sorted(files)) if files else "no source"
            raise LibraryError(f"{name!r} names {choice}. See the `source` column of `spectra`.")
        chosen.update(files)
    return ids_from_sources(db, sorted(chosen))


def _parts(path: str) -> tuple[str, ...]:
    """Return the parts of a path, without their letter case on a system that ignores it."""
    plain = os.path.normcase(os.path.normpath(path)).rstrip(os.sep)
    return tuple(plain.split(os.sep))  # noqa: PTH206 (many times as fast as `Path.parts`)


def _ids_of_spectra(db: DuckDBPyConnection, names: Sequence[str]) -> list[int]:
    """Return the one spectrum of each name or id. Where `7` could be either, `id:7` is needed."""
    called = ids_called(db, names) if names else {}
    for name in names:
        if name not in called:
            raise LibraryError(f"{name!r} names no spectrum.")
        if len(ids := called[name]) > 1:
            choices = ", ".join(f"id:{spectrum_id}" for spectrum_id in ids[:10])
            raise LibraryError(f"{name!r} names {len(ids)} spectra. Give one of {choices}.")
    return [ids[0] for ids in called.values()]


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
