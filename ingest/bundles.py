"""Bundles of files that a worker on another machine may read in the command's place.

The same path there may lead to another file, or to a stale copy. So a worker reads a bundle only
if each of its files has the same size and SHA-256 for the worker as for the command.
"""

import hashlib
from collections.abc import Iterable, Iterator

from speclib.errors import InputError
from speclib.ingest.files.bruker_spots import Spot
from speclib.ingest.files.folders import Found
from speclib.ingest.files.source import Source

# A task costs Dask some milliseconds, so small files go together, up to either limit.
_BYTES = 4 << 20
_FILES = 64

Bundle = list[Found]


def bundles(sources: Iterable[Found]) -> Iterator[Bundle]:
    """Group the sources, in order. One that is large, or is not on disk, is a bundle by itself."""
    bundle: Bundle = []
    total = 0
    for found in sources:
        size = sum(file.size if file.on_disk else _BYTES for file in _files(found))
        if bundle and (total + size >= _BYTES or len(bundle) == _FILES):
            yield bundle
            bundle, total = [], 0
        bundle.append(found)
        total += size
    if bundle:
        yield bundle


def digests(bundle: Bundle) -> list[bytes] | None:
    """Return the SHA-256 of each file, or None if one is not on this machine as it was found."""
    hashed = []
    for file in (file for found in bundle for file in _files(found)):
        try:
            # This also refuses a pipe or a device, which might never end.
            if file.on_disk is None or Source.from_file(file.on_disk).size != file.size:
                return None
            with file.open() as stream:
                hashed.append(hashlib.file_digest(stream, "sha256").digest())  # type: ignore[call-overload]
        except (InputError, OSError):
            return None
    return hashed


def _files(found: Found) -> list[Source]:
    if isinstance(found, Spot):
        return [file for file in (found.fid, found.acqu, found.peak_list) if file]
    return found.files if isinstance(found, Source) else []
