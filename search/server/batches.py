"""Single queries that arrive together are searched together.

Most of the cost of a search is the same for one query as for ten. No query affects the hits of
another, and each request makes its own rows, so its q-values are those that it gets alone.
"""

import threading
import time
from concurrent.futures import Future
from typing import NamedTuple

from speclib.search.hits import Hit
from speclib.search.searcher import Searcher
from speclib.settings import Settings
from speclib.spectra.spectrum import Spectrum

_LONGEST_WAIT = 0.02  # seconds that a batch may wait for more queries


class Search(NamedTuple):
    """What queries must have in common to be searched together."""

    searcher: Searcher
    top: int
    settings: Settings


class _Waiting(NamedTuple):
    query: Spectrum
    answer: Future[list[Hit]]


class _Batch(NamedTuple):
    search: Search
    members: list[_Waiting]


class Batches:
    """The queue of single queries. The thread that starts a batch searches it for all."""

    def __init__(self) -> None:
        self._open: list[_Batch] = []  # those that a query can still join
        self._arrival = threading.Condition()  # guards `_open`
        self._searching = threading.Lock()
        self._clients = 1  # the queries in hand when the last search ended
        self._patience = 0.0  # seconds

    def hits(self, search: Search, query: Spectrum) -> list[Hit]:
        """Return the query's hits, or raise the error that it would meet alone."""
        mine = _Waiting(query, Future())
        with self._arrival:
            batch = next((batch for batch in self._open if batch.search == search), None)
            if batch is None:
                self._open.append(batch := _Batch(search, []))
            batch.members.append(mine)
            if self._all_here():
                self._arrival.notify()
        if batch.members[0] is mine:
            self._lead(batch)
        return mine.answer.result()

    def _lead(self, batch: _Batch) -> None:
        """Search the batch when its turn comes.

        Clients that were just answered tend to ask again at once. So the batch waits for as many
        queries as there were last time, but no longer than that search took, which is about what
        waiting can save. A lone client never waits.
        """
        with self._searching:
            with self._arrival:
                self._arrival.wait_for(self._all_here, self._patience)
                self._open = [other for other in self._open if other is not batch]
            start = time.perf_counter()
            outcomes = _outcomes(batch.search, [member.query for member in batch.members])
            with self._arrival:
                self._clients = len(batch.members) + self._queued()
                self._patience = min(time.perf_counter() - start, _LONGEST_WAIT)
        for member, outcome in zip(batch.members, outcomes, strict=True):
            if isinstance(outcome, Exception):
                member.answer.set_exception(outcome)
            else:
                member.answer.set_result(outcome)

    def _queued(self) -> int:
        return sum(len(batch.members) for batch in self._open)

    def _all_here(self) -> bool:
        return self._queued() >= self._clients


def _outcomes(search: Search, queries: list[Spectrum]) -> list[list[Hit] | Exception]:
    """Return each query's hits or error. If a batch fails, each of its queries is tried alone."""
    try:
        return list(search.searcher.hits(queries, search.top, search.settings))
    except Exception as error:  # Every waiting request must get an answer.
        if len(queries) == 1:
            return [error]
    return [_outcomes(search, [query])[0] for query in queries]
