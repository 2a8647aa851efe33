"""A peak list as a short text, so that the address of a result can hold its query.

The text is base64 of zlib. Inside are two numbers for each peak: the step in mass from the peak
before it, and its height, both as logarithms. Equal bytes of all numbers lie together, since they
compress better that way. Addresses that people have shared depend on this form, so it must stay.
"""

import base64
import zlib

import numpy as np

_MASS_STEP = 2.5e-7  # of ln m/z, so a mass is kept to an eighth of a ppm
_HEIGHT_STEP = 0.004  # of ln height
_LOWEST_HEIGHT = -40.0  # ln; anything below is kept as 0
_MOST_PEAKS = 2000


def pack(mz: np.ndarray, intensity: np.ndarray | None, most_characters: int) -> tuple[str, int]:
    """Return the text of as many of the tallest peaks as fit, and their number."""
    usable = np.flatnonzero(mz >= 1)
    by_height = (
        usable if intensity is None else usable[np.argsort(-intensity[usable], kind="stable")]
    )
    count = min(len(by_height), _MOST_PEAKS, most_characters // 2)
    while True:
        kept = np.sort(by_height[:count])
        text = _text(mz[kept], None if intensity is None else intensity[kept])
        if len(text) <= most_characters or not count:
            return text, count
        count = min(count - 1, int(count * most_characters / len(text)))


def unpack(text: str) -> tuple[np.ndarray, np.ndarray | None]:
    """Return the masses and any heights, or raise ValueError."""
    reader = zlib.decompressobj()
    try:
        packed = base64.urlsafe_b64decode(text + "=" * (-len(text) % 4))
        content = reader.decompress(packed, 8 * _MOST_PEAKS + 1)
    except zlib.error:
        raise ValueError("some of its characters have changed") from None
    if not reader.eof or len(content) % 8:
        raise ValueError("its end is missing")
    planes = np.frombuffer(content, np.uint8).reshape(2, 4, -1)
    steps, levels = planes.transpose(0, 2, 1).copy().view("<u4")[..., 0]
    with np.errstate(over="ignore"):  # `Spectrum` refuses what is not finite
        mz = np.exp(np.cumsum(steps, dtype=np.float64) * _MASS_STEP).round(5)
        heights = np.exp(_LOWEST_HEIGHT + _HEIGHT_STEP * (levels - 1.0)) * (levels > 1)
    return mz, heights if levels.any() else None


def _text(mz: np.ndarray, intensity: np.ndarray | None) -> str:
    steps = np.diff(np.round(np.log(mz) / _MASS_STEP), prepend=0)
    levels = np.zeros(len(mz))  # which stands for a list without heights
    if intensity is not None:
        logs = np.log(np.maximum(intensity, np.exp(_LOWEST_HEIGHT)))
        levels = 1 + np.round((logs - _LOWEST_HEIGHT) / _HEIGHT_STEP)
    numbers = np.array([steps, levels]).astype("<u4")
    planes = numbers.view(np.uint8).reshape(2, -1, 4).transpose(0, 2, 1)
    return base64.urlsafe_b64encode(zlib.compress(planes.tobytes(), 9)).decode().rstrip("=")
