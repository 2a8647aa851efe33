"""All that a table may call a spectrum, and the place that each such name stands for.

A place is the full path of a spectrum, a file or a folder. `A1` stands for `/lab/plate1/A1` on one
plate and for `/lab/plate2/A1` on the next, and that is how a name is seen to be ambiguous.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple, Protocol

# Bruker numbers the acquisitions of every spot from 1, so such a number names no spectrum.
_BRUKER_NUMBERS = re.compile(r"/(\d+)/\d+S(?:Lin|Ref)/(?:pdata/(\d+)/)?[^/]+$", re.IGNORECASE)
_WELL = re.compile(r"(\d+_)?[^\d/]{0,9}\d+(\.[a-z]+|/\d+(/\d+S(Lin|Ref))?)?", re.IGNORECASE)
EVERY = "*/"  # before a name, it means that name on every plate

Place = tuple[str, ...]  # the parts of a path; a sample or an id has none
# A path whose last parts name a spectrum, the fewest parts that do, the place that they stand for,
# and whether that is a folder.
_Way = tuple[Place, int, Place, bool]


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


def holder(spectrum: Named) -> str:
    """Return the path of a spectrum's plate: its file or, if it is named after that, its folder."""
    path = spectrum.source.replace("\\", "/")
    if bruker := _BRUKER_NUMBERS.search(path):
        return path[: bruker.start()].rpartition("/")[0]
    file = parts_of(path)
    return path if _plate_of(parts_of(spectrum.name), file) == file else path.rpartition("/")[0]


def all_matches(spectra: Sequence[Named], names: Iterable[str]) -> list[list[Match]]:
    """Return for each spectrum the names that mean it, from the most exact to the least."""
    exact = {"/".join(parts_of(name)): name for name in sorted(names)}
    exact = {key.removeprefix(EVERY): name for key, name in exact.items()} | exact
    any_case = {key.casefold(): name for key, name in exact.items()}
    most_parts = max((key.count("/") + 1 for key in exact), default=0)
    own_names = {spectrum.name for spectrum in spectra}

    def among_names(ways: Iterable[_Way]) -> list[Match]:
        return [
            Match(name, place, is_folder)
            for path, fewest, place, is_folder in ways
            for size in range(min(most_parts, len(path)), fewest - 1, -1)
            if (name := exact.get(key := "/".join(path[-size:])) or any_case.get(key.casefold()))
        ]

    @lru_cache(maxsize=1)  # the spectra of one file follow each other
    def of_file(source: str) -> tuple[Place, list[Match]]:
        return parts_of(source), among_names(_ways_by_file(parts_of(source)))

    def matches(spectrum: Named) -> list[Match]:
        # A name that a spectrum has is not also taken for a sample's.
        sample = None if spectrum.sample in own_names else spectrum.sample
        file, by_file = of_file(spectrum.source)
        found: dict[str, Match] = {}
        for match in among_names(_ways_by_name(spectrum, file, sample)) + by_file:
            found.setdefault(match.name, match)
        return list(found.values())

    return [matches(spectrum) if exact else [] for spectrum in spectra]


def _ways_by_name(spectrum: Named, file: Place, sample: str | None) -> Iterator[_Way]:
    """Yield the ways to call a spectrum by its id, name or sample, the most exact first."""
    name = parts_of(spectrum.name)
    stem = _without_ending(file)
    plate = _plate_of(name, file)
    own = plate + name
    if spectrum_id := getattr(spectrum, "spectrum_id", None):
        yield (f"id:{spectrum_id}",), 1, (), False
    # The name under its file or its folders, and then alone.
    yield file + name, len(name) + 1, own, False
    yield stem + name, len(name) + 1, own, False
    if plate == file[:-1]:
        yield file, 2, file, False
    yield own, len(name), own, False
    if shorter := "/".join(name).rpartition(".")[0]:
        parts = parts_of(shorter)
        place = stem if shorter == stem[-1] else plate + parts
        yield place, len(parts), place, False
    # A name may itself be a path, and then its folders name the spectrum too.
    # Its sample is less exact than the nearest two, which are a Bruker acquisition and spot.
    above = [(plate + name[:n], n, plate + name[:n], True) for n in range(len(name) - 1, 0, -1)]
    yield from above[:2]
    if sample:
        yield parts_of(sample), len(parts_of(sample)), (), False
    yield from above[2:]


def _ways_by_file(file: Place) -> Iterator[_Way]:
    """Yield the file without and with its ending, and then each folder above it."""
    yield _without_ending(file), 1, _without_ending(file), False
    yield file, 1, file, False
    found = _BRUKER_NUMBERS.search("/".join(file))
    numbers = found.groups() if found else ()
    for stop in range(len(file) - 1, 0, -1):
        folder = file[:stop]
        yield folder, 2 if folder[-1] in numbers else 1, folder, True


def _without_ending(file: Place) -> Place:
    return (*file[:-1], file[-1].partition(".")[0])


def _plate_of(name: Place, file: Place) -> Place:
    """Return the folder in which a spectrum is named after its path, or else its file."""
    if len(name) == 1 and f"{file[-1]}.".startswith(f"{name[0]}."):
        return file[:-1]
    if file[-1].lower() in ("fid", "peaklist.xml"):
        for start in range(len(file) - len(name), -1, -1):
            if file[start : start + len(name)] == name:
                return file[:start]
    return file
