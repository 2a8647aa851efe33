"""The packed arrays of the XML formats."""

import base64
import zlib

import numpy as np

from speclib.ingest.formats.peaks import MAX_POINTS, TOO_MANY_POINTS

MAX_ARRAY_BYTES = 16 * MAX_POINTS  # in mzXML, one array holds both numbers of each point
_ORDERS = {"little": "<", "big": ">", "network": ">"}


def float_type(precision: str, order: str) -> str:
    """Return NumPy's code for floats of this many bits, in this byte order."""
    if precision not in ("32", "64") or order.lower() not in _ORDERS:
        raise ValueError(f"an array has the unknown precision {precision!r} or order {order!r}")
    return f"{_ORDERS[order.lower()]}f{int(precision) // 8}"


def unpack(encoded: str, deflated: bool = False) -> bytes:
    """Decode base64. Raises ValueError if the array is damaged, or too long for a spectrum."""
    try:
        packed = base64.b64decode("".join(encoded.split()), validate=True)
    except ValueError as error:
        raise ValueError(f"an array is damaged ({error})") from None
    return decompress(packed, "zlib" if deflated else "")


def decompress(packed: bytes, method: str) -> bytes:
    """Undo "zlib" or "zstd", or nothing if the method is "". Raises ValueError as `unpack` does."""
    if not method or not packed:
        return packed
    try:
        content = _from_zlib(packed) if method == "zlib" else _from_zstd(packed)
    except (zlib.error, OSError) as error:
        raise ValueError(f"an array is damaged ({error})") from None
    if len(content) > MAX_ARRAY_BYTES:
        raise ValueError(TOO_MANY_POINTS)
    return content


def _from_zlib(packed: bytes) -> bytes:
    inflater = zlib.decompressobj()
    content = inflater.decompress(packed, MAX_ARRAY_BYTES + 1)
    if not inflater.eof and len(content) <= MAX_ARRAY_BYTES:
        raise ValueError("an array is cut short")
    return content


def _from_zstd(packed: bytes) -> bytes:
    import pyarrow as pa  # imported late, because few files need it

    content = bytearray()
    with pa.CompressedInputStream(pa.BufferReader(packed), "zstd") as stream:
        while len(content) <= MAX_ARRAY_BYTES and (chunk := stream.read(1 << 20)):
            content += chunk
    return bytes(content)


def numbers(content: bytes, kind: str) -> np.ndarray:
    """Read bytes as an array of the NumPy type `kind`."""
    count, rest = divmod(len(content), np.dtype(kind).itemsize)
    if rest and content[-rest:] != b"\0":  # some writers end an array as they would a string
        raise ValueError("an array is cut short, or not of its stated precision")
    return np.frombuffer(content, kind, count)


def counted(values: np.ndarray, stated: str) -> np.ndarray:
    """Return the values. Raises ValueError if they are too many, or not as many as stated."""
    if len(values) > MAX_POINTS:
        raise ValueError(TOO_MANY_POINTS)
    if stated.isdecimal() and stated.lstrip("0") != str(len(values)).lstrip("0"):
        raise ValueError(f"an array holds {len(values)} values, but should hold {stated[:20]}")
    return values
