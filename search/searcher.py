"""Library search: load the references, and rank them for each query. `verdicts.py` judges hits."""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.cleaning.clean import Cleaned, clean
from speclib.cleaning.quality import why_each_poor
from speclib.cleaning.recognition import SAMPLE
from speclib.errors import SettingError
from speclib.ingest.jobs import schedule
from speclib.rows import Rows
from speclib.schema import history, store
from speclib.schema.background import load_background
from speclib.schema.references import consensus_references, spectrum_references
from speclib.schema.spectra import load_sample
from speclib.search import replicates
from speclib.search.hits import Hit, Verdict, hit_rows, hits_by_query
from speclib.search.misfits import Misfits
from speclib.search.replicates import Joined, Sample
from speclib.search.shared_entries import SharedEntries
from speclib.search.verdicts import (
    Components,
    evidence_floor,
    judge_components,
    judge_fingerprint_hits,
)
from speclib.settings import Settings
from speclib.similarity.drift import drift_cost, drifts, search_with_drift
from speclib.similarity.entries import Entries
from speclib.similarity.index import Hits, Index
from speclib.similarity.measures import measure_named
from speclib.spectra.peaklists import PeakLists
from speclib.spectra.spectrum import Spectrum

log = logging.getLogger("speclib")

_REFERENCES = {"consensus": consensus_references, "spectra": spectrum_references}


class Ranking(NamedTuple):
    """The hits of many queries, scored by the chosen measure, with more columns for each."""

    hits: Hits
    evidence: np.ndarray
    ppm: np.ndarray

    def by_query(self, queries: int, *verdicts: np.ndarray) -> list[list[Hit]]:
        """Return a list of hits for each of this many queries."""
        query, entry, score, matches = self.hits
        columns = entry, score, matches, self.evidence, self.ppm, *verdicts
        return hits_by_query(queries, query, *columns)


class Searcher:
    """One state of a library of fingerprints, held in memory for any number of searches."""

    def __init__(self, library: Path, against: str) -> None:
        if against not in _REFERENCES:
            raise SettingError(f"against: {against!r} is not one of {', '.join(_REFERENCES)}")
        with store.reading(library) as db:
            schedule.require_built(db, library)
            self.settings = history.load_search_settings(db)
            self.background = load_background(db)
            self.references = _REFERENCES[against](db, self.settings)
            self.misfits = Misfits(load_sample(db, SAMPLE), self.references, self.settings)
            self._shared = SharedEntries(db, self.references, self.settings)
            self._load(db)
        if not len(self.references.ids):
            log.warning("%s has no clusters. Search it with `--against spectra`.", library)
        self.against = against
        self._indexes: dict[str, Index] = {}

    def search(self, queries: Sequence[Spectrum], top: int, settings: Settings) -> Rows:
        """Return the rows of each query's `top` hits."""
        return self.rows(queries, self.hits(queries, top, settings))

    def search_rescored(self, queries: Sequence[Spectrum], top: int, settings: Settings) -> Rows:
        """Return the rows of each query's `top` hits, ranked with the fragmentation model."""
        raise SettingError("rescoring needs a library that was built with `--preset msms`")

    def search_samples(
        self,
        queries: Sequence[Spectrum],
        samples: Sequence[str | None],
        top: int,
        settings: Settings,
    ) -> Rows:
        """Return the rows of one answer for each sample. Poor replicates have no say in it."""
        groups = replicates.by_sample(queries, samples, why_each_poor(queries, self.settings))
        return self._search_samples(groups, top, settings)[1]

    def search_groups(
        self, groups: Sequence[Sequence[Spectrum]], top: int, settings: Settings
    ) -> tuple[list[Joined], Rows]:
        """As `search_samples`, for groups that may overlap. Also return each one's hits."""
        members = [spectrum for group in groups for spectrum in group]
        numbers = [str(number) for number, group in enumerate(groups) for _ in group]
        samples = replicates.by_sample(members, numbers, why_each_poor(members, self.settings))
        return self._search_samples([x._replace(name=None) for x in samples], top, settings)

    def _search_samples(
        self, groups: Sequence[Sample], top: int, settings: Settings
    ) -> tuple[list[Joined], Rows]:
        # Spectra without a replicate are searched in one batch, which is much faster.
        lone = [group.good[0] for group in groups if len(group.good) == 1]
        several = [group.good for group in groups if len(group.good) > 1]
        hits = iter(self.hits(lone, top, settings) if lone else ())
        answers = iter(self._join(several, top, settings) if several else ())

        def answer_for(group: Sample) -> Joined:
            if not group.good:
                return Joined(group.poor[0][0], [], [])
            return Joined(group.good[0], next(hits), []) if len(group.good) == 1 else next(answers)

        joined = list(map(answer_for, groups))
        named = [
            replace(answer.spectrum, name=group.name or answer.spectrum.name, sample=group.name)
            for group, answer in zip(groups, joined, strict=True)
        ]
        rows = self.rows(named, [answer.hits for answer in joined])
        return joined, replicates.with_agreement(rows, groups, joined)

    def leaning(self, peaks: PeakLists, best: Hit, rival: Hit) -> np.ndarray | None:
        """Return what each peak of one query adds to the lead of `best`, if a model can say."""
        return None

    def cleaned(self, queries: Sequence[Spectrum]) -> Cleaned:
        """Clean the queries as the library's own spectra were cleaned."""
        return clean(PeakLists.of(queries), self.settings, self.background)

    def hits(self, queries: Sequence[Spectrum], top: int, settings: Settings) -> list[list[Hit]]:
        """Return each query's hits: the components that it holds, then the others by score.

        No query affects the hits of another. A poor one gets none.
        """
        if settings.max_shift:
            raise SettingError("an open search needs a library that was built with `--preset msms`")
        cleaned = self.cleaned(queries)
        reasons = why_each_poor(queries, self.settings, cleaned=cleaned)
        if any(reasons):
            cleaned = cleaned.take(np.flatnonzero([not reason for reason in reasons]))
        found = iter(self._hits(cleaned, top, settings))
        return [[] if reason else next(found) for reason in reasons]

    def _load(self, db: DuckDBPyConnection) -> None:
        """Load what else a kind of library needs, from the same state of the file."""

    def _join(
        self, samples: Sequence[Sequence[Spectrum]], top: int, settings: Settings
    ) -> list[Joined]:
        """Return one answer for each group of replicates."""
        found = iter(self.hits([x for sample in samples for x in sample], top, settings))
        return [
            replicates.join_by_vote(sample, list(islice(found, len(sample))), self.references)
            for sample in samples
        ]

    def _hits(self, cleaned: Cleaned, top: int, settings: Settings) -> list[list[Hit]]:
        peaks = cleaned.signal(settings.max_peaks)
        ranking = self._rank(peaks, cleaned.calibrated, top, settings)
        found = self._components(peaks, cleaned.calibrated, ranking, settings)
        leading = self._leading_hits(peaks, found, settings)
        floor = evidence_floor(self.references, settings)
        results = [
            judge_fingerprint_hits(components, ranked, self.references, floor)[:top]
            for components, ranked in zip(leading, ranking.by_query(len(peaks)), strict=True)
        ]
        self._shared.check(peaks, results)
        return results

    def rows(self, queries: Sequence[Spectrum], results: list[list[Hit]]) -> Rows:
        """Return the rows of what `hits` gave for these queries."""
        self.misfits.add_notes(results)
        return hit_rows(queries, results, self.references, self.settings)

    @cached_property
    def _entries(self) -> Entries:
        """What the indexes hold."""
        return self.references.entries

    def _index(self, measure: str) -> Index:
        if measure == "learned":
            raise SettingError("the measure `learned` needs a library of organisms: see `--kind`")
        if measure not in self._indexes:
            self._indexes[measure] = Index(self._entries, measure_named(measure, self.settings))
        return self._indexes[measure]

    def _always_shows_second(self, settings: Settings) -> bool:
        """Return whether a second component is shown even if it is not identified."""
        return settings.mixtures == "always" and self.against == "consensus"

    def _rank(
        self, peaks: PeakLists, calibrated: np.ndarray, top: int, settings: Settings
    ) -> Ranking:
        """Return each query's best hits by the chosen measure."""
        if settings.measure == "likelihood":
            likelihood = self._index("likelihood")
            hits, ppm = search_with_drift(likelihood, peaks, calibrated, settings.max_drift, top)
            return Ranking(hits, hits.score, ppm)
        ppm = self._drift_of_queries(peaks, calibrated, settings)
        hits = self._index(settings.measure).search(peaks.shifted(ppm), top)
        return self._with_evidence(hits, peaks, calibrated, ppm, settings)

    def _with_evidence(
        self,
        hits: Hits,
        peaks: PeakLists,
        calibrated: np.ndarray,
        ppm: np.ndarray,
        settings: Settings,
    ) -> Ranking:
        """Weigh hits against chance. `ppm` is the drift at which each query was searched."""
        cost = drift_cost(drifts(settings.tolerance, settings.max_drift), ppm) * ~calibrated
        scored = self._index("likelihood").score(peaks.shifted(ppm), hits.query, hits.entry)
        return Ranking(hits, scored.score - cost[hits.query], ppm[hits.query])

    def _drift_of_queries(
        self, peaks: PeakLists, calibrated: np.ndarray, settings: Settings
    ) -> np.ndarray:
        """Return the ppm that align each uncalibrated query with a hit beyond chance, or else 0.

        This uses the likelihood, the only measure that can tell a true drift from a lucky one.
        """
        loose = np.flatnonzero(~calibrated)
        likelihood = self._index("likelihood")
        floor = evidence_floor(self.references, settings)
        best, best_ppm = search_with_drift(
            likelihood, peaks.take(loose), calibrated[loose], settings.max_drift, 1, floor
        )
        ppm = np.zeros(len(peaks))
        ppm[loose[best.query]] = best_ppm
        return ppm

    def _components(
        self, peaks: PeakLists, calibrated: np.ndarray, ranking: Ranking, settings: Settings
    ) -> Components:
        """Return what each query holds, starting from its best hit."""
        likelihood = self._index("likelihood")
        floor = evidence_floor(self.references, settings)
        least = -math.inf if self._always_shows_second(settings) else floor

        def search_rest(rest: PeakLists, queries: np.ndarray) -> tuple[Hits, np.ndarray]:
            return search_with_drift(
                likelihood, rest, calibrated[queries], settings.max_drift, 1, least
            )

        _, first = np.unique(ranking.hits.query, return_index=True)
        best = (ranking.hits._replace(score=ranking.evidence).take(first), ranking.ppm[first])
        return judge_components(likelihood, peaks, best, search_rest, self.references, settings)

    def _leading_hits(
        self, peaks: PeakLists, found: Components, settings: Settings
    ) -> list[list[Hit]]:
        """Return the components to show for each query, with later ones scored on all of it."""
        shown = (found.verdict == Verdict.IDENTIFIED) | (found.round == 0)
        if self._always_shows_second(settings):
            shown |= found.round == 1
        hits = found.hits.take(np.flatnonzero(shown))
        ppm = found.ppm[shown]
        score, matches = hits.score.copy(), hits.matches.copy()
        later = np.flatnonzero(found.round[shown] > 0)
        if len(later):
            aligned = peaks.take(hits.query[later]).shifted(ppm[later])
            index = self._index(settings.measure)
            whole = index.score(aligned, np.arange(len(later)), hits.entry[later])
            score[later], matches[later] = whole.score, whole.matches
        rescored = hits._replace(score=score, matches=matches)
        return Ranking(rescored, hits.score, ppm).by_query(len(peaks), found.verdict[shown])
