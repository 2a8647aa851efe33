"""Opening a library file, to read or to change it.

DuckDB lets a writer lock out every reader, so the file is never written in place. A writer works
on a copy and renames it over the original: readers never wait, and a crash harms nothing.
"""

import os
import re
import shutil
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import duckdb
from duckdb import DuckDBPyConnection
from filelock import FileLock, Timeout

from speclib.errors import LibraryError
from speclib.schema.views import create_views, quoted

FORMAT = 2


class _Copy(NamedTuple):
    """A migrated copy of a library. Its folder is deleted with this object."""

    version: tuple[int, ...]  # of the library's file
    folder: TemporaryDirectory[str]


_COPY_NAME = "migrated.duckdb"
_COPIES: dict[Path, _Copy] = {}
_UPGRADING = threading.Lock()


@contextmanager
def reading(path: Path) -> Iterator[DuckDBPyConnection]:
    """Open the library for reading. One of an older format is migrated first."""
    db, stored = _open(path)
    if stored < FORMAT:
        db.close()
        db, _ = _open(upgraded(path))
    try:
        yield db
    except duckdb.IOException as error:
        raise LibraryError(f"{path}: is damaged ({first_line(error)}). Restore a copy.") from None
    finally:
        db.close()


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
        status = real.stat()
        version = (status.st_ino, status.st_mtime_ns, status.st_size, FORMAT)
        if real not in _COPIES or _COPIES[real].version != version:
            if _is_writable(real) and _is_writable(real.parent):
                with suppress(LibraryError):
                    with writing(path):
                        pass
                    return path
            _COPIES[real] = _Copy(version, _migrated_copy(path))
        return Path(_COPIES[real].folder.name, _COPY_NAME)


def _is_writable(path: Path) -> bool:
    """An administrator may write anything, but what is marked read-only should stay as it is."""
    return os.access(path, os.W_OK) and bool(path.stat().st_mode & 0o222)


def _migrated_copy(path: Path) -> TemporaryDirectory[str]:
    try:
        folder = TemporaryDirectory(prefix="speclib-")
        copy = Path(folder.name, _COPY_NAME)
        shutil.copyfile(path, copy)
        with suppress(FileNotFoundError):
            shutil.copyfile(f"{path.resolve()}.wal", f"{copy}.wal")
        _migrate(copy)
    except (OSError, duckdb.OperationalError, duckdb.FatalException) as error:
        cause = getattr(error, "strerror", None) or first_line(error)
        raise LibraryError(
            f"{path}: is of an older format, and neither it nor a temporary copy "
            f"could be migrated: {cause}."
        ) from None
    return folder


def _migrate(file: Path) -> None:
    from speclib.schema.migrations import migrate  # slow to import, and rarely needed

    migrate(file)
    with closing(_attach(file, read_only=False)) as db:
        create_views(db)


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Keep other writers out. The system frees the lock of a process that dies."""
    if not path.parent.is_dir():
        raise LibraryError(f"{path}: there is no folder {path.parent}. Make it first.")
    lock = _lock_of(_beside(path, "lock"), os.getpid())
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise LibraryError(f"{path}: another command is writing it. Wait for that one.") from None
    except OSError as error:
        raise _not_written(path, error) from None
    try:
        yield
    finally:
        lock.release()


class Unchanged(Exception):
    """Raised inside `writing` to leave the library as it is, without an error."""


@contextmanager
def writing(path: Path) -> Iterator[DuckDBPyConnection]:
    """Open a copy of the library, or a new one. It takes the library's place if no error occurs."""
    draft = _beside(path, "draft")
    with locked(path):
        try:
            _discard(draft)
            outdated = _copy(path, draft)
            if outdated:
                _migrate(draft)
            with closing(_attach(draft, read_only=False)) as db:
                yield db
                db.execute("CHECKPOINT")
            _publish(draft, path)
        except Unchanged:
            pass
        except (OSError, duckdb.OperationalError, duckdb.FatalException) as error:
            raise _not_written(path, error) from None
        finally:
            _discard(draft)


def is_library(path: Path) -> bool:
    try:
        _check_header(path)
    except LibraryError:
        return False
    return True


def first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0]


@cache
def _lock_of(path: Path, process: int) -> FileLock:
    """Return the same lock for a file and process, so that its holder can take it again."""
    return FileLock(path)


def _beside(path: Path, role: str) -> Path:
    """Return the path of a hidden file beside the library, such as its lock."""
    real = path.resolve()
    return real.with_name(f".{real.name}.{role}")


def _attach(path: Path, read_only: bool) -> DuckDBPyConnection:
    # A plain connect would share one instance for each path, and go on showing a replaced file.
    db = duckdb.connect(config={"autoinstall_known_extensions": False})
    try:
        db.execute("SET enable_progress_bar = false")
        options = "TYPE duckdb, READ_ONLY" if read_only else "TYPE duckdb"
        db.execute(f"ATTACH {quoted(str(path.resolve()))} AS library ({options}); USE library")
    except duckdb.Error:
        db.close()
        raise
    return db


def _open(path: Path) -> tuple[DuckDBPyConnection, int]:
    """Return a connection for reading, and the number of the stored format."""
    _check_header(path)
    try:
        db = _attach(path, read_only=True)
    except duckdb.Error as error:
        if "lock" in first_line(error).lower().split() or "another process" in str(error):
            cause = "another program has it open for writing. Close that, or make it read-only"
        else:
            cause = f"is damaged or cut short ({first_line(error)}). Restore a copy"
        raise LibraryError(f"{path}: {cause}.") from None
    stored = _format(db)
    if stored is None or stored > FORMAT:
        db.close()
        if stored is None:
            raise LibraryError(f"{path}: is a DuckDB file, but not a speclib library.")
        raise LibraryError(f"{path}: is from a newer release (format {stored}). Upgrade speclib.")
    return db, stored


def _check_header(path: Path) -> None:
    try:
        if path.is_fifo():  # opening one would wait for ever
            raise OSError(0, "it is a pipe")
        with path.open("rb") as file:
            header = file.read(12)
    except FileNotFoundError:
        raise LibraryError(f"{path}: no such library. Make one with `speclib build`.") from None
    except OSError as error:
        raise LibraryError(f"{path}: cannot be opened as a library: {error.strerror}.") from None
    if header[8:] != b"DUCK":
        raise LibraryError(f"{path}: is not a speclib library. The library's name comes first.")


def _format(db: DuckDBPyConnection) -> int | None:
    """Return the number of the stored format, or None if speclib did not make the file."""
    try:
        revision = db.execute("SELECT version_num FROM alembic_version").fetchone()
    except duckdb.Error:
        return None
    ours = re.fullmatch(r"speclib_(\d+)", str(revision and revision[0]))
    return int(ours[1]) if ours else None


def _copy(path: Path, draft: Path) -> bool:
    """Copy the library, if there is one. Return whether the draft must be migrated."""
    if not path.exists():
        return True
    db, stored = _open(path)
    with closing(db):
        if Path(f"{path.resolve()}.wal").exists():
            raise LibraryError(
                f"{path}: another program left unsaved changes in {path.name}.wal. "
                "Open the library once with DuckDB to save them."
            )
        if not os.access(path, os.W_OK):
            raise LibraryError(f"{path}: is read-only. Work on a copy.")
        shutil.copy(path, draft)
    return stored < FORMAT


def _publish(draft: Path, path: Path) -> None:
    with draft.open("r+b") as file:
        os.fsync(file.fileno())
    try:
        draft.replace(path.resolve())
    except PermissionError:  # Windows, while a reader has the file open
        kept = draft.replace(path.with_name(f"{path.stem}.new{path.suffix}"))
        raise LibraryError(
            f"{path}: is open in another program, so the result was saved as {kept}. "
            f"Close that program, then rename the result to {path.name}."
        ) from None


def _discard(draft: Path) -> None:
    draft.unlink(missing_ok=True)
    Path(f"{draft}.wal").unlink(missing_ok=True)


def _not_written(path: Path, error: Exception) -> LibraryError:
    cause = getattr(error, "strerror", None) or first_line(error)
    return LibraryError(f"{path}: could not be written, and is as it was: {cause}.")
