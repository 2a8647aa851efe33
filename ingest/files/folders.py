"""Find the files and Bruker spots below an input, in folders and in archives."""

import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path, PurePosixPath

from speclib.errors import InputError
from speclib.ingest.files.archives import members
from speclib.ingest.files.source import Source, printable, unreadable
from speclib.ingest.formats.bruker import Spot

MAX_NESTING = 3  # archives inside each other

# Left by file managers, office programs, Bruker's Biotyper and speclib itself.
_LITTER = re.compile(
    r"(\.|~\$).*|.*\.(duckdb|lock|wal)|(eh)?thumbs\.db|desktop\.ini|__macosx|icon\r"
    r"|\$recycle\.bin|system volume information|(run|status)info\.json",
    re.IGNORECASE,
)
_MARKS_A_SPOT = re.compile(r"(?:(.*)/)?(fid|pdata/\d+/peaklist\.xml)", re.IGNORECASE)
_OF_A_SPOT = re.compile(r"fid|acqus?|sptype|pdata/.*|.*\.(par|axe|method)|(spot)?info", re.I)

Found = Source | Spot | InputError
Files = dict[str, Source | InputError]  # by their paths below the input


def find_sources(given: str | os.PathLike[str]) -> Iterator[Found]:
    """What the file holds, or all that is below the folder, in order of name."""
    if not os.fspath(given):  # Path would take it for the current folder
        yield InputError("''", "the path is empty")
        return
    top = Path(given)
    found = _file(top)
    if isinstance(found, Source) and top.name.lower() == "fid":
        beside = (file for file in top.parent.iterdir() if _OF_A_SPOT.fullmatch(file.name))
        files = {file.name: _file(file) for file in beside}
        yield _spot(_spot_name(top.parent), files)
    elif isinstance(found, Source):
        yield from _opened(found, "", 0)
    elif os.path.isdir(top):  # noqa: PTH112 (it raises no error)
        yield from _grouped(printable(top), dict(_walk(top)), "", _spot_name(top), 0)
    else:
        yield found


def find_among(files: Mapping[str, Source]) -> Iterator[Found]:
    """The same for files that lie in no folder, such as uploads."""
    return _grouped("upload", dict(files), "", "upload", 0)


def _file(path: Path) -> Source | InputError:
    try:
        return Source.from_file(path)
    except InputError as error:
        return error


def _walk(top: Path) -> Iterator[tuple[str, Source | InputError]]:
    pending, visited = [top], set[Path]()
    while pending:
        path = pending.pop()
        name = printable(path.relative_to(top).as_posix())
        try:
            if not path.is_dir():
                yield name, _file(path)
            elif path.resolve() not in visited:
                visited.add(path.resolve())
                children = (c for c in path.iterdir() if not _LITTER.fullmatch(c.name))
                pending += sorted(children, reverse=True)
        except OSError as error:
            yield name, unreadable(printable(path), error)


def _spot_name(folder: Path) -> str:
    """For a spot that is the input itself. Its own folder, such as 1SLin, would say nothing."""
    parts = Path(os.path.abspath(folder)).parts[1:]  # noqa: PTH100 (links keep their names)
    usual = parts and re.fullmatch(r"\d+S(Lin|Ref)", parts[-1])
    return printable("/".join(parts[-3:] if usual else parts[-1:]))


def _opened(source: Source, prefix: str, depth: int) -> Iterator[Found]:
    """The file itself, or what is in it if it is an archive."""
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
        wanted = (name for name in inside if not any(map(_LITTER.fullmatch, name.split("/"))))
        files: Files = {name: inside[name] for name in wanted}
        yield from _grouped(source.path, files, prefix, source.stem, depth + 1)


def _grouped(shown: str, files: Files, prefix: str, own_name: str, depth: int) -> Iterator[Found]:
    spots, empty = _take_spots(files), True
    for name in sorted([*files, *spots], key=lambda name: name.split("/")):
        found = _spot(prefix + name if name else own_name, spots[name]) if name in spots else None
        file = found or files[name]
        if not isinstance(file, Source):
            yield file
        elif _is_library(file):
            continue
        else:
            yield from _opened(file, f"{prefix}{name}/", depth)
        empty = False
    if empty:
        yield InputError(shown, "it holds no files to read")


def _take_spots(files: Files) -> dict[str, Files]:
    """Move the files of each Bruker spot out of the rest."""
    marks = filter(None, map(_MARKS_A_SPOT.fullmatch, files))
    spots: dict[str, Files] = {mark[1] or "": {} for mark in marks}
    above = {str(folder) for spot in spots for folder in PurePosixPath(spot).parents}
    for name in list(files) if spots else ():
        parts = name.split("/")
        for cut in range(max(0, len(parts) - 3), len(parts)):
            folder, rest = "/".join(parts[:cut]), "/".join(parts[cut:])
            if folder in spots and _OF_A_SPOT.fullmatch(rest):
                spots[folder][rest] = files.pop(name)
                break
        else:
            if parts[-1] == "info" and str(PurePosixPath(name).parent) in above:
                del files[name]  # Biotyper's note on a sample
    return spots


def _spot(name: str, files: Files) -> Spot | InputError:
    files = {key.lower(): files[key] for key in sorted(files)}
    lists = (file for key, file in files.items() if key.endswith("/peaklist.xml"))
    parts = files.get("fid"), files.get("acqu") or files.get("acqus"), next(lists, None)
    for part in parts:
        if isinstance(part, InputError):
            return part
    return Spot(name, *(part if isinstance(part, Source) else None for part in parts))


def _is_library(source: Source) -> bool:
    try:
        start = source.start(20)
    except InputError:
        return False  # reading it will say why
    return start[8:12] == b"DUCK" and b"\0" in start[12:]
