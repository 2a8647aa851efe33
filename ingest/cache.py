"""Arrays that take long to make, kept in the user's cache folder and mapped back into memory.

A file holds the arrays' bytes, a table of contents in JSON, that table's length, and a checksum of
all that. The cache is only a saving: whatever goes wrong with it, the arrays are made again.
"""

import hashlib
import json
import mmap
import os
import secrets
import zlib
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from speclib import version
from speclib.caches import cache_folder
from speclib.renaming import rename_over

# The files that were used longest ago are deleted to stay within both limits.
MOST_BYTES = 6_000_000_000
MOST_FILES = 16
_ALIGNMENT = 64
_PIECE = 1 << 20


class Entry(NamedTuple):
    arrays: Mapping[str, np.ndarray]
    facts: Any = None  # anything that JSON can hold


def path_of(kind: str, *sources: object) -> Path:
    """Return the file for something, named by a hash of all that it is made from."""
    key = hashlib.sha256(repr([_code(), *sources]).encode()).hexdigest()[:32]
    folder = cache_folder() or Path(os.devnull)  # below which nothing is found or saved
    return folder / f"{kind}-{key}.speclib-cache"


@cache
def _code() -> str:
    """Return a hash of the code that makes what is cached, which may change within a version."""
    ingest = Path(__file__).parent
    science = Path(version.__file__).parent
    files = [Path(__file__), ingest / "databases.py", ingest / "formats" / "fasta.py"]
    files += [ingest / "sheets" / "lineages.py", ingest / "sheets" / "taxonomies.py"]
    files += [*sorted(science.glob("proteins/*.py")), *sorted(science.glob("chemistry/*.py"))]
    code = b"".join(file.read_bytes() for file in files if file.is_file())
    return version.VERSION + hashlib.sha256(code).hexdigest()


def load(path: Path) -> Entry | None:
    """Return what a file holds, or None if it is absent or any of its bytes has changed."""
    try:
        with path.open("rb") as file:
            if not _is_sound(file, path.name):
                return None
            entry = _mapped(file)
    except (OSError, ValueError):
        return None
    with suppress(OSError):
        os.utime(path)
    return entry


def save(path: Path, entry: Entry) -> Entry:
    """Keep an entry if that is possible, and return it, then mapped from its file."""
    size = sum(array.nbytes for array in entry.arrays.values())
    if size > MOST_BYTES:
        return entry
    # A draft that a killed process leaves is named like the rest, and so is deleted in its turn.
    draft = path.with_stem(f"draft-{secrets.token_hex(16)}")
    with suppress(OSError):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            _make_room(path.parent, size)
            with draft.open("wb") as file:
                _write(file, path.name, entry)
            # Windows cannot replace a file that another process has just made and mapped.
            if made_meanwhile := load(path):
                return made_meanwhile
            rename_over(draft, path)
        finally:
            _delete(draft)
        return load(path) or entry
    return entry


def _make_room(folder: Path, size: int) -> None:
    # Earlier releases kept digests as npz files.
    files = [*folder.glob("*.speclib-cache"), *folder.glob("digest-*.npz")]
    for count, file in enumerate(sorted(files, key=os.path.getmtime, reverse=True), 2):
        size += file.stat().st_size
        if size > MOST_BYTES or count > MOST_FILES:
            _delete(file)


def _delete(file: Path) -> None:
    """Delete a file, or leave it for later: Windows refuses while any process has it mapped."""
    with suppress(OSError):
        file.unlink()


def _write(file: IO[bytes], name: str, entry: Entry) -> None:
    checksum = zlib.crc32(name.encode())  # so that a file is not sound under another's name
    places = {}

    def put(content: bytes | memoryview) -> None:
        nonlocal checksum
        file.write(content)
        checksum = zlib.crc32(content, checksum)

    for key, array in entry.arrays.items():
        places[key] = [array.shape, array.dtype.str, file.tell()]
        put(array.ravel().view(np.uint8).data)
        put(bytes(-file.tell() % _ALIGNMENT))
    contents = json.dumps([places, entry.facts]).encode()
    put(contents + len(contents).to_bytes(8, "little"))
    file.write(checksum.to_bytes(4, "little"))


def _is_sound(file: IO[bytes], name: str) -> bool:
    """Check the whole file. It is read in pieces, since mapped pages would stay in memory."""
    checksum = zlib.crc32(name.encode())
    left = os.fstat(file.fileno()).st_size - 4
    while left > 0 and (piece := file.read(min(left, _PIECE))):
        checksum = zlib.crc32(piece, checksum)
        left -= len(piece)
    return file.read() == checksum.to_bytes(4, "little")


def _mapped(file: IO[bytes]) -> Entry:
    # A private mapping gives writable arrays, so numba needs no second version of each kernel.
    content = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY)
    length = int.from_bytes(content[-12:-4], "little")
    places, facts = json.loads(content[-12 - length : -12])
    arrays = {
        key: np.ndarray(shape, kind, content, start) for key, (shape, kind, start) in places.items()
    }
    return Entry(arrays, facts)
