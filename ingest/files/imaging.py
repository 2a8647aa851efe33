"""Which .ibd file holds the arrays of an imzML file. `formats/imzml.py` reads them."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from speclib.errors import InputError
from speclib.ingest.files.bruker_spots import Files
from speclib.ingest.files.source import Source

_NAME = re.compile(r"(.*)\.(imzml|ibd)(\.(gz|bz2|xz))?", re.IGNORECASE | re.DOTALL)


def image_of(path: str, ending: str) -> str | None:
    """Return the path without its ending if that is `ending`, "imzml" or "ibd". Else None."""
    found = _NAME.fullmatch(path)
    return found[1] if found and found[2].lower() == ending else None


def attach_arrays(files: Files) -> None:
    """Move each .ibd file out of `files`, and onto the imzML files of the same name."""
    arrays = {image: name for name in sorted(files)[::-1] if (image := image_of(name, "ibd"))}
    any_case = {image.casefold(): name for image, name in arrays.items()}
    attached = set()
    for name, file in files.items():
        if image := image_of(name, "imzml"):
            other = arrays.get(image) or any_case.get(image.casefold(), "")
            if isinstance(file, Source) and isinstance(ibd := files.get(other), Source):
                files[name] = replace(file, companion=ibd)
                attached.add(other)
    for name in attached:
        del files[name]


def with_arrays(source: Source, path: Path) -> Source:
    """Return a file on disk, with the .ibd file beside it if it is imzML."""
    image = image_of(path.name, "imzml")
    if image is None:
        return source
    files: Files = {path.name: source}
    with suppress(OSError):
        for other in path.parent.iterdir():
            if (image_of(other.name, "ibd") or "").casefold() == image.casefold():
                with suppress(InputError):
                    files[other.name] = Source.from_file(other)
    attach_arrays(files)
    paired = files[path.name]
    return paired if isinstance(paired, Source) else source
