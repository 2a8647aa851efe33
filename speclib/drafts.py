"""Writing a file whole or not at all: a draft is finished beside it, and then takes its place."""

import bz2
import gzip
import lzma
import os
import secrets
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import partial
from itertools import count
from pathlib import Path
from typing import IO, Any

from speclib.errors import SpeclibError
from speclib.renaming import rename_over

_COMPRESSORS: dict[str, Callable[[IO[bytes]], Any]] = {
    # The header gets no name or time, so that the same content gives the same bytes.
    ".gz": lambda file: gzip.GzipFile("", "wb", compresslevel=6, fileobj=file, mtime=0),
    ".bz2": partial(bz2.BZ2File, mode="wb"),
    ".xz": partial(lzma.LZMAFile, mode="wb"),
}


def plain_name(path: Path) -> str:
    """Return the file's name in lower case, without the ending of a compressor."""
    return (path.stem if path.suffix.lower() in _COMPRESSORS else path.name).lower()


@contextmanager
def whole_file(path: Path) -> Iterator[IO[bytes]]:
    """Yield a stream whose bytes become the file, unless an error occurs first.

    A name that ends in .gz, .bz2 or .xz is compressed. A pipe or a device is written directly.
    """
    compress = _COMPRESSORS.get(path.suffix.lower(), nullcontext)
    try:
        with _opened(path) as file, compress(file) as stream:
            yield stream
    except BrokenPipeError:
        raise  # The reader has had enough, as with `| head`.
    except OSError as error:
        raise SpeclibError(f"{path}: cannot be written: {error.strerror or error}") from None


def _opened(path: Path) -> AbstractContextManager[IO[bytes]]:
    if _is_stream(path):
        return path.open("ab")  # What the shell has sent there already must stay.
    real = Path(os.path.realpath(path))  # A link stays a link.
    if real.exists() and not os.access(real.parent, os.W_OK):
        return _copied_over(real)
    return _drafted(real)


def _is_stream(path: Path) -> bool:
    """Whether this is a pipe, a device, or a name such as /dev/stdout for a file that is open."""
    if not path.exists():
        return False
    places = [path, path.parent / path.readlink()] if path.is_symlink() else [path]
    descriptors = os.path.realpath("/dev/fd")
    return not path.is_file() or descriptors in (os.path.realpath(each.parent) for each in places)


@contextmanager
def _drafted(path: Path) -> Iterator[IO[bytes]]:
    draft = path.with_name(f".speclib-{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as file:
            _inherit_access(draft, path)
            yield file
            file.flush()
            os.fsync(file.fileno())
    except BaseException:
        with suppress(OSError):
            draft.unlink()
        raise
    try:
        rename_over(draft, path)
    except OSError as error:
        raise SpeclibError(
            f"{path}: cannot be replaced ({error.strerror}), so the result was saved as "
            f"{_kept_beside(draft, path)}. Close any program that has it open, then rename that."
        ) from None


def _inherit_access(draft: Path, path: Path) -> None:
    """Give the draft the group and mode of the file that it replaces, as far as we may."""
    with suppress(OSError, AttributeError):  # Windows has no chown.
        os.chown(draft, -1, path.stat().st_gid)
    with suppress(OSError):
        shutil.copymode(path, draft)


def _kept_beside(draft: Path, path: Path) -> Path:
    """Give a finished draft a free name, such as hits.new.csv, if we can. Return where it is."""
    packed = path.suffix if path.suffix.lower() in _COMPRESSORS else ""
    plain = Path(path.name.removesuffix(packed))
    names = (f"{plain.stem}.new{n if n > 1 else ''}{plain.suffix}{packed}" for n in count(1))
    free = next(other for other in map(path.with_name, names) if not os.path.lexists(other))
    try:
        return draft.rename(free)
    except OSError:
        return draft


@contextmanager
def _copied_over(path: Path) -> Iterator[IO[bytes]]:
    """Finish the draft elsewhere and copy it, for a file in a folder that takes no new ones."""
    with tempfile.TemporaryFile() as draft:
        yield draft
        draft.seek(0)
        with path.open("wb") as file:
            shutil.copyfileobj(draft, file)
