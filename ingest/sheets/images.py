"""Scans of gels, made small enough to keep in a library."""

import io
from pathlib import Path

import numpy as np

from speclib.errors import InputError
from speclib.ingest.files.source import Source

MAX_IMAGE_BYTES = 256 << 20
_LONGEST_SIDE = 1400  # pixels


def read_image(path: Path, width: float | None) -> tuple[bytes, float, float]:
    """Return a scan as a small grey PNG, with the scan's width and height.

    These are in the file's pixels, unless `width` gives the width in another unit.
    """
    from PIL import Image  # imported late, because most builds have no images

    source = Source.from_file(path)
    content = io.BytesIO(source.content(MAX_IMAGE_BYTES))
    try:
        with Image.open(content, formats=("PNG", "JPEG", "TIFF")) as file:
            pixels = np.array(file.size, float)
            image = file.convert("F")
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        raise InputError(source.path, "not a whole PNG, JPEG or TIFF image, or too large") from None
    image.thumbnail((_LONGEST_SIDE, _LONGEST_SIDE))
    grey = np.nan_to_num(np.asarray(image))
    stretched = 255 * (grey - grey.min()) / (np.ptp(grey) or 1)
    png = io.BytesIO()
    Image.fromarray(stretched.astype(np.uint8)).save(png, "PNG")
    across, down = (pixels * (width or pixels[0]) / pixels[0]).tolist()
    return png.getvalue(), across, down
