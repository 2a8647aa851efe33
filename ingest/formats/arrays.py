"""The base64 arrays of the XML formats."""

import base64
import binascii
import zlib

import numpy as np

from speclib.ingest.formats.peaks import MAX_POINTS, TOO_MANY_POINTS

_ORDERS = {"little": "<", "big": ">", "network": ">"}


def float_type(precision: str, order: str) -> str:
    """Return NumPy's code for floats of this many bits, in this byte order."""
    if precision not in ("32", "64") or order.lower() not in _ORDERS:
        raise ValueError(f"an array has the unknown precision {precision!r} or order {order!r}")
    return f"{_ORDERS[order.lower()]}f{int(precision) // 8}"


def unpack(encoded: str, deflated: bool) -> bytes:
    """Decode an array. Raises ValueError if it is damaged, or too long for a spectrum."""
    try:
        packed = base64.b64decode("".join(encoded.split()), validate=True)
        if not deflated or not packed:
            return packed
        inflater = zlib.decompressobj()
        content = inflater.decompress(packed, 16 * MAX_POINTS + 1)
    except (binascii.Error, zlib.error, ValueError) as error:
        raise ValueError(f"an array is damaged ({error})") from None
    if not inflater.eof:
        raise ValueError(TOO_MANY_POINTS if inflater.unconsumed_tail else "an array is cut short")
    return content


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
