"""Scans of gels, made small enough to keep in a library."""

import io
from pathlib import Path

import numpy as np

from speclib.errors import InputError
from speclib.ingest.files.source import Source

MAX_IMAGE_BYTES = 256 << 20
_LONGEST_SIDE = 1400  # pixels


def read_image(path: Path, width: float | None) -> tuple[bytes, float, float]:
    """A grey PNG, with its width and height: in pixels of the file, unless a width is given."""
    from PIL import Image

    source = Source.from_file(path)
    try:
        with Image.open(
            io.BytesIO(source.content(MAX_IMAGE_BYTES)), formats=("PNG", "JPEG", "TIFF")
        ) as file:
            size, small = np.array(file.size, float), file.convert("F")
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        raise InputError(source.path, "not a whole PNG, JPEG or TIFF image, or too large") from None
    small.thumbnail((_LONGEST_SIDE, _LONGEST_SIDE))
    grey, png = np.nan_to_num(np.asarray(small)), io.BytesIO()
    Image.fromarray((255 * (grey - grey.min()) / (np.ptp(grey) or 1)).astype(np.uint8)).save(
        png, "PNG"
    )
    across, down = (size * (width or size[0]) / size[0]).tolist()
    return png.getvalue(), across, down
