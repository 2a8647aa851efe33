"""Where spectra lay on their plates, as far as their names say."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import PurePosixPath
from typing import NamedTuple

from speclib.spectra.spectrum import Spectrum

ROWS = "ABCDEFGHIJKLMNOP"
_WELL = re.compile(r"(?<![^\W_])([A-P])0?([1-9]|1\d|2[0-4])(?![^\W_])", re.IGNORECASE)
# If fewer names than this hold a well, the rest show that these are only numbers like S1 or P7.
_LEAST_SHARE = 0.8
_FEWEST_WELLS = 4  # on the average plate, where there are several


class Well(NamedTuple):
    plate: str  # empty if all spectra are on one
    row: int  # both count from 0
    column: int

    @property
    def name(self) -> str:
        return f"{ROWS[self.row]}{self.column + 1}"


class _Spot(NamedTuple):
    """A well that a name holds, and what may tell it from that well of another plate."""

    row: int
    column: int
    container: str  # the folder, or the file if it holds several spectra
    prefix: str  # of the name, before the well


def wells_of(spectra: Sequence[Spectrum]) -> list[Well | None]:
    """Return each spectrum's well. Spectra share a plate, unless they then share a well too."""
    spots = list(map(_spot, spectra))
    found = [spot for spot in spots if spot]
    if not found or len(found) < _LEAST_SHARE * len(spots):
        return [None] * len(spots)
    plate_of = next(way for way in _WAYS_TO_PART if _parts_all(found, way))
    plates = {plate_of(spot) for spot in found}
    if len(plates) > 1 and len(set(found)) < _FEWEST_WELLS * len(plates):
        return [None] * len(spots)
    names = _short_names(plates)
    return [spot and Well(names[plate_of(spot)], spot.row, spot.column) for spot in spots]


def _spot(spectrum: Spectrum) -> _Spot | None:
    name = spectrum.name.replace("\\", "/")
    if not (matches := list(_WELL.finditer(name))):
        return None
    well = matches[-1]
    file = PurePosixPath(spectrum.source.replace("\\", "/"))
    if file.name.lower() in ("fid", "peaklist.xml"):  # The name is the spot's path.
        container = str(file).partition(name)[0] if name in str(file) else ""
    else:
        container = str(file.parent if file.name.startswith(name) else file)
    prefix = re.sub(r"(^|(?<=/))\d_$", "", name[: well.start()])  # Bruker writes 0_A1.
    return _Spot(ROWS.index(well[1].upper()), int(well[2]) - 1, container, prefix)


_WAYS_TO_PART: tuple[Callable[[_Spot], str], ...] = (
    lambda spot: "",
    lambda spot: spot.container,
    lambda spot: f"{spot.container}/{spot.prefix.partition('/')[0]}",
    lambda spot: f"{spot.container}/{spot.prefix}",
    repr,  # which parts any two, so that the search always ends
)


def _parts_all(spots: Sequence[_Spot], plate_of: Callable[[_Spot], str]) -> bool:
    """Return whether this way to tell plates apart leaves one spot at most in each well."""
    held = defaultdict(set)
    for spot in spots:
        held[plate_of(spot), spot.row, spot.column].add(spot)
    return all(len(each) == 1 for each in held.values())


def _short_names(plates: set[str]) -> dict[str, str]:
    """Name each plate by as few of its path's last parts as tell it from the others."""
    if len(plates) == 1:
        return dict.fromkeys(plates, "")
    parts = {plate: PurePosixPath(plate.rstrip("_- ")).parts for plate in plates}
    for size in range(1, max(map(len, parts.values())) + 1):
        names = {plate: "/".join(parts[plate][-size:]) for plate in plates}
        if len(set(names.values())) == len(plates):
            return names
    return {plate: plate for plate in plates}
