"""The libraries that this user has given files to, so that no output replaces one of those files.

Each has a note in the cache folder: its path, and the names in the paths of its sources. The note
only says which library is worth asking. Without it, or without a cache, no command fails.
"""

import hashlib
import json
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from speclib.caches import cache_folder


def remember(library: Path, sources: Iterable[str]) -> None:
    """Note a library and its sources, in place of any earlier note."""
    names = {name for source in sources for name in source.lower().split(os.sep)}  # noqa: PTH206
    if names and (folder := _folder()):
        real = os.path.realpath(library)
        note = folder / f"{hashlib.sha256(os.fsencode(real)).hexdigest()[:32]}.json"
        draft = note.with_suffix(".draft")
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            draft.write_text(json.dumps([real, sorted(names)]), "ascii")
            draft.replace(note)


def libraries_with(name: str) -> Iterator[Path]:
    """Yield the remembered libraries that had a source, or an archive of sources, of this name."""
    notes = []
    if folder := _folder():
        with suppress(OSError):
            notes = sorted(folder.glob("*.json"))
    for note in notes:
        with suppress(OSError, ValueError, TypeError):
            library, names = json.loads(note.read_bytes())
            if name.lower() in names:
                yield Path(library)


def _folder() -> Path | None:
    cache = cache_folder()
    return cache / "libraries" if cache else None
