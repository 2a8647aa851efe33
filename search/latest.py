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
    version: tuple[int, int, int]  # the file's inode, time of change and size
    value: Any


def _never() -> bool:
    return False


class Latest:
    """A cache of things loaded from one library. Threads may share it."""

    def __init__(self, library: Path) -> None:
        self.library = library
        self._held: dict[str, _Held] = {}
        self._locks: dict[str, threading.Lock] = {}

    def get(self, name: str, load: Callable[[], T], wait: Callable[[], bool] = _never) -> T:
        """Return what `load` gave under this name, and load it again if the file has changed.

        If `wait` returns true, the new file is only half built, and the old value is kept.
        """
        with self._locks.setdefault(name, threading.Lock()):
            try:
                stat = self.library.stat()
            except OSError:
                return load()  # its error says what is wrong with the file
            version = (stat.st_ino, stat.st_mtime_ns, stat.st_size)
            held = self._held.get(name)
            if held is None or held.version != version:
                value = held.value if held and wait() else load()
                held = self._held[name] = _Held(version, value)
            return held.value

    def kind(self) -> Kind:
        """Return the library's kind."""
        return self.get("kind", self._load_kind)

    def searcher(self, against: str, wait: Callable[[], bool] = _never) -> "Searcher":
        """Return the searcher of the library's `consensus` or `spectra`. `wait` is as for `get`."""
        return self.get(
            f"searcher of {against}", lambda: self.kind().searcher(self.library, against), wait
        )

    def _load_kind(self) -> Kind:
        from speclib.schema import history, store

        with store.reading(self.library) as db:
            return kind_of(history.load_settings(db))

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle only the path, since locks cannot be pickled."""
        return Latest, (self.library,)
