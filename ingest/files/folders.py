"""Find the files and Bruker spots below an input, in folders and in archives."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from speclib.errors import InputError
from speclib.ingest.files.archives import members
from speclib.ingest.files.biotyper import sample_above, sample_at, take_samples
from speclib.ingest.files.bruker_spots import SPOT_FILE, Files, Spot, as_spot, spot_name, take_spots
from speclib.ingest.files.imaging import attach_arrays, image_of, with_arrays
from speclib.ingest.files.source import Source, printable, unreadable
from speclib.taxa.wells import sample_of_well

MAX_NESTING = 3  # archives inside each other

# Left by file managers, office programs, Bruker's Biotyper and speclib itself.
_LITTER = re.compile(
    r"(\.|~\$).*|.*\.(duckdb|lock|wal)|(eh)?thumbs\.db|desktop\.ini|__macosx|icon\r"
    r"|\$recycle\.bin|system volume information|statusinfo\.json",
    re.IGNORECASE,
)

Found = Source | Spot | InputError


class _Container(NamedTuple):
    """A folder, an archive or an upload."""

    path: str  # for messages
    own_name: str  # the name of a spot whose files lie at the container's top
    prefix: str = ""  # what stands before the names of the other spots in it
    depth: int = 0  # the number of archives that its files lie in
    given: Path | None = None  # the input that it is or lies in, unless it was uploaded


def find_all(inputs: Iterable[str | os.PathLike[str]]) -> Iterator[Found]:
    """Yield what is in each input. An .ibd file that is given with its imzML is part of that."""
    paths = [os.fspath(path) for path in inputs]
    images = {image_of(path.casefold(), "imzml") for path in paths} - {None}
    for path in paths:
        if image_of(path.casefold(), "ibd") not in images:
            yield from find_sources(path)


def find_sources(given: str | os.PathLike[str]) -> Iterator[Found]:
    """Yield the files and spots in a file, a folder or an archive, in order of name."""
    if not os.fspath(given):  # Path would take it for the current folder
        yield InputError("''", "the path is empty")
        return
    top = Path(given)
    found = _file(top)
    if isinstance(found, Source) and top.name.lower() == "fid":
        beside = (file for file in top.parent.iterdir() if SPOT_FILE.fullmatch(file.name))
        files = {file.name: _file(file) for file in beside}
        yield as_spot(spot_name(top.parent), files, sample_above(top.parent))
    elif isinstance(found, Source) and sample_of_well(found.path):  # a spot's peaklist.xml
        sample = sample_above(top.resolve().parents[2])
        yield as_spot(found.stem, {f"pdata/1/{top.name}": found}, sample)
    elif isinstance(found, Source):
        yield from _opened(with_arrays(found, top), prefix="", depth=0, given=top)
    elif os.path.isdir(top):  # noqa: PTH112 (unlike Path.is_dir, it raises no error)
        yield from _contents(
            _Container(printable(top), spot_name(top), given=top), dict(_walk(top))
        )
    else:
        yield found


def find_among(files: Mapping[str, Source]) -> Iterator[Found]:
    """Yield the files and spots among files that lie in no folder, such as uploads."""
    return _contents(_Container("upload", "upload"), dict(files))


def is_litter(path: str) -> bool:
    """Return whether a file of an archive or an uploaded folder is one that reading leaves out."""
    return any(map(_LITTER.fullmatch, path.split("/")))


def files_below(given: Path) -> Iterator[Path]:
    """Yield the files on disk that reading this file or folder would look at."""
    found = (file for _, file in _walk(given) if isinstance(file, Source))
    return (file.on_disk for file in found if file.on_disk)


def _file(path: Path) -> Source | InputError:
    try:
        return Source.from_file(path)
    except InputError as error:
        return error


def _walk(top: Path) -> Iterator[tuple[str, Source | InputError]]:
    """Yield each file below a folder, with its path from there. No folder is entered twice."""
    pending = [top]
    visited: set[Path] = set()
    while pending:
        path = pending.pop()
        name = printable(path.relative_to(top).as_posix())
        try:
            if not path.is_dir():
                yield name, _file(path)
            elif path.resolve() not in visited:
                visited.add(path.resolve())
                children = (child for child in path.iterdir() if not _LITTER.fullmatch(child.name))
                pending += sorted(children, reverse=True)
        except OSError as error:
            yield name, unreadable(printable(path), error)


def _opened(source: Source, prefix: str, depth: int, given: Path | None) -> Iterator[Found]:
    """Yield the file itself or, if it is an archive, what is in it."""
    try:
        inside = members(source)
    except InputError as error:
        yield error
        return
    if inside is None:
        yield source
    elif depth == MAX_NESTING:
        yield InputError(source.path, f"archives are nested past the limit of {MAX_NESTING}")
    else:
        files: Files = {name: inside[name] for name in inside if not is_litter(name)}
        yield from _contents(_Container(source.path, source.stem, prefix, depth + 1, given), files)


def _contents(container: _Container, files: Files) -> Iterator[Found]:
    """Yield a container's spots and other files in order of name, leaving out libraries."""
    attach_arrays(files)
    samples = take_samples(files)
    spots = take_spots(files)
    # The input may be only a part of a Biotyper run, whose notes then lie above it.
    sample_of_all = sample_above(container.given) if spots and container.given else None
    empty = True
    for name in sorted([*files, *spots], key=lambda name: name.split("/")):
        if name in spots:
            full_name = container.prefix + name if name else container.own_name
            sample = sample_of_all or sample_at(name, samples)
            yield as_spot(full_name, spots[name], sample, on_disk=container.given is not None)
        elif isinstance(file := files[name], InputError):
            yield file
        elif _is_library(file):
            continue
        else:
            yield from _opened(file, f"{container.prefix}{name}/", container.depth, container.given)
        empty = False
    if empty:
        yield InputError(container.path, "it holds no files to read")


def _is_library(source: Source) -> bool:
    try:
        start = source.start(20)
    except InputError:
        return False  # reading it will say why
    return start[8:12] == b"DUCK" and b"\0" in start[12:]
