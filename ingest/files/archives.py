"""The members of zip and tar archives. Nothing is ever written under a member's name."""

import io
import lzma
import re
import tarfile
import tempfile
import threading
import weakref
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO, Any, NamedTuple

from speclib.errors import InputError
from speclib.ingest.files.source import CHUNK_BYTES, Source, printable
from speclib.ingest.files.zip_sizes import UNBOUNDED_METHODS, check_stated_size

MAX_MEMBERS = 1_000_000
MAX_NAME = 1024  # characters in a member's path

# Workbooks and Biotyper's .btmsp libraries are zip files with these parts beside their content.
_CONTENT_TYPES = "[Content_Types].xml"
_PACKAGING = re.compile(rf"{re.escape(_CONTENT_TYPES)}|_rels/|package/services/")

# What zipfile, tarfile and the decompressors raise for a damaged archive.
_DAMAGE = (
    tarfile.TarError,
    zipfile.BadZipFile,
    EOFError,
    IndexError,
    MemoryError,  # from a header that states an absurd length
    OSError,
    OverflowError,
    RuntimeError,
    ValueError,
    zlib.error,
    lzma.LZMAError,
)


class _Member(NamedTuple):
    name: str
    size: int
    open: Callable[[], IO[bytes]]


def members(source: Source) -> dict[str, Source] | None:
    """Return an archive's members by their paths inside it, or None if this is no archive."""
    start = source.start(512)
    is_zip = start.startswith((b"PK\x03\x04", b"PK\x05\x06"))
    if not is_zip and start[257:262] != b"ustar":
        return None
    try:
        file = _SharedFile(source, start)
        found = list(_zip_members(file) if is_zip else _tar_members(file))
    except _DAMAGE as error:
        kind = "zip" if is_zip else "tar"
        cause = f"the {kind} archive cannot be read: {str(error) or 'it is damaged'}"
        raise InputError(source.path, cause) from None
    if any(member.name == _CONTENT_TYPES for member in found):
        if _is_office_file(source, found):
            return None
        found = [member for member in found if not _PACKAGING.match(member.name)]
    return _as_sources(source, found)


def _is_office_file(package: Source, found: list[_Member]) -> bool:
    """Tell a workbook from a Biotyper library, whose parts lie in no folder."""
    in_folders = ("/" in member.name and not _PACKAGING.match(member.name) for member in found)
    return any(in_folders) and not package.path.lower().endswith(".btmsp")


def _as_sources(archive: Source, found: list[_Member]) -> dict[str, Source]:
    total = sum(member.size for member in found)
    if total > archive.max_unpacked:
        raise archive.too_large()
    sources: dict[str, Source] = {}
    versions: Counter[str] = Counter()
    for member in found:
        if len(member.name) > MAX_NAME:
            cause = f"a member's path is longer than the limit of {MAX_NAME:,} characters"
            raise InputError(archive.path, cause)
        parts = printable(member.name).replace("\\", "/").split("/")
        name = path = "/".join(part for part in parts if part not in ("", ".", ".."))
        while name in sources:  # an archive may hold several versions of a file
            versions[path] += 1
            name = f"again/{path}" if versions[path] == 1 else f"again{versions[path]}/{path}"
        # Members share the archive's limit, so that packing again gains nothing.
        limit = max(CHUNK_BYTES, archive.max_unpacked * member.size // max(total, 1))
        sources[name] = Source(f"{archive.path}/{name}", member.size, member.open, limit)
    return sources


class _SharedFile:
    """An archive that threads can read at any place. A compressed one is unpacked once."""

    def __init__(self, source: Source, start: bytes) -> None:
        self.lock = threading.Lock()
        self.stream = source.open()
        weakref.finalize(self, self.stream.close)
        is_member = source.limit is not None
        # `start` was unpacked, so the stored bytes differ from it only if they are compressed.
        if is_member or self.stream.read(len(start)) != start:
            self.stream = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as its members)
            weakref.finalize(self, self.stream.close)
            self.stream.writelines(source.chunks())
        self.size = self.stream.seek(0, io.SEEK_END)

    def open(self, start: int, size: int) -> IO[bytes]:
        return io.BufferedReader(_Window(self, start, size))


class _Window(io.RawIOBase):
    """A stretch of a shared file, read as a file of its own."""

    def __init__(self, file: _SharedFile, start: int, size: int) -> None:
        self.file = file
        self.start = start
        self.size = size
        self.place = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        origins = {io.SEEK_SET: 0, io.SEEK_CUR: self.place, io.SEEK_END: self.size}
        place = origins[whence] + offset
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


def _zip_members(file: _SharedFile) -> Iterator[_Member]:
    archive = zipfile.ZipFile(file.open(0, file.size))
    _check_count(len(archive.infolist()))
    checked: set[zipfile.ZipInfo] = set()
    for info in archive.infolist():
        if not info.filename.endswith(("/", "\\")):
            opener = partial(_open_zipped, archive, info, checked)
            yield _Member(info.filename, info.file_size, opener)


def _open_zipped(
    archive: zipfile.ZipFile, info: zipfile.ZipInfo, checked: set[zipfile.ZipInfo]
) -> IO[bytes]:
    if info.flag_bits & 1:  # the member is encrypted
        return _refuse("it has a password; unpack the archive")
    try:
        if info.compress_type in UNBOUNDED_METHODS and info not in checked:
            check_stated_size(archive, info)
            checked.add(info)
        return archive.open(info)
    except (RuntimeError, ValueError, OverflowError, MemoryError) as error:
        return _refuse(f"{error}; unpack the archive")


def _tar_members(file: _SharedFile) -> Iterator[_Member]:
    with tarfile.open(fileobj=file.open(0, file.size), mode="r:") as archive:
        places: dict[str, tuple[int, int]] = {}
        for count, info in enumerate(archive, 1):
            _check_count(count)
            if info.size < 0:  # tarfile would go back, and read the same headers for ever
                raise ValueError("it is damaged or cut short")
            if info.isreg() and not info.issparse():
                places[info.name] = info.offset_data, info.size
            place = places.get(info.linkname if info.islnk() else info.name)
            if place:
                start, size = place
                yield _Member(info.name, size, partial(file.open, start, size))
            elif not info.isdir():
                yield _Member(info.name, 0, partial(_refuse, "it is a link or a special file"))
        # tarfile takes a damaged or missing header for the end, which should be zeros.
        if file.open(archive.offset, 512).read() != bytes(512):
            raise ValueError("it is damaged or cut short")


def _refuse(cause: str) -> IO[bytes]:
    """Fail to open a member. With an error number, `Source` reports it as unopened, not damaged."""
    raise OSError(1, cause)
