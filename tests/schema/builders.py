"""Libraries as releases wrote them, and the refusals of Windows."""

import lzma
import math
from pathlib import Path

from speclib import Library

FORMATS = Path(__file__).parents[1] / "formats"


def released(name, folder, format=1):
    path = folder / f"{name}.duckdb"
    path.write_bytes(lzma.decompress((FORMATS / f"{format}/{name}.duckdb.xz").read_bytes()))
    return Library(path)


def refuse(monkeypatch, method, held, times=math.inf):
    """Make a method of `Path` fail on a file that is held open. Return a list of the refusals."""
    allowed, refusals = getattr(Path, method), []

    def as_on_windows(path, *arguments, **options):
        if held in (path, *arguments) and held.exists() and len(refusals) < times:
            refusals.append(path)
            raise PermissionError(13, "Access is denied")
        return allowed(path, *arguments, **options)

    monkeypatch.setattr(Path, method, as_on_windows)
    return refusals
