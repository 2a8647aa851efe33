"""All that a table may call a spectrum, and the place that each such name stands for.

A place is the full path of a spectrum, a file or a folder. `A1` stands for `/lab/plate1/A1` on one
plate and for `/lab/plate2/A1` on the next, and that is how a name is seen to be ambiguous.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, Protocol

# Bruker numbers the acquisitions of every spot from 1, so such a number names no spectrum.
_BRUKER_NUMBERS = re.compile(r"/(\d+)/\d+S(?:Lin|Ref)/(?:pdata/(\d+)/)?[^/]+$", re.IGNORECASE)
_WELL = re.compile(r"(\d+_)?[^\d/]{0,9}\d+(\.[a-z]+|/\d+(/\d+S(Lin|Ref))?)?", re.IGNORECASE)
EVERY = "*/"  # before a name, it means that name on every plate

Place = tuple[str, ...]  # the parts of a path; a sample or an id has none


class Named(Protocol):
    """A query or a stored spectrum."""

    @property
    def name(self) -> str: ...
    @property
    def source(self) -> str: ...
    @property
    def sample(self) -> str | None: ...


class Match(NamedTuple):
    """One name that means a spectrum."""

    name: str  # as the table has it
    place: Place
    is_folder: bool

    @property
    def plate(self) -> Place:
        """The part of the place that the name leaves unsaid."""
        return self.place[: -len(parts_of(self.name))]


def parts_of(path: str) -> Place:
    return tuple(path.replace("\\", "/").removeprefix("./").strip("/").split("/"))


def is_like_a_well(name: str) -> bool:
    """Return whether a name is of the sort that every plate has, such as `A1`, `0_A1` or `17`."""
    return bool(_WELL.fullmatch(name))


def all_matches(spectra: Sequence[Named], names: Iterable[str]) -> list[list[Match]]:
    """Return for each spectrum the names that mean it, from the most exact to the least."""
    exact = {"/".join(parts_of(name)): name for name in sorted(names)}
    exact = {key.removeprefix(EVERY): name for key, name in exact.items()} | exact
    any_case = {key.casefold(): name for key, name in exact.items()}
    most_parts = max((key.count("/") + 1 for key in exact), default=0)
    own_names = {spectrum.name for spectrum in spectra}

    def matches(spectrum: Named) -> list[Match]:
        # A name that a spectrum has is not also taken for a sample's.
        sample = None if spectrum.sample in own_names else spectrum.sample
        found: dict[str, Match] = {}
        for called, place, is_folder in _ways_to_name(spectrum, sample, most_parts):
            if name := exact.get(called) or any_case.get(called.casefold()):
                found.setdefault(name, Match(name, place, is_folder))
        return list(found.values())

    return [matches(spectrum) if exact else [] for spectrum in spectra]


def _ways_to_name(
    spectrum: Named, sample: str | None, most_parts: int
) -> Iterator[tuple[str, Place, bool]]:
    """Yield each name with its place and whether that is a folder, the most exact first."""

    def endings(path: Place, fewest: int = 1) -> Iterator[str]:
        return ("/".join(path[-n:]) for n in range(min(most_parts, len(path)), fewest - 1, -1))

    name = parts_of(spectrum.name)
    file = parts_of(spectrum.source)
    stem = (*file[:-1], file[-1].partition(".")[0])
    plate = _plate_of(name, file)
    own = plate + name
    if spectrum_id := getattr(spectrum, "spectrum_id", None):
        yield f"id:{spectrum_id}", (), False
    # The name under its file or its folders, and then alone.
    for path in (file + name, stem + name):
        yield from ((called, own, False) for called in endings(path, len(name) + 1))
    if plate == file[:-1]:
        yield from ((called, file, False) for called in endings(file, 2))
    yield from ((called, own, False) for called in endings(own, len(name)))
    if shorter := "/".join(name).rpartition(".")[0]:
        yield shorter, stem if shorter == stem[-1] else plate + parts_of(shorter), False
    # A name may itself be a path, and then its folders name the spectrum too.
    # Its sample is less exact than the nearest two, which are a Bruker acquisition and spot.
    above = [
        (called, plate + name[:stop], True)
        for stop in range(len(name) - 1, 0, -1)
        for called in endings(plate + name[:stop], stop)
    ]
    yield from (way for way in above if len(way[1]) >= len(own) - 2)
    if sample:
        yield "/".join(parts_of(sample)), (), False
    yield from above
    # The file without and with its ending, and then each folder above it.
    yield from ((called, stem, False) for called in endings(stem))
    yield from ((called, file, False) for called in endings(file))
    found = _BRUKER_NUMBERS.search("/".join(file))
    numbers = found.groups() if found else ()
    for stop in range(len(file) - 1, 0, -1):
        folder = file[:stop]
        yield from ((called, folder, True) for called in endings(folder) if called not in numbers)


def _plate_of(name: Place, file: Place) -> Place:
    """Return the folder in which a spectrum is named after its path, or else its file."""
    if len(name) == 1 and f"{file[-1]}.".startswith(f"{name[0]}."):
        return file[:-1]
    if file[-1].lower() in ("fid", "peaklist.xml"):
        for start in range(len(file) - len(name), -1, -1):
            if file[start : start + len(name)] == name:
                return file[:start]
    return file
