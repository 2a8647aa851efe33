"""The three MS-Numpress codes (Teleman et al. 2014).

We decode them ourselves because the reference code does not check its input.
"""

import numpy as np
from numba import njit


def decode(code: str, packed: bytes) -> np.ndarray:
    """Unpack an array whose code is "linear", "pic" or "slof". Raises ValueError if damaged."""
    if code == "pic":
        return _integers(packed).astype(np.uint32).astype(np.float64)
    if len(packed) < 8 or (code == "linear" and len(packed) < 16 and len(packed) % 4):
        raise ValueError("the numpress data is cut short")
    scale = np.frombuffer(packed, ">f8", 1)[0]
    with np.errstate(all="ignore"):  # a spectrum refuses what is not finite
        if code == "slof":
            return np.expm1(np.frombuffer(packed[8:], "<u2") / scale)
        first = np.frombuffer(packed[8:16], "<u4").astype(np.int64)
        # The first two values are stored whole, and the rest as second differences.
        second_differences = np.concatenate(
            [first[:1], first[1:] - 2 * first[:1], _integers(packed[16:])]
        )
        return np.cumsum(np.cumsum(second_differences)) / scale


def _integers(packed: bytes) -> np.ndarray:
    whole = np.frombuffer(packed, np.uint8)
    values, complete = _from_half_bytes(np.column_stack([whole >> 4, whole & 15]).ravel())
    if not complete:
        raise ValueError("the numpress data is cut short")
    return values


@njit(cache=True, nogil=True)
def _from_half_bytes(halves: np.ndarray) -> tuple[np.ndarray, bool]:
    """Return the integers, and whether the last one was complete.

    A number's first half byte counts its leading zeros or, past 8, its leading ones.
    """
    values = np.empty(len(halves), np.int32)
    count = 0
    at = 0
    while at < len(halves) and not (at == len(halves) - 1 and halves[at] == 0):
        head = int(halves[at])
        given = 8 - head if head <= 8 else 16 - head
        if at + given >= len(halves):
            return values[:count], False
        value = -1 << 4 * given if head > 8 else 0
        for k in range(given):
            value |= int(halves[at + 1 + k]) << 4 * k
        values[count] = value
        count += 1
        at += given + 1
    return values[:count], True
