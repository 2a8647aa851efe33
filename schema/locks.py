"""The lock that lets one command at a time write a library, whoever made its lock file."""

import errno
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from speclib.errors import LibraryError
from speclib.schema import drafts
from speclib.schema.connections import cause_of, not_written

# The lock file is empty, and every colleague must be able to open it.
_MODE = 0o666
# The lock file, process and thread of each lock that is held, so that its holder can enter again.
_HELD: set[tuple[Path, int, int]] = set()


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Keep other writers out. The system frees the lock of a process that dies."""
    if not path.parent.is_dir():
        raise LibraryError(f"{path}: there is no folder {path.parent}. Make it first.")
    file = drafts.beside(path, "lock")
    holder = (file, os.getpid(), threading.get_ident())
    with ExitStack() as held:
        if holder not in _HELD:
            try:
                _acquire(path, file, held)
            except (Timeout, BlockingIOError):
                message = f"{path}: another command is writing it. Wait for that one."
                raise LibraryError(message) from None
            except OSError as error:
                raise not_written(path, error) from None
            held.callback(_HELD.discard, holder)
            _HELD.add(holder)
        yield


def _acquire(path: Path, file: Path, held: ExitStack) -> None:
    """Take the lock at once or raise, and leave its release to `held`."""
    if _is_closed_to_us(file):
        if _lock_by_reading(file, held):
            return
        _delete_unused(path, file)
    held.enter_context(FileLock(file, timeout=0, mode=_MODE))


def _is_closed_to_us(file: Path) -> bool:
    """Return whether the lock file is there, but cannot be opened for writing."""
    try:
        os.close(os.open(file, os.O_RDWR))
    except PermissionError:
        return os.path.lexists(file)
    except FileNotFoundError:
        pass
    return False


def _lock_by_reading(file: Path, held: ExitStack) -> bool:
    """Take the same lock as `FileLock` does, with leave to read only. Return whether that works."""
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        descriptor = os.open(file, os.O_RDONLY)
    except PermissionError:
        return False
    held.callback(os.close, descriptor)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno != errno.EBADF:
            raise
        # NFS gives a reader only a shared lock, which still shows that nobody is writing.
        fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
        return False
    held.callback(fcntl.flock, descriptor, fcntl.LOCK_UN)
    return True


def _delete_unused(path: Path, file: Path) -> None:
    """Delete a lock file that we cannot use, unless a draft shows that its owner may be at work."""
    cause = "its owner may be writing"
    if not drafts.existing(path):
        try:
            file.unlink(missing_ok=True)
            return
        except OSError as error:
            cause = f"it cannot be deleted ({cause_of(error)})"
    raise LibraryError(
        f"{path}: you may not use its lock file {file}, and {cause}. "
        "When nobody is writing, have that file deleted."
    )
