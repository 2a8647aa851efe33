"""Search of an MS/MS library, within a precursor window or open, against targets and decoys."""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from speclib.chemistry.peptides import as_peptide
from speclib.msms.ions import decoy
from speclib.msms.precursors import Precursors, Window
from speclib.msms.shifted import OpenIndex, mass_shift
from speclib.rows import Rows
from speclib.schema import bulk, store
from speclib.search.searcher import Hit, Searcher
from speclib.settings import Settings
from speclib.significance import decoy_q_values
from speclib.similarity.components import Verdict
from speclib.similarity.entries import Entries
from speclib.similarity.index import Hits
from speclib.spectra.peaklists import PeakLists
from speclib.spectra.spectrum import Spectrum
from speclib.work import in_blocks

_ALIKE = 0.4  # the cosine below which shared ions show only a related peptide


class TandemSearcher(Searcher):
    """Its index holds the references, then a decoy of each."""

    def __init__(self, library: Path, against: str) -> None:
        super().__init__(library, against)
        view, key = ("ions", "cluster_id") if against == "consensus" else ("spectra", "spectrum_id")
        with store.reading(library) as db:
            query = f"""SELECT {key}, coalesce(precursor_mz, 0), coalesce(charge, 0)::BIGINT
                        FROM {view} ORDER BY 1"""
            ids, mz, charge = map(bulk.array, bulk.select(db, query).columns)
        place = np.tile(np.searchsorted(ids, self.references.ids).clip(max=len(ids) - 1), 2)
        self._precursors = Precursors(mz[place], charge[place])
        self._window = Window(self._precursors, self.settings.precursor_tolerance)

    @cached_property
    def _entries(self) -> Entries:
        real, tolerance = self.references.entries, self.settings.tolerance
        peaks, charges = real.peaks, self._precursors.charge.tolist()
        moved = [
            decoy(peaks.mz[peaks.span(i)], as_peptide(label), charges[i], tolerance)
            for i, label in enumerate(self.references.label)
        ]
        both = PeakLists.joined([peaks, replace(peaks, mz=np.concatenate([np.empty(0), *moved]))])
        order = np.lexsort((both.mz, both.owner))
        count, mz_sd = (np.tile(column, 2)[order] for column in (real.count, real.mz_sd))
        return Entries(
            both.sorted(), np.tile(real.size, 2), count, mz_sd, np.tile(real.votes, 2) / 2
        )

    @cached_property
    def _open(self) -> OpenIndex:
        return OpenIndex(self._entries.typical(), self._precursors, self.settings.tolerance)

    def hits(self, queries: Sequence[Spectrum], top: int, settings: Settings) -> list[list[Hit]]:
        if lacking := [query.name for query in queries if not query.precursor_mz]:
            message = "Queries without a precursor get no hit in an MS/MS library: %d, such as %r."
            logging.getLogger("speclib").warning(message, len(lacking), lacking[0])
        ours = Precursors(
            np.array([query.precursor_mz or -1e6 for query in queries], dtype=np.float64),
            np.array([query.charge or 0 for query in queries], dtype=np.int64),
        )
        peaks, targets = self.cleaned(queries).signal(settings.max_peaks), len(self.references.ids)
        found = self._candidates(peaks, ours, top, settings)
        rivals = (
            targets if settings.max_shift else np.bincount(found.query, minlength=len(peaks)) / 2
        )
        found = found.take(np.flatnonzero(found.matches >= settings.min_matches))
        decoys = np.full(len(peaks), -math.inf)
        np.maximum.at(decoys, found.query, np.where(found.entry >= targets, found.score, -math.inf))
        found = found.take(np.flatnonzero(found.entry < targets))
        found = found.take(found.best_rows(top))
        # Rows take the whole library for the rivals, so credit the evidence with those ruled out.
        evidence, cosine = self._evidence(peaks, ours, found, settings)
        evidence += np.log(targets / np.maximum(rivals + np.zeros(len(peaks)), 1))[found.query]
        floor, results = (
            math.log(max(targets, 1) / settings.max_expect),
            [list[Hit]() for _ in queries],
        )
        for q, e, score, matches, ratio, alike in zip(
            *(c.tolist() for c in (*found, evidence, cosine)), strict=True
        ):
            shift = mass_shift(
                ours.mz[q], ours.charge[q], self._precursors.mz[e], self._precursors.charge[e]
            )
            labels = self.references.label
            first = not results[q] or (labels[e] and labels[e] == labels[results[q][0].entry])
            verdict = Verdict.IDENTIFIED if first and alike >= _ALIKE else Verdict.RELATED
            verdict = verdict if ratio >= floor and score > decoys[q] else Verdict.CHANCE
            results[q].append(Hit(e, score, matches, ratio, 0.0, verdict, shift, float(decoys[q])))
        return results

    def rows(self, queries: Sequence[Spectrum], results: list[list[Hit]]) -> Rows:
        """With q-values from the competition of each query's best target and best decoy."""
        best = np.array([(hits[0].score, hits[0].decoy) for hits in results if hits]).reshape(-1, 2)
        hits = [hit for hits in results for hit in hits]
        rates = decoy_q_values(np.array([hit.score for hit in hits]), *best.T).tolist()
        rows, about = super().rows(queries, results), iter(zip(hits, rates, strict=True))
        for row in rows:
            hit, q = (None, None) if row["entry"] is None else next(about)
            row |= {
                "q_value": 1.0 if hit and hit.score <= hit.decoy else q,
                "mass_shift": hit and hit.shift,
            }
        rows.columns.append("mass_shift")
        return rows

    def _candidates(self, peaks: PeakLists, ours: Precursors, top: int, settings: Settings) -> Hits:
        if settings.max_shift:
            return self._open.search(peaks, ours, settings.max_shift, top)
        index = self._index(settings.measure)

        def block(start: int, stop: int) -> Hits:
            hits = index.score(
                peaks.part(start, stop), *self._window.pairs(ours.take(slice(start, stop)))
            )
            return hits._replace(query=hits.query + start)

        return Hits.joined(in_blocks(block, len(peaks), "Searching"))

    def _evidence(
        self, peaks: PeakLists, ours: Precursors, hits: Hits, settings: Settings
    ) -> list[np.ndarray]:
        """Each hit's ln likelihood ratio and cosine. A match that could shift had two chances."""
        query, cost = hits.query, np.zeros(len(hits.query))
        if settings.max_shift:
            apart = np.abs(ours.mz[query] - self._precursors.mz[hits.entry])
            cost = math.log(2) * hits.matches * (apart > settings.tolerance.width(ours.mz[query]))
            peaks, query = self._open.unshifted(peaks, ours, hits), np.arange(len(query))
        ratio, cosine = (
            self._index(m).score(peaks, query, hits.entry).score for m in ("likelihood", "cosine")
        )
        return [ratio - cost, cosine]
