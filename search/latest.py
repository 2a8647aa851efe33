"""What is loaded from a library, kept until a write replaces the file."""

import threading
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:  # what searches is slow to import
    from speclib.search.searcher import Searcher

T = TypeVar("T")


class Latest:
    def __init__(self, library: Path) -> None:
        self.library = library
        self._held: dict[str, tuple[Any, Any]] = {}
        self._locks: dict[str, threading.Lock] = {}

    def get(self, name: str, load: Callable[[], T], wait: Callable[[], bool] = bool) -> T:
        """`wait` says that the new file is half built, so that the old state should still serve."""
        with self._locks.setdefault(name, threading.Lock()):
            try:
                stat = self.library.stat()
                version = stat.st_ino, stat.st_mtime_ns, stat.st_size
            except OSError:
                return load()  # which says what is wrong
            held = self._held.get(name)
            if held is None or held[0] != version:
                held = self._held[name] = version, held[1] if held and wait() else load()
            return held[1]

    def searcher(self, against: str, wait: Callable[[], bool] = bool) -> "Searcher":
        def load() -> "Searcher":
            from speclib.schema import history, store
            from speclib.search.searcher import Searcher

            with store.reading(self.library) as db:
                if not history.load_settings(db).is_tandem:
                    return Searcher(self.library, against)
            from speclib.search.tandem import TandemSearcher

            return TandemSearcher(self.library, against)

        return self.get(against, load, wait)

    def __reduce__(self) -> tuple[Any, ...]:
        return Latest, (self.library,)
