"""Library search. A query is cleaned as the library's own spectra were."""

import logging
import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from speclib.cleaning.clean import Cleaned, clean
from speclib.errors import SettingError
from speclib.ingest.jobs import schedule
from speclib.rows import Rows
from speclib.schema import history, store
from speclib.schema.references import consensus_references, spectrum_references
from speclib.schema.spectra import load_background
from speclib.settings import Settings
from speclib.significance import q_values
from speclib.similarity.components import Components, Verdict, find_components
from speclib.similarity.drift import drift_cost, drifts, search_with_drift
from speclib.similarity.entries import Entries
from speclib.similarity.index import Hits, Index
from speclib.similarity.measures import measure_named
from speclib.spectra.peaklists import PeakLists
from speclib.spectra.spectrum import Spectrum

log = logging.getLogger("speclib")

COLUMNS = (
    "query", "rank", "entry", "label", "score", "matched_peaks", "expect", "q_value",
    "identified", "verdict", "drift_ppm", "name",
)  # fmt: skip
_REFERENCES = {"consensus": consensus_references, "spectra": spectrum_references}


class Hit(NamedTuple):
    entry: int  # its place among the references
    score: float
    matches: int
    evidence: float  # ln of the likelihood ratio
    ppm: float
    verdict: int = Verdict.CHANCE
    shift: float = 0.0  # in an MS/MS library: the difference in mass, and the best decoy's score
    decoy: float = -math.inf


class Searcher:
    """One state of a library, held in memory for as many searches as are wanted."""

    def __init__(self, library: Path, against: str) -> None:
        if against not in _REFERENCES:
            raise SettingError(f"against: {against!r} is not one of {', '.join(_REFERENCES)}")
        with store.reading(library) as db:
            schedule.require_built(db, library)
            self.settings = history.load_settings(db)
            self.background = load_background(db)
            self.references = _REFERENCES[against](db, self.settings)
        if not len(self.references.ids):
            log.warning("%s has no clusters. Search it with `--against spectra`.", library)
        self.against = against
        self._indexes: dict[str, Index] = {}

    def search(self, queries: Sequence[Spectrum], top: int, settings: Settings) -> Rows:
        return self.rows(queries, self.hits(queries, top, settings))

    def cleaned(self, queries: Sequence[Spectrum]) -> Cleaned:
        return clean(PeakLists.of(queries), self.settings, self.background)

    def hits(self, queries: Sequence[Spectrum], top: int, settings: Settings) -> list[list[Hit]]:
        """For each query, what it holds, then the other hits by score. No query affects another."""
        if settings.max_shift:
            raise SettingError("an open search needs a library that was built with `--preset msms`")
        cleaned = self.cleaned(queries)
        peaks, calibrated = cleaned.signal(settings.max_peaks), cleaned.calibrated
        hits, evidence, ppm = self._ranked(peaks, calibrated, top, settings)
        likelihood = self._index("likelihood")
        floor = math.log(max(len(likelihood), 1) / settings.max_expect)

        def search(rest: PeakLists, which: np.ndarray) -> tuple[Hits, np.ndarray]:
            least = -math.inf if self._always(settings) else floor
            return search_with_drift(
                likelihood, rest, calibrated[which], settings.max_drift, 1, least
            )

        best = np.unique(hits.query, return_index=True)[1]
        first = hits._replace(score=evidence).take(best), ppm[best]
        further = None if settings.mixtures == "never" else search
        found = find_components(likelihood, peaks, first, further, floor, self.references.is_noise)
        ranked = _by_query(
            len(peaks), hits.query, hits.entry, hits.score, hits.matches, evidence, ppm
        )
        leaders = self._leaders(peaks, found, settings)
        return [self._merged(*pair, floor)[:top] for pair in zip(leaders, ranked, strict=True)]

    def rows(self, queries: Sequence[Spectrum], results: list[list[Hit]]) -> Rows:
        known = self.references
        evidence = np.array([hit.evidence for hits in results for hit in hits])
        # By chance, a likelihood ratio reaches x at most once in x tries.
        expect = len(known.ids) * np.exp(-np.clip(evidence, 0, 690))
        starts = np.cumsum([0, *filter(None, map(len, results))])[:-1]
        q = q_values(np.minimum(expect, 1), np.minimum(expect[starts], 1), len(queries))
        chances = zip(expect.tolist(), q.tolist(), strict=True)

        def rows() -> Iterator[tuple[Any, ...]]:
            for query, hits in zip(queries, results, strict=True):
                if not hits:
                    yield query.name, 1, None, None, None, 0, None, None, False, "none", None, None
                for rank, hit in enumerate(hits, 1):
                    yield (
                        query.name, rank, int(known.ids[hit.entry]), known.label[hit.entry],
                        hit.score, hit.matches, *next(chances), hit.verdict == Verdict.IDENTIFIED,
                        Verdict(hit.verdict).name.lower(), round(hit.ppm, 6), known.name[hit.entry],
                    )  # fmt: skip

        return Rows(COLUMNS, rows())

    @cached_property
    def _entries(self) -> Entries:
        return self.references.entries

    def _index(self, measure: str) -> Index:
        if measure not in self._indexes:
            self._indexes[measure] = Index(self._entries, measure_named(measure, self.settings))
        return self._indexes[measure]

    def _always(self, settings: Settings) -> bool:
        return settings.mixtures == "always" and self.against == "consensus"

    def _ranked(
        self, peaks: PeakLists, calibrated: np.ndarray, top: int, settings: Settings
    ) -> tuple[Hits, np.ndarray, np.ndarray]:
        """The best hits by the chosen measure, with the evidence and the drift of each."""
        likelihood, drift = self._index("likelihood"), settings.max_drift
        if settings.measure == "likelihood":
            hits, ppm = search_with_drift(likelihood, peaks, calibrated, drift, top)
            return hits, hits.score, ppm
        # Only the likelihood can tell a true drift from a lucky one.
        loose, ppm = np.flatnonzero(~calibrated), np.zeros(len(peaks))
        floor = math.log(max(len(likelihood), 1) / settings.max_expect)
        best, found = search_with_drift(
            likelihood, peaks.take(loose), calibrated[loose], drift, 1, floor
        )
        ppm[loose[best.query]] = found
        peaks = peaks.shifted(ppm)
        hits = self._index(settings.measure).search(peaks, top)
        cost = drift_cost(drifts(settings.tolerance, drift), ppm) * ~calibrated
        evidence = likelihood.score(peaks, hits.query, hits.entry).score - cost[hits.query]
        return hits, evidence, ppm[hits.query]

    def _leaders(self, peaks: PeakLists, found: Components, settings: Settings) -> list[list[Hit]]:
        """The hits that come first, each with its score on the whole query."""
        second = (found.round == 1) & self._always(settings)
        rows = np.flatnonzero((found.verdict == Verdict.IDENTIFIED) | (found.round == 0) | second)
        query, entry, ppm = found.hits.query[rows], found.hits.entry[rows], found.ppm[rows]
        lists = peaks.take(query).shifted(ppm)
        whole = self._index(settings.measure).score(lists, np.arange(len(rows)), entry)
        columns = (entry, whole.score, whole.matches, found.hits.score[rows], ppm)
        return _by_query(len(peaks), query, *columns, found.verdict[rows])

    def _merged(self, leaders: list[Hit], ranked: list[Hit], floor: float) -> list[Hit]:
        known = self.references
        if leaders:
            leaders[0] = ranked[0]._replace(verdict=leaders[0].verdict)
        leaders.sort(key=lambda hit: hit.verdict != Verdict.IDENTIFIED)
        held = [hit.entry for hit in leaders if hit.verdict == Verdict.IDENTIFIED]
        # Another spectrum or cluster of the same thing is as good an answer.
        same = {known.label[entry] or known.cluster[entry] for entry in held}
        merged: dict[int, Hit] = {}
        for hit in leaders:
            if math.isfinite(hit.score):
                merged.setdefault(hit.entry, hit)
        for hit in ranked:
            if hit.evidence < floor:
                verdict = Verdict.CHANCE
            elif known.is_noise[hit.entry]:
                verdict = Verdict.NOISE
            else:
                alike = (known.label[hit.entry] or known.cluster[hit.entry]) in same
                verdict = Verdict.IDENTIFIED if alike else Verdict.RELATED
            merged.setdefault(hit.entry, hit._replace(verdict=verdict))
        return list(merged.values())


def _by_query(count: int, query: np.ndarray, *columns: np.ndarray) -> list[list[Hit]]:
    lists: list[list[Hit]] = [[] for _ in range(count)]
    for owner, *fields in zip(
        query.tolist(), *(column.tolist() for column in columns), strict=True
    ):
        lists[owner].append(Hit(*fields))
    return lists
