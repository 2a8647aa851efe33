"""A check that zipfile lacks: it unpacks bzip2 and LZMA data past the size that a member states."""

import bz2
import copy
import lzma
import zipfile

from speclib.ingest.files.source import CHUNK_BYTES

UNBOUNDED_METHODS = (zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)
_SLACK = 1 << 16  # bytes. LZMA data without an end mark may give some more than were packed.


def check_stated_size(archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> None:
    """Raise ValueError if the member unpacks to more than it states. Little is held in memory."""
    packed = copy.copy(info)
    packed.compress_type = zipfile.ZIP_STORED
    packed.file_size = info.compress_size
    packed.CRC = None  # type: ignore[assignment]  # it is that of the unpacked bytes
    room = info.file_size
    with archive.open(packed) as stream:
        unpacker: bz2.BZ2Decompressor | lzma.LZMADecompressor = bz2.BZ2Decompressor()
        if info.compress_type == zipfile.ZIP_LZMA:
            # Four bytes of zip's own precede the settings. An .lzma file's size would follow them.
            unpacker = lzma.LZMADecompressor(lzma.FORMAT_ALONE)
            unpacker.decompress(stream.read(9)[4:] + b"\xff" * 8)
        while not unpacker.eof:
            chunk = stream.read(CHUNK_BYTES) if unpacker.needs_input else b""
            if unpacker.needs_input and not chunk:
                return
            room -= len(unpacker.decompress(chunk, CHUNK_BYTES))
            if room < -_SLACK:
                raise ValueError("it unpacks to more than its stated size")
