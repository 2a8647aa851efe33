"""Find the files below an input."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from speclib.errors import InputError
from speclib.ingest.source import Source, printable, unreadable

# Left by file managers, office programs and speclib itself.
_LITTER = re.compile(
    r"(\.|~\$).*|.*\.(duckdb|lock|wal)|(eh)?thumbs\.db|desktop\.ini|__macosx|icon\r"
    r"|\$recycle\.bin|system volume information",
    re.IGNORECASE,
)


def find_sources(given: str | os.PathLike[str]) -> Iterator[Source | InputError]:
    """The file itself, or every file below the folder in order of name."""
    if not os.fspath(given):  # Path would take it for the current folder
        yield InputError("''", "the path is empty")
        return
    top = Path(given)
    pending = [top]
    visited: set[Path] = set()
    found = False
    while pending:
        path = pending.pop()
        item: Source | InputError
        try:
            if path.is_dir():
                if path.resolve() not in visited:
                    visited.add(path.resolve())
                    children = (c for c in path.iterdir() if not _LITTER.fullmatch(c.name))
                    pending += sorted(children, key=lambda child: child.name, reverse=True)
                continue
            item = Source.from_file(path)
            if path is not top and _is_library(item):
                continue
        except OSError as error:
            item = unreadable(printable(path), error)
        except InputError as error:
            item = error
        found = True
        yield item
    if not found:
        yield InputError(printable(top), "the folder holds no files to read")


def _is_library(source: Source) -> bool:
    with source.open() as stream:
        start = stream.read(20)
    return start[8:12] == b"DUCK" and b"\0" in start[12:]
