"""Opening a library file, to read or to change it.

DuckDB lets a writer lock out every reader, so the file is never written in place. A writer works
on a copy and renames it over the original: readers never wait, and a crash harms nothing.
"""

import logging
import os
import re
import shutil
import threading
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import duckdb
from duckdb import DuckDBPyConnection

from speclib.errors import LibraryError
from speclib.schema import catalog, connections, drafts
from speclib.schema.connections import attach, cause_of
from speclib.schema.locks import locked
from speclib.schema.views import create_views

FORMAT = 2
_LOG = logging.getLogger("speclib")

# What DuckDB raises when the system fails it, and when SQL names something that is not there.
_FAILURES = (duckdb.OperationalError, duckdb.FatalException)
_UNKNOWN_NAMES = (duckdb.CatalogException, duckdb.BinderException)


class _Copy(NamedTuple):
    """A migrated copy of a library. Its folder is deleted with this object."""

    version: tuple[drafts.Version, int]  # of the library's file, and the copy's format
    folder: TemporaryDirectory[str]


_COPY_NAME = "migrated.duckdb"
_COPIES: dict[Path, _Copy] = {}
_UPGRADING = threading.Lock()


@contextmanager
def reading(path: Path) -> Iterator[DuckDBPyConnection]:
    """Open the library for reading. One of an older format is migrated first.

    If views were dropped or replaced, the connection gets the right ones for itself.
    """
    db, stored = _open(path)
    if stored < FORMAT:
        db.close()
        db, _ = _open(upgraded(path))
    try:
        with closing(db), _explaining_damage(path, db):
            if lost := catalog.lost_views(db):
                create_views(db, temporary=True)
                _warn_of_views(path, drafts.version_of(path), ", ".join(lost))
            yield db
    except duckdb.IOException as error:
        raise LibraryError(f"{path}: could not be read: {cause_of(error)}.") from None


@lru_cache(maxsize=16)
def _warn_of_views(path: Path, version: drafts.Version, views: str) -> None:
    """Warn once for each version of a file, however often a command opens it."""
    message = "%s: these views were dropped or replaced: %s. `speclib build` restores them."
    _LOG.warning(message, path, views)


@contextmanager
def _explaining_damage(path: Path, db: DuckDBPyConnection) -> Iterator[None]:
    """Say so where an error comes from a bad block or a lost table. Other errors pass."""
    try:
        yield
    except duckdb.Error as error:
        if damage := connections.damage(path, error):
            raise damage from None
        if isinstance(error, _UNKNOWN_NAMES):
            with suppress(duckdb.Error):
                db.rollback()  # a failed transaction answers no question
            _require_tables(path, db)
        raise


def _require_tables(path: Path, db: DuckDBPyConnection) -> None:
    """Refuse a library from which a stored table or column was dropped."""
    if lost := catalog.lost_tables(db):
        message = f"{path}: is damaged, for it lacks {', '.join(lost)}. Restore a copy."
        raise LibraryError(message) from None


def upgraded(path: Path) -> Path:
    """Return a file that holds the library in today's format.

    That is the library itself, migrated if need be. If it is read-only, or another command is
    writing it, it is a migrated copy that lasts as long as this process.
    """
    with _UPGRADING:
        db, stored = _open(path)
        db.close()
        if stored == FORMAT:
            return path
        real = path.resolve()
        version = (drafts.version_of(real), FORMAT)
        if real not in _COPIES or _COPIES[real].version != version:
            if _is_writable(real) and _is_writable(real.parent):
                with suppress(LibraryError):
                    with writing(path, keep_refused=False):
                        pass
                    return path
            _COPIES[real] = _Copy(version, _migrated_copy(path))
        return Path(_COPIES[real].folder.name, _COPY_NAME)


def _is_writable(path: Path) -> bool:
    """An administrator may write anything, but what is marked read-only should stay as it is."""
    return os.access(path, os.W_OK) and bool(path.stat().st_mode & 0o222)


def _migrated_copy(path: Path) -> TemporaryDirectory[str]:
    try:
        # Windows refuses to delete the copy while a reader has it open.
        folder = TemporaryDirectory(prefix="speclib-", ignore_cleanup_errors=True)
        copy = Path(folder.name, _COPY_NAME)
        shutil.copyfile(path, copy)
        with suppress(FileNotFoundError):
            shutil.copyfile(drafts.log_of(path.resolve()), drafts.log_of(copy))
        with closing(attach(copy, read_only=False)) as db:
            _migrate(path, db, new=False)
    except (OSError, duckdb.Error) as error:
        raise connections.damage(path, error) or LibraryError(
            f"{path}: is of an older format, and neither it nor a temporary copy "
            f"could be migrated: {cause_of(error)}."
        ) from None
    return folder


def _migrate(path: Path, db: DuckDBPyConnection, new: bool) -> list[str]:
    """Give a draft today's tables and views. Return the warnings for the user."""
    from speclib.schema.migrations import migrate  # slow to import, and rarely needed

    try:
        migrate(db, new)
        return catalog.restore_views(db)
    except _UNKNOWN_NAMES as error:  # a table was dropped, or a user's has the name of a new one
        message = f"{path}: is of an older format, and cannot be migrated: {cause_of(error)}."
        raise LibraryError(message) from None


class Unchanged(Exception):
    """Raised inside `writing` to leave the library as it is, without an error."""


class _Original(NamedTuple):
    """The state of the library from which a draft was made."""

    version: drafts.Version = None
    format: int = 0  # 0 if there was no library
    is_portable: bool = True
    lost_views: Sequence[str] = ()


@contextmanager
def writing(path: Path, keep_refused: bool = True) -> Iterator[DuckDBPyConnection]:
    """Open a copy of the library, or a new one. It takes the library's place if no error occurs.

    Where that is refused, it is saved beside the library, unless `keep_refused` is false.
    """
    with locked(path):
        try:
            with _drafting(path, keep_refused) as (db, original):
                yield db
        except Unchanged:
            if original.lost_views or not original.is_portable:
                with _drafting(path, keep_refused):
                    pass  # the repair is saved by itself


@contextmanager
def _drafting(path: Path, keep_refused: bool) -> Iterator[tuple[DuckDBPyConnection, _Original]]:
    """Open a draft that has today's tables and views, and publish it afterwards."""
    draft, kept = drafts.free_name(path), False
    try:
        original = _copy(path, draft) if path.exists() else _Original()
        with closing(attach(draft, read_only=False)) as db, _explaining_damage(path, db):
            if original.format < FORMAT:
                warnings = _migrate(path, db, new=not original.format)
            else:
                warnings = catalog.restore_views(db) if original.lost_views else []
            yield db, original
            db.execute("CHECKPOINT")
        drafts.publish(draft, path, original.version)
    except drafts.NotReplaced as refusal:
        if kept := keep_refused:
            raise drafts.keep(draft, path, refusal) from None
        raise connections.not_written(path, refusal) from None
    except (OSError, *_FAILURES) as error:
        raise connections.not_written(path, error) from None
    finally:
        if not kept:
            drafts.discard(draft)
    for warning in warnings:
        _LOG.warning("%s", warning)
    if original.lost_views:
        _LOG.info("Restored these views of %s: %s.", path, ", ".join(original.lost_views))


def is_library(path: Path) -> bool:
    try:
        connections.check_header(path)
    except LibraryError:
        return False
    return True


def _open(path: Path) -> tuple[DuckDBPyConnection, int]:
    """Return a connection for reading, and the number of the stored format."""
    connections.check_header(path)
    try:
        db = attach(path, read_only=True)
        try:
            return db, _format(path, db)
        except BaseException:
            db.close()
            raise
    except duckdb.Error as error:
        raise connections.not_opened(path, error) from None


def _format(path: Path, db: DuckDBPyConnection) -> int:
    """Return the number of the stored format, and refuse a file that this release cannot read."""
    revision = None
    with suppress(*_UNKNOWN_NAMES):
        revision = db.execute("SELECT version_num FROM alembic_version").fetchone()
    ours = re.fullmatch(r"speclib_(\d+)", str(revision and revision[0]))
    if not ours:
        raise LibraryError(f"{path}: is a DuckDB file, but not a speclib library.")
    if int(ours[1]) > FORMAT:
        raise LibraryError(f"{path}: is from a newer release (format {ours[1]}). Upgrade speclib.")
    return int(ours[1])


def _copy(path: Path, draft: Path) -> _Original:
    """Copy the library, with its permissions, to a file that DuckDB 1.5 can open too."""
    version = drafts.version_of(path)
    db, stored = _open(path)
    with closing(db):
        if drafts.log_of(path.resolve()).exists():
            raise LibraryError(
                f"{path}: another program left unsaved changes in {path.name}.wal. "
                "Open the library once with DuckDB to save them."
            )
        if not os.access(path, os.W_OK):
            raise LibraryError(f"{path}: is read-only. Work on a copy.")
        lost_views = catalog.lost_views(db) if stored == FORMAT else []
        is_portable = connections.is_portable(db)
        if not is_portable:
            connections.copy_as_portable(db, path, draft)
    if is_portable:
        shutil.copyfile(path, draft)  # only now, since Windows may refuse to copy an open file
    drafts.copy_permissions(path, draft)
    return _Original(version, stored, is_portable, lost_views)
