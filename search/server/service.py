"""The served library, and the limits on the work that requests may queue."""

import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from flask import abort, current_app

from speclib.errors import LibraryError
from speclib.ingest.digests import protein_search
from speclib.ingest.jobs import schedule
from speclib.proteins.pmf import ProteinSearch
from speclib.rows import Rows
from speclib.schema import history, queries, store
from speclib.schema.proteins import load_proteins
from speclib.search.latest import Latest
from speclib.search.searcher import Hit, Searcher
from speclib.settings import Settings
from speclib.spectra.spectrum import Spectrum

THREADS = 16
_AT_ONCE = {"SQL queries": 3, "uploads, exports and reports": 4}  # so that searches keep threads
_PATIENCE = 2.0  # seconds that a request waits for its turn


class _Waiting(NamedTuple):
    query: Spectrum
    job: tuple[Searcher, int, Settings]
    answer: Future[list[Hit]]


class Service:
    def __init__(self, library: Path) -> None:
        self.library, self._latest = library, Latest(library)
        self._slots = {name: threading.Semaphore(count) for name, count in _AT_ONCE.items()}
        self._waiting: list[_Waiting] = []
        self._searching = threading.Lock()

    def sql(self, statement: str, *parameters: Any) -> Rows:
        """For our own statements. Users' go through the sandbox."""
        with store.reading(self.library) as db:
            return queries.run_sql(db, statement, parameters)

    def searcher(self, against: str = "consensus") -> Searcher:
        return self._latest.searcher(against, self._half_built)

    def is_tandem(self) -> bool:
        with store.reading(self.library) as db:
            return history.load_settings(db).is_tandem

    def protein_search(self) -> ProteinSearch:
        def load() -> ProteinSearch:
            with store.reading(self.library) as db:
                if not (proteins := load_proteins(db)):
                    raise LibraryError("this library has no proteins. Build it with `--fasta`.")
                return protein_search(proteins, history.load_settings(db))

        return self._latest.get("proteins", load)

    def hits(
        self, searcher: Searcher, spectra: Sequence[Spectrum], top: int, settings: Settings
    ) -> list[list[Hit]]:
        """Single queries that arrive together are searched together, which costs far less."""
        if len(spectra) != 1:
            return searcher.hits(spectra, top, settings)
        mine = _Waiting(spectra[0], (searcher, top, settings), Future())
        self._waiting.append(mine)
        with self._searching:
            if not mine.answer.done():
                batch = [other for other in self._waiting[:] if other.job == mine.job]
                for other in batch:
                    self._waiting.remove(other)
                self._answer(batch)
        return [mine.answer.result()]

    @contextmanager
    def turn(self, work: str = "uploads, exports and reports") -> Iterator[None]:
        if not self._slots[work].acquire(timeout=_PATIENCE):
            abort(429, f"The server is busy with other {work}. Try again in a moment.")
        try:
            yield
        finally:
            self._slots[work].release()

    def _answer(self, batch: list[_Waiting]) -> None:
        searcher, top, settings = batch[0].job
        try:
            results = searcher.hits([waiting.query for waiting in batch], top, settings)
            for waiting, hits in zip(batch, results, strict=True):
                waiting.answer.set_result(hits)
        except Exception as error:  # nobody may be left waiting
            for waiting in batch:
                waiting.answer.set_exception(error)

    def _half_built(self) -> bool:
        with store.reading(self.library) as db:
            return bool({"cluster", "identify"} & {*schedule.due(db)})


def served() -> Service:
    return current_app.extensions["speclib"]
