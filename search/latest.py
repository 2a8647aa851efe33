"""What is loaded from a library, kept until a write replaces the file."""

import threading
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from speclib.search.kinds import Kind, kind_of

# `speclib --help` loads this file, so the store and the searchers are imported only when used.
if TYPE_CHECKING:
    from speclib.search.searcher import Searcher

T = TypeVar("T")


class _Held(NamedTuple):
    version: tuple[int, ...]
    value: Any


def version_of(library: Path) -> tuple[int, ...] | None:
    """Return what changes when a write replaces the file, or None if the file cannot be found."""
    try:
        stat = library.stat()
    except OSError:
        return None
    return stat.st_ino, stat.st_mtime_ns, stat.st_size


class Latest:
    """A cache of things loaded from one library. Threads may share it."""

    def __init__(self, library: Path) -> None:
        self.library = library
        self._held: dict[str, _Held] = {}
        self._locks: dict[str, threading.Lock] = {}

    def get(self, name: str, load: Callable[[], T]) -> T:
        """Return what `load` gave under this name, and load it again if the file has changed."""
        with self._locks.setdefault(name, threading.Lock()):
            if (version := version_of(self.library)) is None:
                return load()  # its error says what is wrong with the file
            held = self._held.get(name)
            if held is None or held.version != version:
                held = self._held[name] = _Held(version, load())
            return held.value

    def kind(self) -> Kind:
        """Return the library's kind."""
        return self.get("kind", self._load_kind)

    def searcher(self, against: str) -> "Searcher":
        """Return the searcher of the library's `consensus` or `spectra`."""
        return self.get(
            f"searcher of {against}", lambda: self.kind().searcher(self.library, against)
        )

    def _load_kind(self) -> Kind:
        from speclib.schema import history, store

        with store.reading(self.library) as db:
            return kind_of(history.load_settings(db))

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle only the path, since locks cannot be pickled."""
        return Latest, (self.library,)
