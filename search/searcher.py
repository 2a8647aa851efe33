"""Library search. A query is cleaned as the library's own spectra were."""

import logging
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from speclib.cleaning.clean import clean
from speclib.errors import SettingError
from speclib.ingest.jobs import schedule
from speclib.rows import Rows
from speclib.schema import history, store
from speclib.schema.spectra import load_background
from speclib.search.references import consensus_references, spectrum_references
from speclib.similarity.drift import search_with_drift
from speclib.similarity.index import Hits, Index
from speclib.similarity.measures import measure_named
from speclib.spectra.peaklists import PeakLists
from speclib.spectra.spectrum import Spectrum

log = logging.getLogger("speclib")

COLUMNS = (
    "query",
    "rank",
    "entry",
    "label",
    "score",
    "matched_peaks",
    "expect",
    "identified",
    "name",
)
_REFERENCES = {"consensus": consensus_references, "spectra": spectrum_references}


class Searcher:
    """One state of a library, held in memory for as many searches as are wanted."""

    def __init__(self, library: Path, against: str) -> None:
        if against not in _REFERENCES:
            raise SettingError(f"against: {against!r} is not one of {', '.join(_REFERENCES)}")
        with store.reading(library) as db:
            schedule.require_built(db, library)
            self.settings = history.load_settings(db)
            self._background = load_background(db)
            self._references = _REFERENCES[against](db, self.settings)
        if not len(self._references.ids):
            log.warning("%s has no clusters. Search it with `--against spectra`.", library)
        self._indexes: dict[str, Index] = {}

    def search(self, queries: Sequence[Spectrum], top: int, measure: str) -> Rows:
        cleaned = clean(PeakLists.of(queries), self.settings, self._background)
        peaks = cleaned.signal(self.settings.max_peaks)
        likelihood = self._index("likelihood")
        if measure == "likelihood":
            hits, _ = search_with_drift(
                likelihood, peaks, cleaned.calibrated, self.settings.max_drift, top
            )
            evidence = hits.score
        else:
            hits = self._index(measure).search(peaks, top)
            evidence = likelihood.score(peaks, hits.query, hits.entry).score
        expect = len(likelihood) * np.exp(-np.clip(evidence, 0, 690))
        return Rows(COLUMNS, self._rows(queries, hits, expect))

    def _index(self, measure: str) -> Index:
        if measure not in self._indexes:
            entries = self._references.entries
            self._indexes[measure] = Index(entries, measure_named(measure, self.settings))
        return self._indexes[measure]

    def _rows(
        self, queries: Sequence[Spectrum], hits: Hits, expect: np.ndarray
    ) -> Iterator[tuple[Any, ...]]:
        known = self._references
        bounds = np.searchsorted(hits.query, np.arange(len(queries) + 1))
        for query, start, stop in zip(queries, bounds, bounds[1:], strict=False):
            if start == stop:
                yield query.name, 1, None, None, None, 0, None, False, None
            for row in range(start, stop):
                entry = hits.entry[row]
                identified = (
                    expect[row] <= self.settings.max_expect
                    and not known.is_noise[entry]
                    and known.cluster[entry] == known.cluster[hits.entry[start]]
                )
                yield (
                    query.name, int(row - start + 1), int(known.ids[entry]), known.label[entry],
                    float(hits.score[row]), int(hits.matches[row]), float(expect[row]),
                    bool(identified), known.name[entry],
                )  # fmt: skip
