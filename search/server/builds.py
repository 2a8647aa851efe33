"""The library's last finished build, which the server answers from while the next one runs.

A build saves each job as it ends, so in between the library may have spots without clusters, or
clusters without names. The server therefore keeps each finished state under a temporary name.
"""

import logging
import os
import shutil
import tempfile
import threading
import weakref
from contextlib import suppress
from pathlib import Path

from speclib.ingest.jobs import schedule
from speclib.schema import history, store
from speclib.search.kinds import kind_of
from speclib.search.latest import Latest, version_of


class Build(Latest):
    """One state of a library, with what is loaded from it. Its file is deleted with this object."""

    def __init__(self, library: Path) -> None:
        folder = tempfile.mkdtemp(prefix="speclib-")
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        super().__init__(Path(folder, library.name))
        _duplicate(store.upgraded(library).resolve(), self.library)


def _duplicate(file: Path, target: Path) -> None:
    """Give the file a second name where that is possible, or else copy it.

    A write replaces the library and never changes it, so a link is as good as a copy. On Windows,
    though, reading through a link would hold the library open.
    """
    if os.name != "nt":
        with suppress(OSError):
            os.link(file, target)
    if not target.exists():
        shutil.copyfile(file, target)


class Builds:
    """Follows one library. Threads may share it."""

    def __init__(self, library: Path) -> None:
        self._library = library
        self._lock = threading.Lock()
        self._seen: tuple[int, ...] | None = None
        self._kept: Latest | None = None
        self._was_built = False

    def last(self) -> Latest:
        """Return the last finished build. Until one is seen, return the library as it stands."""
        with self._lock:
            if self._kept and not self._kept.library.exists():  # Old temporary files get cleared.
                self._kept = self._seen = None
            while (version := version_of(self._library)) != self._seen or self._kept is None:
                is_built, is_finished = _progress(self._library)
                if is_finished or not (self._kept and self._was_built):
                    kept = _keep(self._library)
                    if version_of(self._library) != version:
                        continue  # A write has landed meanwhile, so this may be half built.
                    self._kept, self._was_built = kept, is_built
                self._seen = version
            return self._kept


def _progress(library: Path) -> tuple[bool, bool]:
    """Return whether the library was ever built, and whether no job is due."""
    with store.reading(library) as db:
        due = schedule.due(db, kind_of(history.load_settings(db)).extra_jobs)
        return "cluster" in history.last_records(db), not due


def _keep(library: Path) -> Latest:
    try:
        return Build(library)
    except OSError as error:
        logging.getLogger("speclib").warning(
            "%s cannot be copied to the temporary folder (%s), so a running build will show.",
            library,
            error.strerror,
        )
        return Latest(library)
