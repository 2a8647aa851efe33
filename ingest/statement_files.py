"""The files that a user's SQL names, since DuckDB reads and writes those without asking us."""

import glob
import re
from pathlib import Path

from speclib.ingest.files.source import files_found
from speclib.ingest.targets import Target

_QUOTED = re.compile(r"""(?i)(?P<to>\bTO\s*)?(?P<mark>['"])(?P<text>(?s:.*?))(?P=mark)""")


def guard_files(statement: str, library: Path) -> None:
    """Refuse a `COPY ... TO` that would replace what must stay, and note the files read."""
    copies = re.search(r"(?i)\bCOPY\b", statement)
    read: list[Path] = []
    written = []
    for quoted in _QUOTED.finditer(statement):
        if copies and quoted["to"]:
            written.append(Path(quoted["text"]))
        elif re.fullmatch(r"[^\0]*\w\.\w+|[^\0]*\*\.\w+", quoted["text"][-1000:]):
            read += map(Path, glob.glob(quoted["text"]))  # noqa: PTH207 (it may be absolute)
    for path in written:
        if path.is_file():
            Target(path, [library, *read])
    if (found := files_found.get()) is not None:
        found.update(read)
