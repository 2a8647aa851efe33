"""Where caches go, even in a read-only installation whose user has no home."""

import atexit
import os
import shutil
import stat
import sys
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

import platformdirs


def cache_folder() -> Path | None:
    """Return the folder for speclib's own cache, or None if nothing can be written anywhere."""
    if chosen := os.environ.get("SPECLIB_CACHE"):
        return Path(chosen)
    return _in_home("speclib") or _in_temporary_folder()


def place_kernels() -> None:
    """Give numba a folder for compiled kernels, if it might find none: it would fail on import.

    numba tries `NUMBA_CACHE_DIR`, then the installation, then the user's cache folder.
    """
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    if (chosen and _can_write(Path(chosen))) or _in_home("numba"):
        return
    folder = cache_folder()
    if folder and not _can_write(folder):
        folder = _in_temporary_folder()
    if folder is None:
        from numba.core.dispatcher import Dispatcher

        # numba has no setting for this.
        setattr(Dispatcher, "enable_caching", lambda _: None)  # noqa: B010 (mypy bars assigning)
        return
    os.environ["NUMBA_CACHE_DIR"] = str(folder.absolute() / "kernels")
    if "numba" in sys.modules:
        sys.modules["numba"].config.reload_config()


def _in_home(program: str) -> Path | None:
    """Return a program's usual cache folder, if the user has one that can be written."""
    try:
        folder = Path(platformdirs.user_cache_dir(program))
    except (RuntimeError, KeyError, OSError):
        return None
    # Without a home, the path may still start with a plain ~.
    return folder if folder.is_absolute() and _can_write(folder) else None


def _can_write(folder: Path) -> bool:
    """Return whether a folder can be written, or be made. Only trying shows that on any drive."""
    try:
        nearest = next(each for each in (folder, *folder.parents) if each.exists())
        trial = nearest / f".speclib-{os.urandom(8).hex()}"
        trial.mkdir()
        trial.rmdir()
    except (OSError, StopIteration):
        return False
    return True


@cache
def _in_temporary_folder() -> Path | None:
    """Return a temporary folder of this user's alone, since cached kernels are code that is run.

    It has the same name each time, so that it is used again. If someone else has taken that name,
    the folder lasts only as long as this process.
    """
    with suppress(OSError, AttributeError):  # Windows has no user ids
        folder = Path(tempfile.gettempdir(), f"speclib-cache-{os.geteuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        if status.st_uid == os.geteuid() and status.st_mode & ~stat.S_ISGID == stat.S_IFDIR | 0o700:
            return folder
    try:
        folder = Path(tempfile.mkdtemp(prefix="speclib-cache-"))
    except OSError:
        return None
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
