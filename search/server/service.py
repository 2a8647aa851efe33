"""The served library, and the limits on the work that requests may queue."""

import re
import threading
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, TypeVar

from duckdb import DuckDBPyConnection
from flask import abort, current_app, g, has_app_context, request

from speclib.errors import LibraryError, SpeclibError
from speclib.ingest.databases import stored_database
from speclib.ingest.digests import protein_search
from speclib.proteins.pmf import ProteinSearch
from speclib.schema import history, store
from speclib.schema.overview import Contents, contents
from speclib.schema.proteins import load_protein_lineages
from speclib.search.hits import Hit
from speclib.search.kinds import Kind
from speclib.search.latest import Latest, version_of
from speclib.search.reports.matrix import PeakMatrix
from speclib.search.searcher import Searcher
from speclib.search.server.background import Background
from speclib.search.server.batches import Batches, Search
from speclib.search.server.builds import Builds
from speclib.search.validation import Validation, validation_of
from speclib.settings import Settings, parse_settings
from speclib.spectra.spectrum import Spectrum

THREADS = 16
# How many requests of each slow sort may run at once. The other threads stay free for searches.
_AT_ONCE = {"SQL queries": 3, "uploads, exports and reports": 4}
_PATIENCE = 2.0  # seconds that a request waits for its turn
_DIGESTS_KEPT = 2

T = TypeVar("T")


class Service:
    def __init__(self, library: Path) -> None:
        self.library = library
        self._latest = Latest(library)
        self._builds = Builds(library)
        self._build()  # A bad file fails now, and a build that starts now finds us ready.
        self._slots = {name: threading.Semaphore(count) for name, count in _AT_ONCE.items()}
        self._batches = Batches()
        self._background = Background()
        self._digesting = threading.Lock()

    @property
    def built(self) -> Path:
        """The file of the last finished build. Whatever a build works out is read from there."""
        return self._build().library

    def reading(self) -> AbstractContextManager[DuckDBPyConnection]:
        """Open the library as it stands, for the functions in `schema`."""
        return store.reading(self.library)

    def reading_built(self) -> AbstractContextManager[DuckDBPyConnection]:
        """Open the last finished build, for the functions in `schema`."""
        return store.reading(self.built)

    def message(self, error: SpeclibError) -> str:
        """Return an error's message without the library's path on the server."""
        paths = [self.library, g.build.library] if "build" in g else [self.library]
        named = "|".join(re.escape(str(path)) for path in paths)
        message = re.sub(rf"^(?:{named}):(?= (has|is|could|cannot) )", "This library", str(error))
        return re.sub(rf"^(?:{named}):", "In this library,", message)

    def warm_up(self) -> None:
        """Load the index and the compiled code now, so that the first user does not wait."""
        with suppress(SpeclibError):
            searcher = self.searcher()
            peaks = searcher.references.entries.peaks
            query = Spectrum(peaks.mz[:50], peaks.intensity[:50], precursor_mz=1000.0)
            searcher.search([query], 1, searcher.settings)

    def searcher(self, against: str = "consensus") -> Searcher:
        return self._build().searcher(against)

    def validation(self, caution: float | None) -> Validation:
        return validation_of(self._build(), caution)

    def kind(self) -> Kind:
        return self._build().kind()

    def peak_matrix(self) -> PeakMatrix:
        return self._build().get("matrix", lambda: PeakMatrix(self.built))

    def settings(self) -> Settings:
        def load() -> Settings:
            with self.reading_built() as db:
                return history.load_settings(db)

        return self._build().get("settings", load)

    def contents(self) -> Contents:
        """Return what the library holds. A page asks once for each cell that may have a link."""

        def load() -> Contents:
            with self.reading() as db:
                now = contents(db)
            with self.reading_built() as db:
                return contents(db)._replace(proteins=now.proteins, results=now.results)

        if "contents" not in g:
            g.contents = self.current("contents", load)
        return g.contents

    def current(self, name: str, load: Callable[[], T]) -> T:
        """Return what `load` gives, which is kept until the library changes."""
        return self._latest.get(name, load)

    def when_ready(self, name: Hashable, work: Callable[[Latest], T]) -> T | None:
        """Return what `work` makes of the last build, or None while that is being worked out."""
        build = self._build()  # Its file lasts as long as the work holds it.
        key = (build.library, version_of(build.library), name)
        return self._background.result(key, lambda: work(build), "download" in request.args)

    def protein_search(self, chosen: Mapping[str, Any]) -> ProteinSearch:
        """Return a search of the library's proteins, with its own settings but for those chosen."""

        def load() -> Callable[..., ProteinSearch]:
            with self.reading() as db:
                if not (proteins := stored_database(db)):
                    raise LibraryError("this library has no proteins. Build it with `--fasta`.")
                own, lineages = history.load_settings(db), load_protein_lineages(db)
            digest = partial(protein_search, proteins, lineages=lineages)
            remembered = lru_cache(maxsize=_DIGESTS_KEPT)(digest)
            return lambda **changed: remembered(replace(own, **changed))

        changed = parse_settings(chosen)
        with self._digesting:  # One at a time, since a digest may take gigabytes.
            return self._latest.get("proteins", load)(**changed)

    def hits(
        self, searcher: Searcher, spectra: Sequence[Spectrum], top: int, settings: Settings
    ) -> list[list[Hit]]:
        """Return the hits of each spectrum. A single one is searched with others that wait."""
        if len(spectra) != 1:
            return searcher.hits(spectra, top, settings)
        return [self._batches.hits(Search(searcher, top, settings), spectra[0])]

    @contextmanager
    def turn(self, work: str = "uploads, exports and reports") -> Iterator[None]:
        """Wait for a free slot for this sort of work, or refuse the request."""
        if not self._slots[work].acquire(timeout=_PATIENCE):
            abort(429, f"The server is busy with other {work}. Try again in a moment.")
        try:
            yield
        finally:
            self._slots[work].release()

    def _build(self) -> Latest:
        """Return the last finished build. A request keeps to one, whose file lasts as long."""
        if not has_app_context():
            return self._builds.last()
        if "build" not in g:
            g.build = self._builds.last()
        return g.build


def served() -> Service:
    """Return the service of the application that handles this request."""
    return current_app.extensions["speclib"]
