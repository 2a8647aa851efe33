"""What imzML adds to mzML: pixels, and arrays that lie in an .ibd file (Schramm et al. 2012).

Each array gives its own place in that file. The pixels of a continuous image all give the same
place for their masses, so it is read just as a processed one is.
"""

import hashlib
import io
import re
import tempfile
import uuid
from contextlib import ExitStack
from typing import IO

import numpy as np

from speclib.errors import InputError
from speclib.ingest.files.source import Source, unreadable
from speclib.ingest.files.text import quote, warn
from speclib.ingest.formats import arrays, mzml_arrays
from speclib.ingest.formats.mzml_arrays import Terms
from speclib.ingest.formats.peaks import TOO_MANY_POINTS

_UUID = "IMS:1000080"
_CHECKSUMS = {"IMS:1000090": "md5", "IMS:1000091": "sha1", "IMS:1000092": "sha256"}
_POSITION = {"x": "IMS:1000050", "y": "IMS:1000051", "z": "IMS:1000052"}
_EXTERNAL = "IMS:1000101"
_OFFSET = "IMS:1000102"
_COUNT = "IMS:1000103"
_BYTES = "IMS:1000104"


def is_external(terms: Terms) -> bool:
    """Whether an array's terms place it in the .ibd file."""
    return _OFFSET in terms or _value(terms, _EXTERNAL).lower() == "true"


def pixel(terms: Terms) -> str:
    """Return a spectrum's position, such as "x3_y7", or "" if it has none."""
    position = {axis: _value(terms, accession) for axis, accession in _POSITION.items()}
    if position["z"] == "1":  # some writers give every flat image a depth
        del position["z"]
    return "_".join(axis + value for axis, value in position.items() if value)


class Ibd:
    """The .ibd file of an imzML file. It is opened and checked when an array is first needed."""

    def __init__(self, imzml: Source) -> None:
        self.imzml = imzml
        self.description: Terms = {}  # what the imzML file says of its content
        self.fault: InputError | None = None  # an error after which no pixel can be read
        self._files = ExitStack()
        self._stream: IO[bytes] | None = None
        self._bytes_read = 0

    def close(self) -> None:
        self._files.close()

    def array(self, terms: Terms) -> np.ndarray:
        """Return the array that the terms describe. Raises ValueError if only it is at fault."""
        count = _whole_number(terms, _COUNT, "length")
        if not count:
            return np.zeros(0)
        if _BYTES in terms:
            size = _whole_number(terms, _BYTES, "encoded length")
        else:
            size = count * np.dtype(mzml_arrays.number_type(terms)).itemsize
        if size > arrays.MAX_ARRAY_BYTES:
            raise ValueError(TOO_MANY_POINTS)
        offset = _whole_number(terms, _OFFSET, "offset")
        try:
            packed = self._read(offset, size)
        except InputError as error:
            self.fault = error
            raise
        return arrays.counted(mzml_arrays.decode(packed, terms), str(count))

    def _read(self, offset: int, size: int) -> bytes:
        ibd = self.imzml.companion
        if ibd is None:
            cause = f"its arrays lie in {self.imzml.stem}.ibd, which is missing"
            raise InputError(self.imzml.path, f"{cause}; keep the .imzML and its .ibd together")
        self._bytes_read += size
        if self._bytes_read > 2 * (self.imzml.max_unpacked + ibd.max_unpacked):
            raise self.imzml.too_large()  # its pixels name the same bytes again and again
        try:
            if self._stream is None:
                self._stream = self._open(ibd)
                self._check(ibd, self._stream)
            if offset + size > self._stream.seek(0, io.SEEK_END):
                cause = "it is cut short, so the remaining pixels are not read; copy it again"
                raise InputError(ibd.path, cause)
            self._stream.seek(offset)
            return self._stream.read(size)
        except OSError as error:
            raise unreadable(ibd.path, error) from None

    def _open(self, ibd: Source) -> IO[bytes]:
        """Open the file to be read at any place. A packed one is unpacked once."""
        if ibd.on_disk and ibd.path.lower().endswith(".ibd"):
            return self._files.enter_context(ibd.open())
        copy = self._files.enter_context(tempfile.TemporaryFile())  # noqa: SIM115 (see `close`)
        copy.writelines(ibd.chunks())
        copy.seek(0)
        return copy

    def _check(self, ibd: Source, stream: IO[bytes]) -> None:
        """Refuse the .ibd of another image. Its first 16 bytes must be the stated identifier."""
        start = stream.read(16)
        if len(start) < 16:
            raise InputError(ibd.path, "it is empty or cut short; copy it again")
        stated = re.sub("[{}-]", "", _value(self.description, _UUID)).lower()
        # Windows stores the first three fields of an identifier with their bytes reversed.
        is_own = stated in (start.hex(), uuid.UUID(bytes_le=start).hex)
        if not is_own and (stated or not self._has_checksum(stream)):
            cause = f"{ibd.stem}.ibd belongs to another image: its UUID or checksum differs"
            raise InputError(self.imzml.path, f"{cause}; use the .ibd that was written with it")
        if is_own and not self._has_checksum(stream):
            warn(ibd, "its checksum is not the one that the imzML file states; it may be damaged")

    def _has_checksum(self, stream: IO[bytes]) -> bool:
        """Whether the file has the stated checksum, or none is stated."""
        for accession, method in _CHECKSUMS.items():
            if stated := _value(self.description, accession):
                stream.seek(0)
                return hashlib.file_digest(stream, method).hexdigest() == stated.lower()  # type: ignore[call-overload]
        return True


def _value(terms: Terms, accession: str) -> str:
    return terms[accession].get("value") if accession in terms else ""


def _whole_number(terms: Terms, accession: str, name: str) -> int:
    value = _value(terms, accession)
    if not re.fullmatch("[0-9]{1,18}", value):
        raise ValueError(f"an array's external {name} is {quote(value)}, which is no count")
    return int(value)
