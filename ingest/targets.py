"""The one way to write a user's file. It never replaces a library, a source or an input.

Files are compared by their identity on the disk, so a link or another spelling changes nothing.
"""

import os
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import IO

from speclib.drafts import whole_file
from speclib.errors import SettingError
from speclib.ingest.files.bruker_spots import SPOT_FILE
from speclib.ingest.files.folders import files_below
from speclib.ingest.files.source import files_found
from speclib.ingest.known_libraries import libraries_with

_BLOCK = 4096  # the size of a DuckDB file is a multiple of this


class Target:
    """A file to write. Make it before the work: it raises a SettingError if the file must stay.

    `inputs` are the files, folders and libraries that the work will read.
    """

    def __init__(self, path: Path, inputs: Iterable[Path] = ()) -> None:
        self.path = path
        if not path.parent.is_dir():
            raise SettingError(f"{path}: there is no folder {path.parent}")
        if path.is_dir():
            raise SettingError(f"{path} is a folder. Name a file in it.")
        self._refuse(_why_kept(path, list(inputs)))

    def open(self) -> AbstractContextManager[IO[bytes]]:
        """Return a stream whose bytes become the file, whole or not at all.

        The work may have read more than its inputs, such as a file that lies beside one.
        """
        if _has_content(self.path):
            self._refuse(_why_library(self.path) or _why_read(self.path, files_found.get() or ()))
        return whole_file(self.path)

    def _refuse(self, reason: str | None) -> None:
        if reason:
            raise SettingError(f"{self.path} {reason}. Choose another name.")


def _why_kept(path: Path, inputs: list[Path]) -> str | None:
    """Return why nothing may be written here, or None."""
    real = Path(os.path.realpath(path))
    if real.suffix == ".wal" and _is_library(real.with_suffix("")):
        return "belongs to a library"
    if path.is_file() and not os.access(path, os.W_OK):
        return "is read-only"
    if not _has_content(path):
        return None
    return (
        _why_library(real)
        or _why_read(real, (file for given in inputs for file in files_below(given)))
        or _why_raw_data(real)
        or _why_source(real, inputs)
    )


def _has_content(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > 0


def _is_same(path: Path, other: Path) -> bool:
    with suppress(OSError, ValueError):
        return path.samefile(other)
    return False


def _is_library(path: Path) -> bool:
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                start = file.read(20)
            return start[8:12] == b"DUCK" and b"\0" in start[12:]
    return False


def _why_library(path: Path) -> str | None:
    return "is a library" if _is_library(path) else None


def _why_read(path: Path, files: Iterable[Path]) -> str | None:
    return "is read by this command" if any(_is_same(file, path) for file in files) else None


def _why_raw_data(path: Path) -> str | None:
    """A library records one file of a Bruker spot or an imzML pair, but needs the others too."""
    if path.suffix.lower() == ".ibd":
        return "holds the spectra of an imzML file"
    in_spot = any(
        SPOT_FILE.fullmatch(path.relative_to(folder).as_posix())
        and any((folder / name).is_file() for name in ("fid", "FID", "pdata/1/peaklist.xml"))
        for folder in path.parents[:3]
    )
    return "is part of a Bruker run" if in_spot or path.name.lower() == "runinfo.json" else None


def _why_source(path: Path, inputs: list[Path]) -> str | None:
    """Ask the libraries that are inputs, are remembered or lie near whether this is a source."""
    named = list(filter(_is_library, inputs))
    others = filter(_is_library, [*libraries_with(path.name), *_files_near(path)])
    for library in dict.fromkeys([*named, *others]):
        from speclib.schema.sources import recorded_sources  # DuckDB is slow to import

        sources = recorded_sources(library)
        if library not in named:  # Looking up every file of every neighbour would take too long.
            sources = {source for source in sources if path.name.lower() in source.lower()}
        if any(_is_same(file, path) for file in _files_of(sources, library, path.name)):
            return f"is a source of the library {library}"
    return None


def _files_near(path: Path) -> Iterator[Path]:
    """Yield what may be a library in or just below the current folder, or in the file's folders."""
    for folder in dict.fromkeys([Path.cwd(), *path.parents]):
        with suppress(OSError):
            yield from filter(_has_size_of_library, sorted(folder.glob("[!.]*")))
    with suppress(OSError):
        yield from sorted(Path.cwd().glob("*/*.duckdb"))


def _has_size_of_library(path: Path) -> bool:
    """This spares opening each of a folder's spectra."""
    with suppress(OSError):
        size = path.stat().st_size
        return size > 0 and size % _BLOCK == 0
    return False


def _files_of(sources: set[str], library: Path, name: str) -> Iterator[Path]:
    """Yield each source, with the paths above it, since one of those may be its archive.

    If one that has this `name` is gone, it may have moved with the library.
    """
    paths = set(map(Path, sources))
    for path in paths.union(*{path.parent.parents for path in paths}, (p.parent for p in paths)):
        yield path
        if path.name == name and not os.path.lexists(path):
            tails = [Path(*path.parts[start:]) for start in range(1, len(path.parts))]
            yield from (home / tail for home in library.resolve().parents[:2] for tail in tails)
