"""Connections to a library's file, and what DuckDB's errors about that file mean."""

import os
import re
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from speclib.errors import LibraryError
from speclib.schema.views import quoted

# Left to itself, DuckDB 2.0 makes files that 1.5 cannot open.
STORAGE_VERSION = "v1.0.0"
_NEWEST_PORTABLE = (1, 5)

# DuckDB's classes of error differ between its releases, so the causes are told by their words.
_DAMAGED = re.compile(
    r"Corrupt database file|Could not read (enough|all) bytes|is not a valid DuckDB database file"
)
_IN_USE = re.compile(
    r"Could not set lock|file handle conflict|another process|File is already open"
)
_NEWER = re.compile(r"newer version of DuckDB|database file with version number")


def attach(path: Path, read_only: bool) -> DuckDBPyConnection:
    """Return a connection to a file. One that is written, and does not exist, is made."""
    # A plain connect would share one instance for each path, and go on showing a replaced file.
    db = duckdb.connect(config={"autoinstall_known_extensions": False})
    try:
        db.execute("SET enable_progress_bar = false")
        db.execute(f"{_attachment(path, 'library', read_only)}; USE library")
    except duckdb.Error:
        db.close()
        raise
    return db


def _attachment(path: Path, name: str, read_only: bool) -> str:
    options = ["TYPE duckdb"]
    if read_only:
        options.append("READ_ONLY")
    elif not path.exists():
        options.append(f"STORAGE_VERSION '{STORAGE_VERSION}'")
    return f"ATTACH {quoted(str(path.resolve()))} AS {name} ({', '.join(options)})"


def is_portable(db: DuckDBPyConnection) -> bool:
    """Return whether every release of DuckDB that we support can open this file."""
    query = "SELECT tags['storage_version'] FROM duckdb_databases() WHERE database_name = 'library'"
    ((version,),) = db.execute(query).fetchall()
    return tuple(map(int, re.findall(r"\d+", version or "")[:2])) <= _NEWEST_PORTABLE


def copy_as_portable(db: DuckDBPyConnection, path: Path, copy: Path) -> None:
    """Write all that the library holds to a new file, since no file's version can be lowered."""
    try:
        db.execute(_attachment(copy, "portable", read_only=False))
        db.execute("COPY FROM DATABASE library TO portable; CHECKPOINT portable; DETACH portable")
    except duckdb.Error as error:
        raise damage(path, error) or not_written(path, error) from None


def check_header(path: Path) -> None:
    """Refuse a path that is not a DuckDB file."""
    try:
        if path.is_fifo():  # opening one would wait for ever
            raise OSError(0, "it is a pipe")
        with path.open("rb") as file:
            header = file.read(12)
    except FileNotFoundError:
        raise LibraryError(f"{path}: no such library. Make one with `speclib build`.") from None
    except OSError as error:
        message = f"{path}: cannot be opened as a library: {error.strerror}."
        if isinstance(error, PermissionError) and path.is_file() and os.access(path, os.R_OK):
            message += " If another program has it open for writing, close that."  # as on Windows
        raise LibraryError(message) from None
    if header[8:] != b"DUCK":
        raise LibraryError(f"{path}: is not a speclib library. The library's name comes first.")


def damage(path: Path, error: Exception) -> LibraryError | None:
    """Return the error for a damaged file, or None if DuckDB's error does not show damage."""
    if not _DAMAGED.search(first_line(error)):
        return None
    return LibraryError(f"{path}: is damaged or cut short ({first_line(error)}). Restore a copy.")


def not_opened(path: Path, error: duckdb.Error) -> LibraryError:
    """Return the error that says why DuckDB could not open a library, and what to do."""
    # The file's own name may hold any words.
    words = str(error).replace(str(path.resolve()), "")
    if _IN_USE.search(words):
        cause = (
            "another program or connection has it open for writing. "
            "Close that, or make it read-only"
        )
    elif _NEWER.search(words):
        cause = (
            f"was saved by a newer DuckDB than this one, which is {duckdb.__version__}. "
            "Run `pip install --upgrade duckdb`. A `speclib build` then saves it for both"
        )
    elif "replaying WAL" in words:
        cause = (
            f"another program left changes in {path.name}.wal that cannot be read. "
            "Move that file away to open the library without them"
        )
    else:
        return damage(path, error) or LibraryError(f"{path}: cannot be opened: {cause_of(error)}.")
    return LibraryError(f"{path}: {cause}.")


def not_written(path: Path, error: Exception) -> LibraryError:
    return LibraryError(f"{path}: could not be written, and is as it was: {cause_of(error)}.")


def cause_of(error: Exception) -> str:
    """Return the system's or DuckDB's own words for an error, in one line."""
    return (getattr(error, "strerror", None) or first_line(error)).rstrip(".")


def first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0]
