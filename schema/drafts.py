"""The draft: a hidden copy beside the library, which a writer changes and renames over it."""

import logging
import os
import re
import shutil
import stat
from contextlib import suppress
from itertools import count
from pathlib import Path

from speclib.errors import LibraryError
from speclib.renaming import rename_over
from speclib.schema.connections import cause_of

Version = tuple[int, int, int] | None


class NotReplaced(Exception):
    """The draft is finished, but cannot take the library's place, for the reason that is given."""


def beside(path: Path, role: str) -> Path:
    """Return the path of a hidden file beside the library, such as its lock."""
    real = path.resolve()
    return real.with_name(f".{real.name}.{role}")


def version_of(path: Path) -> Version:
    """Return something that differs once the file has changed, or None if there is no file."""
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    return status.st_ino, status.st_mtime_ns, status.st_size


def existing(path: Path) -> list[Path]:
    """Return the library's drafts and their logs, whether their writers are alive or not."""
    first = beside(path, "draft")
    name = re.compile(re.escape(first.name) + r"\d*(\.wal)?")
    try:
        return [file for file in first.parent.iterdir() if name.fullmatch(file.name)]
    except PermissionError:  # a folder may allow writing, but not listing
        return [file for file in (first, log_of(first)) if file.exists()]


def free_name(path: Path) -> Path:
    """Delete the drafts of dead writers, and return a path for a new one. Hold the lock first.

    A leftover stays if it is a colleague's in a sticky folder, or is open on Windows.
    """
    for leftover in existing(path):
        _delete(leftover)
    names = (beside(path, f"draft{number if number > 1 else ''}") for number in count(1))
    return next(name for name in names if not (name.exists() or log_of(name).exists()))


def log_of(file: Path) -> Path:
    """Return the path where DuckDB logs the changes that it has not yet saved in a file."""
    return Path(f"{file}.wal")


def copy_permissions(path: Path, draft: Path) -> None:
    """Give the draft the library's owner, group, mode and access list, as far as is allowed."""
    status = path.stat()
    if hasattr(os, "chown"):
        with suppress(OSError):
            os.chown(draft, -1, status.st_gid)
    with suppress(OSError):  # some network drives keep no modes
        shutil.copystat(path, draft)
        os.utime(draft)
    if hasattr(os, "chown"):
        with suppress(OSError):
            os.chown(draft, status.st_uid, -1)  # only an administrator may
    group_has_more = (status.st_mode & stat.S_IRWXG) >> 3 & ~status.st_mode
    if draft.stat().st_gid != status.st_gid and group_has_more:
        message = "%s leaves its group %d, since you are not in that. Its members may lose access."
        logging.getLogger("speclib").warning(message, path, status.st_gid)


def publish(draft: Path, path: Path, copied: Version) -> None:
    """Put the draft in the library's place, unless that has changed since it was copied."""
    # A virus scanner may hold the new file. DuckDB has synced all that it changed itself.
    with suppress(PermissionError), draft.open("r+b") as file:
        os.fsync(file.fileno())
    if version_of(path) != copied or (copied and log_of(path.resolve()).exists()):
        raise NotReplaced("another program changed it meanwhile. Choose which changes to keep")
    try:
        rename_over(draft, path.resolve())
    except OSError as error:
        folder = path.resolve().parent
        if folder.stat().st_mode & stat.S_ISVTX:
            remedy = f"In {folder}, only its owner may. Ask the owner, or clear the sticky bit"
        else:
            remedy = "Close any program that has it open"
        raise NotReplaced(f"it could not be replaced ({cause_of(error)}). {remedy}") from None


def keep(draft: Path, path: Path, refusal: NotReplaced) -> LibraryError:
    """Save a finished draft under a name that is not yet taken. Return the error that names it."""
    names = (path.with_stem(f"{path.stem}.new{n if n > 1 else ''}") for n in count(1))
    kept = next(name for name in names if not name.exists())
    try:
        _move(draft, kept)
        place = f"The result was saved as {kept}"
    except OSError:
        place = f"The result is in {draft}, until the next write"
    return LibraryError(
        f"{path}: is as it was, because {refusal}. {place}. "
        f"To use it, rename it to {path.name}, and run `speclib build` on that."
    )


def _move(draft: Path, kept: Path) -> None:
    try:
        draft.replace(kept)
    except OSError:  # what holds the draft itself open still lets it be read
        try:
            shutil.copyfile(draft, kept)
        except OSError:
            _delete(kept)
            raise
        copy_permissions(draft, kept)
        discard(draft)


def discard(draft: Path) -> None:
    _delete(draft)
    _delete(log_of(draft))


def _delete(file: Path) -> None:
    """Delete a file if that is allowed now. The next writer tries again."""
    with suppress(OSError):
        file.unlink()
