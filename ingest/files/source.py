"""The bytes of one input, unpacked if they are compressed."""

import bz2
import gzip
import lzma
import os
import re
import stat
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePath
from typing import IO, Any

from speclib.errors import InputError
from speclib.spectra.spectrum import Spectrum

CHUNK_BYTES = 1 << 20
MAX_BYTES = 8 << 30
# Spectra pack about tenfold. Past the allowance, a far higher ratio is refused early.
UNPACK_ALLOWANCE = 256 << 20
MAX_UNPACK_RATIO = 200

_UNPACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
# A name may end in known extensions, then any one extension, then that of a compressor.
# "gel.2.csv" keeps its ".2".
_EXTENSIONS = re.compile(
    r"(?<=.)(\.(txt|csv|tsv|pkl|mgf|dat|asc|tar|mzspeclib|mzlib))*"
    r"(\.[a-z]{1,6}|\.ms[12]|\.parquet|\.mzspeclib)?"
    r"(\.(gz|bz2|xz))?$",
    re.IGNORECASE,
)

# Where this is set, each file that is found for reading is added, so that no output replaces it.
files_found: ContextVar[set[Path] | None] = ContextVar("files_found", default=None)


@dataclass(frozen=True)
class Source:
    """Anything with a name that can be opened more than once: a file, a member, an upload."""

    path: str
    size: int
    open: Callable[[], IO[bytes]]
    limit: int | None = None  # for a member, its share of the bytes that its archive may unpack to
    on_disk: Path | None = None  # where it is, unless it is a member or an upload
    companion: "Source | None" = None  # a second file that holds its numbers, as for imzML

    @classmethod
    def from_file(cls, path: str | os.PathLike[str]) -> "Source":
        shown = printable(path)
        try:
            status = Path(path).stat()
        except (OSError, ValueError) as error:
            raise unreadable(shown, error) from None
        if stat.S_ISDIR(status.st_mode):
            raise InputError(shown, "this is a folder, and a file is needed")
        if not stat.S_ISREG(status.st_mode):
            raise InputError(shown, "this is a pipe or a device; save its content as a file")
        if (found := files_found.get()) is not None:
            found.add(Path(path))
        return cls(shown, status.st_size, partial(_open, Path(path)), on_disk=Path(path))

    @property
    def files(self) -> list["Source"]:
        """The file itself, and its companion if it has one."""
        return [self, self.companion] if self.companion else [self]

    @property
    def stem(self) -> str:
        """The file's name without its extensions."""
        return _EXTENSIONS.sub("", PurePath(self.path).name, count=1)

    @property
    def max_unpacked(self) -> int:
        """The most bytes that the file may unpack to."""
        return self.limit or max(UNPACK_ALLOWANCE, MAX_UNPACK_RATIO * self.size)

    def too_large(self, limit: int | None = None) -> InputError:
        megabytes = (limit or self.max_unpacked) >> 20
        cause = f"it is, or unpacks to, more than the limit of {megabytes} MB"
        return InputError(self.path, f"{cause}; unpack or split it")

    def chunks(self, limit: int | None = None) -> Iterator[bytes]:
        """Yield the unpacked bytes. More than `limit` of them is an error."""
        limit = min(limit or MAX_BYTES, self.max_unpacked)
        total = 0
        if self.size > limit:
            raise self.too_large(limit)
        for chunk in self._unpacked(CHUNK_BYTES):
            total += len(chunk)
            if total > limit:
                raise self.too_large(limit)
            yield chunk

    def start(self, count: int) -> bytes:
        """Return the first `count` unpacked bytes."""
        return next(self._unpacked(count), b"")

    def content(self, limit: int) -> bytes:
        return b"".join(self.chunks(limit))

    def verify(self) -> None:
        """Read to the end: a compressed file's checksum comes after the data that it guards."""
        for _ in self.chunks():
            pass

    def _unpacked(self, size: int) -> Iterator[bytes]:
        try:
            with ExitStack() as stack:
                stream = stack.enter_context(self.open())
                for _ in range(2):  # browsers sometimes compress a download again
                    start = stream.read(16)
                    stream.seek(0)
                    for magic, unpack in _UNPACKERS.items():
                        if re.match(magic, start):
                            stream = stack.enter_context(unpack(stream))
                while chunk := stream.read(size):
                    yield chunk
        except EOFError:
            raise InputError(self.path, "the compressed file is cut short; copy it again") from None
        except (OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
            if isinstance(error, OSError) and error.errno:
                raise unreadable(self.path, error) from None
            cause = f"the compressed file is damaged ({error}); copy it again"
            raise InputError(self.path, cause) from None


# A reader yields an error for a bad record, and raises one when it cannot go on.
Reader = Callable[[Source], Iterator[Spectrum | InputError]]


def _open(path: Path) -> IO[bytes]:
    return path.open("rb")


def printable(path: str | os.PathLike[str]) -> str:
    """The path as valid Unicode, which a name from an old file system may not be."""
    return os.fsencode(path).decode("utf-8", "backslashreplace")


def unreadable(path: str, error: Exception) -> InputError:
    if isinstance(error, FileNotFoundError):
        return InputError(path, "there is no such file or folder")
    return InputError(path, f"cannot be opened: {getattr(error, 'strerror', None) or error}")
