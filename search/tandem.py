"""Search of an MS/MS library, within a precursor window or open, against targets and decoys."""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np

from speclib.chemistry.peptides import as_placed_peptide
from speclib.msms.ions import decoy
from speclib.msms.precursors import Precursors, Window
from speclib.msms.shifted import OpenIndex, mass_shift
from speclib.rows import Rows
from speclib.schema import store
from speclib.schema.ions import cluster_precursors, spectrum_precursors
from speclib.search.hits import Hit, Verdict
from speclib.search.rescoring import DEPTH, Rescorer
from speclib.search.searcher import Searcher
from speclib.search.verdicts import evidence_floor, judge_tandem_hit
from speclib.settings import Settings
from speclib.significance import decoy_q_values
from speclib.similarity.entries import Entries
from speclib.similarity.index import Hits
from speclib.spectra.peaklists import PeakLists
from speclib.spectra.spectrum import Spectrum
from speclib.work import in_blocks

_NO_PRECURSOR = -1e6  # an m/z that lies in no window
_SHORTEST_SHIFTED = 7  # residues of a peptide that is identified with a shift


class _NoTarget(list[Hit]):
    """The empty hits of a query. A decoy that it matched still counts towards the q-values."""

    def __init__(self, decoy: float) -> None:
        super().__init__()
        self.decoy = decoy


class TandemSearcher(Searcher):
    """A searcher whose indexes hold the references, and after them a decoy of each."""

    def __init__(self, library: Path, against: str) -> None:
        super().__init__(library, against)
        self._library = library
        with store.reading(library) as db:
            stored = cluster_precursors(db) if against == "consensus" else spectrum_precursors(db)
        places = np.searchsorted(stored.ids, self.references.ids).clip(max=len(stored.ids) - 1)
        places = np.tile(places, 2)  # a decoy has its target's precursor
        self._precursors = Precursors(stored.mz[places], stored.charge[places])
        self._window = Window(self._precursors, self.settings.precursor_tolerance)

    @cached_property
    def _entries(self) -> Entries:
        targets = self.references.entries
        peaks = targets.peaks
        charges = self._precursors.charge.tolist()
        moved = [
            decoy(
                peaks.mz[peaks.span(i)],
                as_placed_peptide(label),
                charges[i],
                self.settings.tolerance,
            )
            for i, label in enumerate(self.references.label)
        ]
        decoys = replace(peaks, mz=np.concatenate([np.empty(0), *moved]))
        both = PeakLists.joined([peaks, decoys])
        order = np.lexsort((both.mz, both.owner))
        return Entries(
            peaks=both.sorted(),
            size=np.tile(targets.size, 2),
            count=np.tile(targets.count, 2)[order],
            mz_sd=np.tile(targets.mz_sd, 2)[order],
            votes=np.tile(targets.votes, 2) / 2,
        )

    @cached_property
    def _open_index(self) -> OpenIndex:
        return OpenIndex(self._entries.typical(), self._precursors, self.settings.tolerance)

    @cached_property
    def _rescorer(self) -> Rescorer:
        from speclib.analyses.fragments.rows import model_of  # slow to import

        return Rescorer(model_of(self._library), self.references.label)

    def hits(self, queries: Sequence[Spectrum], top: int, settings: Settings) -> list[list[Hit]]:
        """Return each query's best targets, by score."""
        return self._ranked_hits(queries, top, settings, None)

    def search_rescored(self, queries: Sequence[Spectrum], top: int, settings: Settings) -> Rows:
        results = self._ranked_hits(queries, top, settings, self._rescorer)
        rows = self.rows(queries, results)
        for name in ("fragment_score", "combined_score"):
            scores = (getattr(hit, name) for hits in results for hit in hits)
            values = [None if row["entry"] is None else next(scores) for row in rows]
            rows = rows.with_column(name, values, before="sample")
        return rows

    def rows(self, queries: Sequence[Spectrum], results: list[list[Hit]]) -> Rows:
        """Return rows whose q-values are the higher of two: by decoys, and by expect values.

        Decoys alone promise too much, since a wrong real peptide beats a reversed one more often
        than not.
        """
        all_hits = [hit for hits in results for hit in hits]
        rows = super().rows(queries, results)
        rows = rows.with_column("mass_shift", [None] * len(rows), before="sample")
        with_hit = [row for row in rows if row["entry"] is not None]
        for row, hit, rate in zip(with_hit, all_hits, _q_values(results), strict=True):
            row["q_value"] = 1.0 if hit.merit <= hit.decoy else max(rate, row["q_value"])
            row["mass_shift"] = hit.shift
        return rows

    def _ranked_hits(
        self, queries: Sequence[Spectrum], top: int, settings: Settings, rescorer: Rescorer | None
    ) -> list[list[Hit]]:
        precursors = _precursors_of(queries)
        peaks = self.cleaned(queries).signal(settings.max_peaks)
        depth = max(top, DEPTH) if rescorer else top
        candidates = self._candidates(peaks, precursors, depth, settings)
        matched = candidates.take(np.flatnonzero(candidates.matches >= settings.min_matches))
        merit, rescored = matched.score, None
        if rescorer:
            cosines, shifts = self._cosines_and_shifts(peaks, precursors, matched, settings)
            rescored = rescorer.rescore(peaks, cosines, shifts, depth)
            matched, merit = matched.take(rescored.rows), rescored.combined
        best, best_decoy = self._best_targets(matched._replace(score=merit), len(queries), top)
        found = matched.take(best)
        evidence, cosine = self._evidence(peaks, precursors, found, settings)
        if not settings.max_shift:
            evidence += self._window_credit(candidates, len(queries))[found.query]

        vague = self._are_vague(precursors, found, settings)

        unjudged: list[list[tuple[Hit, float, bool]]] = [[] for _ in queries]
        for i, query in enumerate(found.query.tolist()):
            entry = int(found.entry[i])
            hit = Hit(
                entry=entry,
                score=float(found.score[i]),
                matches=int(found.matches[i]),
                evidence=float(evidence[i]),
                ppm=0.0,
                shift=self._mass_shift(precursors, query, entry),
                decoy=float(best_decoy[query]),
            )
            if rescored:
                hit.fragment_score, hit.combined_score = rescored.scores_of(best[i])
            unjudged[query].append((hit, float(cosine[i]), vague[i]))
        return [
            self._judged(hits, settings) or _NoTarget(score)
            for hits, score in zip(unjudged, best_decoy.tolist(), strict=True)
        ]

    def _candidates(
        self, peaks: PeakLists, precursors: Precursors, top: int, settings: Settings
    ) -> Hits:
        """Score the targets and decoys in each precursor window, or the best of an open search."""
        if settings.max_shift:
            return self._open_index.search(peaks, precursors, settings.max_shift, top)
        index = self._index(settings.measure)

        def score_block(start: int, stop: int) -> Hits:
            query, entry = self._window.pairs(precursors.take(slice(start, stop)))
            hits = index.score(peaks.part(start, stop), query, entry)
            return hits._replace(query=hits.query + start)

        return Hits.joined(in_blocks(score_block, len(peaks), "Searching"))

    def _cosines_and_shifts(
        self, peaks: PeakLists, precursors: Precursors, hits: Hits, settings: Settings
    ) -> tuple[Hits, np.ndarray]:
        """Return the hits scored by cosine, and the shifts that their fragments may have, or 0."""
        if not settings.max_shift:
            cosine = self._index("cosine").score(peaks, hits.query, hits.entry).score
            return hits._replace(score=cosine), np.zeros(len(cosine))
        pairs = zip(hits.query.tolist(), hits.entry.tolist(), strict=True)
        shifts = np.array([self._mass_shift(precursors, *pair) for pair in pairs])
        width = settings.tolerance.width(precursors.mz[hits.query])
        return hits, np.where(np.abs(shifts) > width, shifts, 0.0)

    def _best_targets(self, hits: Hits, queries: int, top: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the rows of each query's `top` targets, and the score of its best decoy."""
        is_decoy = hits.entry >= len(self.references.ids)
        best_decoy = np.full(queries, -math.inf)
        np.maximum.at(best_decoy, hits.query[is_decoy], hits.score[is_decoy])
        targets = np.flatnonzero(~is_decoy)
        return targets[hits.take(targets).best_rows(top)], best_decoy

    def _window_credit(self, candidates: Hits, queries: int) -> np.ndarray:
        """Return each query's evidence from its precursor: ln(all targets / those in its window).

        Expect values count the whole library as rivals, but the window has ruled out most of it.
        """
        rivals = np.bincount(candidates.query, minlength=queries) / 2  # the rest are decoys
        return np.log(len(self.references.ids) / np.maximum(rivals, 1))

    def _evidence(
        self, peaks: PeakLists, precursors: Precursors, hits: Hits, settings: Settings
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return each hit's ln likelihood ratio and its cosine."""
        query = hits.query
        cost = np.zeros(len(query))
        if settings.max_shift:
            # A peak that could match with or without the shift had two chances, so it costs ln 2.
            mz = precursors.mz[query]
            shifted = np.abs(mz - self._precursors.mz[hits.entry]) > settings.tolerance.width(mz)
            cost = math.log(2) * hits.matches * shifted
            peaks = self._open_index.unshifted(peaks, precursors, hits)
            query = np.arange(len(query))
        ratio = self._index("likelihood").score(peaks, query, hits.entry).score
        cosine = self._index("cosine").score(peaks, query, hits.entry).score
        return ratio - cost, cosine

    def _mass_shift(self, precursors: Precursors, query: int, entry: int) -> float:
        theirs = self._precursors
        return mass_shift(
            precursors.mz[query], precursors.charge[query], theirs.mz[entry], theirs.charge[entry]
        )

    def _are_vague(self, precursors: Precursors, hits: Hits, settings: Settings) -> list[bool]:
        """Return whether each hit is a short peptide outside the query's precursor window.

        A shift can stand for any residues, and so few are left that other peptides match too.
        """
        mz = precursors.mz[hits.query]
        width = settings.precursor_tolerance.width(mz)
        shifted = np.abs(mz - self._precursors.mz[hits.entry]) > width
        return [
            bool(is_shifted) and _is_short(self.references.label[entry])
            for is_shifted, entry in zip(shifted, hits.entry, strict=True)
        ]

    def _judged(self, hits: list[tuple[Hit, float, bool]], settings: Settings) -> list[Hit]:
        """Give verdicts to one query's hits, best first, each with its cosine and vagueness."""
        floor = evidence_floor(self.references, settings)
        for hit, cosine, is_vague in hits:
            hit.verdict = judge_tandem_hit(hit, cosine, hits[0][0], self.references, floor)
            if is_vague and hit.verdict == Verdict.IDENTIFIED:
                hit.verdict, hit.note = Verdict.RELATED, "too short to be identified with a shift"
        return [hit for hit, _, _ in hits]


@lru_cache(maxsize=100_000)
def _is_short(label: str | None) -> bool:
    peptide = as_placed_peptide(label)
    return peptide is not None and len(peptide) < _SHORTEST_SHIFTED


def _q_values(results: Sequence[list[Hit]]) -> list[float]:
    """Return the q-value of every hit, query by query.

    An ion that was fragmented many times would repeat one lucky match, and so outnumber the
    decoys. Unless they are identified, matches to one entry at one shift therefore count once.
    """
    best = sorted((hits[0] for hits in results if hits), key=lambda hit: -hit.merit)
    seen, repeats = set(), []
    for hit in best:
        match = hit.entry, round(hit.shift)
        repeats.append(match in seen and hit.verdict != Verdict.IDENTIFIED)
        if hit.merit > hit.decoy:
            seen.add(match)
    lone_decoys = [hits.decoy for hits in results if isinstance(hits, _NoTarget)]
    return decoy_q_values(
        np.array([hit.merit for hits in results for hit in hits]),
        np.array([hit.merit for hit in best] + [-math.inf] * len(lone_decoys)),
        np.array([hit.decoy for hit in best] + lone_decoys),
        np.array(repeats + [False] * len(lone_decoys), dtype=bool),
    ).tolist()


def _precursors_of(queries: Sequence[Spectrum]) -> Precursors:
    """Return the queries' precursors, and warn of any query that has none."""
    if lacking := [query.name for query in queries if not query.precursor_mz]:
        message = "Queries without a precursor get no hit in an MS/MS library: %d, such as %r."
        logging.getLogger("speclib").warning(message, len(lacking), lacking[0])
    return Precursors(
        np.array([query.precursor_mz or _NO_PRECURSOR for query in queries], dtype=np.float64),
        np.array([query.charge or 0 for query in queries], dtype=np.int64),
    )
