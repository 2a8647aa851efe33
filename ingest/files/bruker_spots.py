"""Which files make up a Bruker spot. `formats/bruker.py` reads them."""

import os
import re
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from speclib.errors import InputError
from speclib.ingest.files.source import Source, printable
from speclib.taxa.wells import sample_of_well

_OWN_FILE = r"fid|acqus?|sptype|(spot)?info|analysisparameter\.xml|.*\.(par|axe|(fa|fams)?method)"
# What Bruker's programs, editors and file managers add to the name of a copy.
_BACKUP = (
    r"(~|[._ -]{0,3}(org|orig|original|bak|backup|old|save?|te?mp|copy|kopie|copi[ae]"
    r"|\(?[0-9]{1,14}\)?)){0,3}"
)
# The paths, below a spot's folder, of the files that belong to the spot. Backups are never read.
SPOT_FILE = re.compile(
    rf"(copy of )?({_OWN_FILE}){_BACKUP}|acqus?[._ -][^/]*|pdata{_BACKUP}/.*", re.IGNORECASE
)
# A folder is a spot if it has one of these files. The first group is the folder.
_MARKS_A_SPOT = re.compile(r"(?:(.*)/)?(fid|pdata/\d+/peaklist\.xml)", re.IGNORECASE)

Files = dict[str, Source | InputError]  # by their paths below a folder


class Spot(NamedTuple):
    """The files of one acquisition. It has a fid, a peak list, or both."""

    name: str
    fid: Source | None
    acqu: Source | None
    peak_list: Source | None
    sample: str | None


def spot_name(folder: Path) -> str:
    """Name a spot whose folder is itself the input.

    A folder name such as 1SLin is the same for every spot, so two folders above it are added.
    """
    parts = Path(os.path.abspath(folder)).parts[1:]  # noqa: PTH100 (links keep their names)
    is_generic = parts and re.fullmatch(r"\d+S(Lin|Ref)", parts[-1])
    return printable("/".join(parts[-3:] if is_generic else parts[-1:]))


def take_spots(files: Files) -> dict[str, Files]:
    """Remove the files of each spot from `files`, and return them by the spot's folder."""
    marks = filter(None, map(_MARKS_A_SPOT.fullmatch, files))
    spots: dict[str, Files] = {mark[1] or "": {} for mark in marks}
    if not spots:
        return spots
    above_spots = {str(folder) for spot in spots for folder in PurePosixPath(spot).parents}
    for name in list(files):
        parts = name.split("/")
        for cut in range(max(0, len(parts) - 3), len(parts)):
            folder = "/".join(parts[:cut])
            inside = "/".join(parts[cut:])
            if folder in spots and SPOT_FILE.fullmatch(inside):
                spots[folder][inside] = files.pop(name)
                break
        else:
            if parts[-1] == "info" and str(PurePosixPath(name).parent) in above_spots:
                del files[name]  # Biotyper's note on a sample
    return spots


def as_spot(name: str, files: Files, sample: str | None, on_disk: bool = True) -> Spot | InputError:
    """Return the spot that the files make, or the error of a needed one that cannot be opened.

    Without a `sample`, its well is its sample. `on_disk` is false for an upload.
    """
    files = {path.lower(): files[path] for path in sorted(files)}
    peak_lists = (
        file for path, file in files.items() if re.fullmatch(r"pdata/.*/peaklist\.xml", path)
    )
    fid = files.get("fid")
    acqu = files.get("acqu") or files.get("acqus")
    peak_list = next(peak_lists, None)
    if isinstance(fid, InputError):
        return fid
    if isinstance(acqu, InputError):
        return acqu
    if isinstance(peak_list, InputError):
        return peak_list
    if not sample and (file := fid or peak_list):
        sample = sample_of_well(file.path, on_disk)
    return Spot(name, fid, acqu, peak_list, sample)
