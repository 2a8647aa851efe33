"""An inverted index of peaks, for library search and for all-pairs similarity.

Say the entries are A = [900, 1200], B = [900, 1500] and C = [1200, 1500]. The postings list,
for each mass, who has it: 900: A B; 1200: A C; 1500: B C. The query [900, 1200] reads two lists
and counts A twice, B and C once. If two matches are needed, only A is scored. The work follows
the shared peaks, not the size of the library, and no entry with enough of them is missed.

Among relatives nearly every entry has enough. So each posting also holds its peak's weight, and
these add up to an upper bound on the entry's score (`bounds.py`). An entry is scored only if its
bound reaches the best scores so far (`kernel.py`). The result is that of scoring every entry.
"""

import math
from collections.abc import Callable, Iterable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from speclib.similarity import kernel
from speclib.similarity.entries import Entries
from speclib.similarity.measures import Measure
from speclib.similarity.pairing import Weighed
from speclib.similarity.postings import Postings, make_postings
from speclib.spectra.peaklists import PeakLists
from speclib.work import in_shipped_blocks

_MOST_KEPT = 256  # hits of a query that the kernel ranks itself


class Hits(NamedTuple):
    """A row for each pair of a query and an entry, with its score and its matched peaks."""

    query: np.ndarray
    entry: np.ndarray
    score: np.ndarray
    matches: np.ndarray

    @classmethod
    def joined(cls, parts: Iterable["Hits"]) -> "Hits":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def take(self, rows: np.ndarray) -> "Hits":
        return Hits(*(column[rows] for column in self))

    def best_rows(self, top: int | None) -> np.ndarray:
        """Return each query's `top` rows, ordered by query, then best first, then by entry."""
        order = np.lexsort((self.entry, -self.score, self.query))
        if top is None:
            return order
        query = self.query[order]
        place = np.arange(len(query)) - np.searchsorted(query, query)
        return order[place < top]


class Index:
    """Entries, prepared for search by one measure."""

    def __init__(self, entries: Entries, measure: Measure, block_size: int | None = None) -> None:
        self.entries = entries
        self.measure = measure
        self._library = measure.weigh_entries(entries)
        self._block_size = block_size

    @cached_property
    def _postings(self) -> Postings:
        return make_postings(self.measure, self._library, self._block_size)

    @cached_property
    def _task(self) -> Callable[..., Hits]:
        """The search of one block. It is kept, so that workers get the index only once."""
        return partial(_search_block, self.measure, self._library, self._postings)

    def __len__(self) -> int:
        return len(self._library.offsets) - 1

    def search(
        self, queries: PeakLists, top: int | None, floor: float = -math.inf, what: str = "Searching"
    ) -> Hits:
        """Return each query's `top` entries among those that score at least `floor`.

        `what` is the title of the progress bar.
        """
        return self._search(self.measure.weigh(queries), top, floor, what)

    def pairs(self, floor: float, top: int | None = None) -> Hits:
        """Return each entry's hits among the entries after it. The measure must be symmetric."""
        return self._search(self._library, top, floor, "Comparing spectra", later=True)

    def score(self, queries: PeakLists, query: np.ndarray, entry: np.ndarray) -> Hits:
        """Score the given pairs. One with too few matches gets minus infinity."""
        query = query.astype(np.int64)
        entry = entry.astype(np.int64)
        weighed = self.measure.weigh(queries)
        scored = kernel.score_pairs(self.measure, weighed, query, self._library, entry)
        return Hits(query, entry, *scored)

    def _search(
        self, queries: Weighed, top: int | None, floor: float, what: str, later: bool = False
    ) -> Hits:
        def part(start: int, stop: int) -> tuple[Weighed, int, int | None, float, bool]:
            return queries.part(start, stop), start, top, float(floor), later

        return Hits.joined(in_shipped_blocks(self._task, part, len(queries.offsets) - 1, what))


def _search_block(
    measure: Measure,
    library: Weighed,
    postings: Postings,
    queries: Weighed,
    start: int,
    top: int | None,
    floor: float,
    later: bool,
) -> Hits:
    """Return the hits of a block of queries, whose first has the number `start`."""
    kept = top if top and top <= _MOST_KEPT else 0
    asked = kernel.Search(measure, library, postings, floor, kept, later)
    rows = kernel.search(asked, queries, start)
    query, entry, score, matches = rows.T
    hits = Hits(query.astype(np.int32), entry.astype(np.int32), score, matches.astype(np.int32))
    return hits.take(hits.best_rows(top))
