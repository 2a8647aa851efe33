"""The members of zip and tar archives. Nothing is ever written under a member's name."""

import io
import lzma
import tarfile
import tempfile
import threading
import weakref
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO, Any

from speclib.errors import InputError
from speclib.ingest.files.source import CHUNK_BYTES, Source, printable

MAX_MEMBERS = 1_000_000

# A member's name, its size, and how to open it.
Member = tuple[str, int, Callable[[], IO[bytes]]]


def members(source: Source) -> dict[str, Source] | None:
    """By their paths inside the archive. None if this is no archive."""
    start = source.start(512)
    is_zip = start[:4] in (b"PK\x03\x04", b"PK\x05\x06")
    if not is_zip and start[257:262] != b"ustar":
        return None
    try:
        file = _Shared(source, start)
        found = list(_zip_members(file) if is_zip else _tar_members(file))
    except (tarfile.TarError, zipfile.BadZipFile, EOFError, OSError, OverflowError,
            RuntimeError, ValueError, zlib.error, lzma.LZMAError) as error:  # fmt: skip
        cause = f"the {'zip' if is_zip else 'tar'} archive cannot be read: {error}"
        raise InputError(source.path, cause) from None
    if any(name == "[Content_Types].xml" for name, _, _ in found):
        return None  # a workbook
    total = sum(size for _, size, _ in found)
    if total > source.most:
        raise source.too_large()
    named: dict[str, Source] = {}
    for name, size, opener in found:
        parts = printable(name).replace("\\", "/").split("/")
        name = "/".join(part for part in parts if part not in ("", ".", ".."))
        while name in named:  # an archive may hold two versions of a file
            name = f"again/{name}"
        # Members share the archive's limit, so that packing again gains nothing.
        limit = max(CHUNK_BYTES, source.most * size // max(total, 1))
        named[name] = Source(f"{source.path}/{name}", size, opener, limit)
    return named


class _Shared:
    """An archive that threads can read at any place. A compressed one is unpacked once."""

    def __init__(self, source: Source, start: bytes) -> None:
        self.lock = threading.Lock()
        self.stream = source.open()
        weakref.finalize(self, self.stream.close)
        if source.limit is not None or self.stream.read(len(start)) != start:
            self.stream = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as its members)
            weakref.finalize(self, self.stream.close)
            self.stream.writelines(source.chunks())
        self.size = self.stream.seek(0, io.SEEK_END)

    def open(self, start: int, size: int) -> IO[bytes]:
        return io.BufferedReader(_Window(self, start, size))


class _Window(io.RawIOBase):
    def __init__(self, file: _Shared, start: int, size: int) -> None:
        self.file, self.start, self.size, self.place = file, start, size, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        place = offset + (0, self.place, self.size)[whence]
        if place < 0:
            raise OSError("it is damaged or cut short")
        self.place = place
        return place

    def readinto(self, buffer: Any) -> int:
        with self.file.lock:
            self.file.stream.seek(self.start + self.place)
            content = self.file.stream.read(max(0, min(len(buffer), self.size - self.place)))
        buffer[: len(content)] = content
        self.place += len(content)
        return len(content)


def _check_count(count: int) -> None:
    if count > MAX_MEMBERS:
        raise ValueError(f"it has more than the limit of {MAX_MEMBERS:,} members")


def _zip_members(file: _Shared) -> Iterator[Member]:
    archive = zipfile.ZipFile(file.open(0, file.size))
    _check_count(len(archive.infolist()))
    for info in archive.infolist():
        if not info.filename.endswith(("/", "\\")):
            yield info.filename, info.file_size, partial(_open_zipped, archive, info)


def _open_zipped(archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> IO[bytes]:
    if info.flag_bits & 1:
        return _refuse("it has a password; unpack the archive")
    try:
        return archive.open(info)
    except (RuntimeError, ValueError, OverflowError) as error:
        return _refuse(f"{error}; unpack the archive")


def _tar_members(file: _Shared) -> Iterator[Member]:
    with tarfile.open(fileobj=file.open(0, file.size), mode="r:") as archive:
        places: dict[str, tuple[int, int]] = {}
        for count, info in enumerate(archive, 1):
            _check_count(count)
            if info.isreg() and not info.issparse():
                places[info.name] = info.offset_data, info.size
            place = places.get(info.linkname if info.islnk() else info.name)
            if place:
                yield info.name, place[1], partial(file.open, *place)
            elif not info.isdir():
                yield info.name, 0, partial(_refuse, "it is a link or a special file")
        # tarfile takes a damaged or missing header for the end, which should be zeros.
        if file.open(archive.offset, 512).read() != bytes(512):
            raise ValueError("it is damaged or cut short")


def _refuse(cause: str) -> IO[bytes]:
    raise OSError(1, cause)
