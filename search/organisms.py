"""Search of a library of related organisms. Its model ranks the labels and judges the best."""

import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.cleaning.clean import Cleaned
from speclib.schema import history
from speclib.schema.taxa import load_taxa
from speclib.search.hits import Hit, hits_by_query
from speclib.search.replicates import Joined
from speclib.search.searcher import Ranking, Searcher
from speclib.search.verdicts import evidence_floor, judge_organism_hits
from speclib.settings import Settings
from speclib.similarity.drift import drift_cost, drifts
from speclib.similarity.index import Hits
from speclib.spectra.peaklists import PeakLists
from speclib.spectra.spectrum import Spectrum
from speclib.spectra.tolerance import Tolerance
from speclib.taxa.agreement import compare_replicates
from speclib.taxa.answers import Answer, Judge, highest
from speclib.taxa.discriminant import Scores
from speclib.taxa.mixtures import find_mixture, may_be_mixed
from speclib.taxa.model import Model
from speclib.work import in_blocks

log = logging.getLogger("speclib")

_BLOCK = 128  # queries whose scores for every label are held at once
_WITHOUT_MODEL = (
    "the library has no model of its organisms yet, so a relative of an entry may be identified "
    "as that entry: run `speclib build` on it"
)


class _Finding(NamedTuple):
    """What the model makes of one spectrum or sample."""

    answers: tuple[Answer, ...]  # one, or two for a mixture
    alone: Answer  # as if it were no mixture
    weakness: str | None = None  # how it falls short of the library's spectra
    labels: Sequence[int] = ()  # in the order in which they are shown, where the hits are labels
    scores: Scores = Scores(np.empty(0), np.empty(0))  # of those labels


class OrganismSearcher(Searcher):
    """Without a model, as in a library of format 1, it searches as for proteins and says so."""

    def __init__(self, library: Path, against: str) -> None:
        super().__init__(library, against)
        if self._model is None and len(self.references.ids):
            log.warning("%s: %s.", library, _WITHOUT_MODEL)

    def _load(self, db: DuckDBPyConnection) -> None:
        # The settings may have changed since the build, but the model's bins have not.
        built_with = history.last_records(db)["clean"].parameters["tolerance"]
        stored = load_taxa(db, Tolerance.parse(built_with))
        self._model = stored[0] if stored else None
        if stored is None:
            return
        taxa, references = stored[1], self.references
        by_cluster = {number: place for place, number in enumerate(taxa.cluster_ids)}
        by_label = {label: place for place, label in enumerate(taxa.labels) if label}
        # For each entry, its label in the model, or -1 if the model does not know it.
        self._label_of = [
            by_label.get(label or "", by_cluster.get(cluster, -1))
            for label, cluster in zip(references.label, references.cluster.tolist(), strict=True)
        ]
        self._labels = np.array(self._label_of, dtype=np.int32)
        self._has_unlabelled = -1 in self._label_of
        self._judge_at = lru_cache(maxsize=8)(partial(Judge, stored[0]))
        self._entry_of = np.searchsorted(references.ids, taxa.cluster_ids)

    def leaning(self, peaks: PeakLists, best: Hit, rival: Hit) -> np.ndarray | None:
        if self._model is None:
            return None
        first, second = self._label_of[best.entry], self._label_of[rival.entry]
        if min(first, second) < 0:
            return None
        return self._model.discriminant.leaning(peaks.shifted(np.array([best.ppm])), first, second)

    def _hits(self, cleaned: Cleaned, top: int, settings: Settings) -> list[list[Hit]]:
        if self._model is None:
            plain = super()._hits(cleaned, top, _by_a_measure(settings))
            return [[replace(hit, note=_WITHOUT_MODEL) for hit in hits] for hits in plain]
        judge = self._judge_at(settings.caution)
        peaks = self._in_models_range(cleaned)

        def block(start: int, stop: int) -> list[_Finding]:
            part = peaks.part(start, stop)
            return self._find(part, self._score(part), judge, top, settings)

        blocks = in_blocks(block, len(peaks), "Searching", _BLOCK)
        return self._judged(cleaned, [x for found in blocks for x in found], judge, top, settings)

    def _join(
        self, samples: Sequence[Sequence[Spectrum]], top: int, settings: Settings
    ) -> list[Joined]:
        if self._model is None:
            return super()._join(samples, top, settings)
        judge = self._judge_at(settings.caution)
        joined, findings = [], []
        for replicates in samples:
            sample, finding = self._join_one(replicates, judge, top, settings)
            joined.append(sample)
            findings.append(finding)
        cleaned = self.cleaned([sample.spectrum for sample in joined])
        results = self._judged(cleaned, findings, judge, top, settings)
        return [sample._replace(hits=hits) for sample, hits in zip(joined, results, strict=True)]

    def _join_one(
        self, replicates: Sequence[Spectrum], judge: Judge, top: int, settings: Settings
    ) -> tuple[Joined, _Finding]:
        peaks = self._in_models_range(self.cleaned(replicates))
        scores = self._score(peaks)
        each = [found.answers for found in self._find(peaks, scores, judge, 1, settings)]
        agreement = compare_replicates(scores.cosine, each, judge)
        central = agreement.central
        joint = Scores(agreement.scores[None], scores.ppm[central, None])
        if agreement.conflict:
            finding = _Finding((agreement.conflict,), agreement.conflict)
            finding = _with_labels(finding, (), joint.row(0), top)
        else:
            (finding,) = self._find(peaks.part(central, central + 1), joint, judge, top, settings)
        dissent = [(replicates[i].name, words) for i, words in agreement.dissent.items()]
        return Joined(replicates[central], [], dissent), finding

    def _in_models_range(self, cleaned: Cleaned) -> PeakLists:
        assert self._model is not None
        return self._model.within_range(cleaned.signal(max_peaks=2**31))

    def _score(self, peaks: PeakLists) -> Scores:
        assert self._model is not None
        return self._model.score(peaks.tallest(self.settings.model_peaks))

    def _shows_labels(self, settings: Settings) -> bool:
        """Return whether the hits are the model's labels, in its order."""
        return settings.measure == "learned" and self.against == "consensus"

    def _find(
        self, peaks: PeakLists, scores: Scores, judge: Judge, top: int, settings: Settings
    ) -> list[_Finding]:
        """Return each spectrum's finding, from all of its peaks and its score for every label."""
        shows_labels = self._shows_labels(settings)
        shows_second = shows_labels and settings.mixtures == "always" and top > 1
        answers = [judge.answer_all(row) for row in scores.cosine]
        sought = np.full(len(peaks), shows_second)
        if settings.mixtures != "never" and not shows_second:
            first = np.array([answer.label for answer in answers], dtype=int)
            sought = may_be_mixed(judge, scores.cosine, first)
        findings = []
        for i, weakness in enumerate(_weaknesses(peaks, judge.model)):
            answer, mixture = answers[i], None
            if sought[i]:
                own, most = peaks.part(i, i + 1), self.settings.model_peaks
                mixture = find_mixture(judge, own, most, scores.row(i), answer)
            parts = mixture.parts if mixture else ()
            finding = _Finding(parts or (answer,), answer, weakness)
            if shows_labels:
                shown = (mixture.second,) if mixture and shows_second and not parts else ()
                finding = _with_labels(finding, shown, scores.row(i), top)
            findings.append(finding)
        return findings

    def _judged(
        self, cleaned: Cleaned, findings: list[_Finding], judge: Judge, top: int, settings: Settings
    ) -> list[list[Hit]]:
        """Return each query's hits, with the verdicts that follow from its finding."""
        if self._shows_labels(settings):
            results = self._as_hits(cleaned, findings, settings)
            if self._has_unlabelled:
                self._add_unlabelled(cleaned, findings, results, settings)
        elif self.against == "consensus":
            results = super()._hits(cleaned, top, settings)
        else:
            results = self._nearest_spectra(cleaned, findings, top, _by_a_measure(settings))
        floor = evidence_floor(self.references, settings)
        for hits, finding in zip(results, findings, strict=True):
            # A label's first hit speaks for it, or the verdict would depend on how many are shown.
            first = {self._label_of[hit.entry]: hit for hit in reversed(hits)}
            by_chance = {label for label, hit in first.items() if hit.evidence < floor}
            holds_all = by_chance.isdisjoint(answer.label for answer in finding.answers)
            answers = finding.answers if holds_all else (finding.alone,)
            del hits[top:]
            judge_organism_hits(hits, answers, judge, self._label_of, floor)
            if hits and finding.weakness and not answers[0].fits:
                hits[0].note = "; ".join(filter(None, [hits[0].note, finding.weakness]))
        return results

    def _nearest_spectra(
        self, cleaned: Cleaned, findings: list[_Finding], top: int, settings: Settings
    ) -> list[list[Hit]]:
        """Return each query's best spectra. In a mixture, the best one of each part leads."""
        peaks, calibrated = cleaned.signal(settings.max_peaks), cleaned.calibrated
        results = self._rank(peaks, calibrated, top, settings).by_query(len(peaks))
        for i, (finding, ranked) in enumerate(zip(findings, results, strict=True)):
            if len(finding.answers) > 1 and ranked:
                query = peaks.part(i, i + 1), calibrated[i : i + 1], np.array([ranked[0].ppm])
                parts = [self._best_of(part.label, *query, settings) for part in finding.answers]
                leaders = {hit.entry: hit for hits in parts for hit in hits}
                ranked[:] = [*leaders.values(), *(x for x in ranked if x.entry not in leaders)]
        return results

    def _best_of(
        self,
        label: int,
        query: PeakLists,
        calibrated: np.ndarray,
        ppm: np.ndarray,
        settings: Settings,
    ) -> list[Hit]:
        """Return the hit of one query's best spectrum of this label, unless none matches."""
        entry = np.flatnonzero(self._labels == label)
        hits = self._index(settings.measure).score(query.shifted(ppm), np.zeros_like(entry), entry)
        best = hits.best_rows(1)
        hits = hits.take(best[np.isfinite(hits.score[best])])
        return self._with_evidence(hits, query, calibrated, ppm, settings).by_query(1)[0]

    def _rank(
        self, peaks: PeakLists, calibrated: np.ndarray, top: int, settings: Settings
    ) -> Ranking:
        """Return each query's best hits by the chosen measure.

        Where no drift exceeds half a tolerance, peaks match without it. Drifts are then tried on
        the best hit alone, which among relatives costs far less than to try them on every entry.
        """
        shifts = drifts(settings.tolerance, settings.max_drift)
        if settings.measure == "likelihood" or len(shifts) > 3:
            return super()._rank(peaks, calibrated, top, settings)
        index = self._index(settings.measure)
        hits = index.search(peaks, top)
        _, first = np.unique(hits.query, return_index=True)
        best = hits.take(first[~calibrated[hits.query[first]]])
        ppm = np.zeros(len(peaks))
        ppm[best.query] = self._drifts_to(peaks.take(best.query), best.entry, shifts, settings)
        if len(moved := np.flatnonzero(ppm)):
            again = index.search(peaks.take(moved).shifted(ppm[moved]), top)
            unmoved = hits.take(np.flatnonzero(ppm[hits.query] == 0))
            hits = Hits.joined([unmoved, again._replace(query=moved[again.query])])
        return self._with_evidence(hits, peaks, calibrated, ppm, settings)

    def _drifts_to(
        self, peaks: PeakLists, entry: np.ndarray, shifts: np.ndarray, settings: Settings
    ) -> np.ndarray:
        """Return the shift that best aligns each list with its entry, or 0 if chance may do so."""
        query = np.repeat(np.arange(len(peaks)), len(shifts))
        copies = peaks.take(query).shifted(np.tile(shifts, len(peaks)))
        scored = self._index("likelihood").score(copies, np.arange(len(query)), entry[query])
        evidence = scored.score.reshape(-1, len(shifts)) - drift_cost(shifts, shifts)
        is_sure = evidence.max(axis=1) >= evidence_floor(self.references, settings)
        return np.where(is_sure, shifts[evidence.argmax(axis=1)], 0.0)

    def _as_hits(
        self, cleaned: Cleaned, findings: list[_Finding], settings: Settings
    ) -> list[list[Hit]]:
        """Give each label of each finding its matched peaks, and its evidence against chance."""
        if not findings:
            return []
        query = np.repeat(np.arange(len(findings)), [len(found.labels) for found in findings])
        entry = self._entry_of[np.concatenate([found.labels for found in findings])]
        score, ppm = np.concatenate([found.scores for found in findings], axis=1)
        peaks = cleaned.signal(settings.max_peaks).take(query).shifted(ppm)
        shared = self._index("likelihood").score(peaks, np.arange(len(query)), entry)
        evidence = shared.score - drift_cost(drifts(settings.tolerance, settings.max_drift), ppm)
        columns = query, entry, score.clip(0, 1).round(6), shared.matches, evidence, ppm.round(1)
        has_enough_matches = np.isfinite(evidence)
        return hits_by_query(len(findings), *(column[has_enough_matches] for column in columns))

    def _add_unlabelled(
        self,
        cleaned: Cleaned,
        findings: list[_Finding],
        results: list[list[Hit]],
        settings: Settings,
    ) -> None:
        """Where no label fits and an unlabelled cluster is the nearest entry, show that first."""
        unfit = np.flatnonzero([not finding.answers[0].fits for finding in findings])
        nearest = super()._hits(cleaned.take(unfit), 1, _by_a_measure(settings))
        for i, hits in zip(unfit, nearest, strict=True):
            results[i][:0] = [hit for hit in hits if self._label_of[hit.entry] < 0]


def _with_labels(finding: _Finding, shown: tuple[int, ...], scores: Scores, top: int) -> _Finding:
    """Put the answers first, then their candidates, the `shown` labels, and the rest by score."""
    leaders = [answer.label for answer in finding.answers]
    candidates = [label for answer in finding.answers if answer.fits for label in answer.candidates]
    in_order = dict.fromkeys([*leaders, *candidates, *shown, *highest(scores.cosine, top).tolist()])
    # Both parts of a mixture are weighed against chance, even if only one is shown.
    labels = list(in_order)[: max(top, len(leaders))]
    return finding._replace(labels=labels, scores=Scores(scores.cosine[labels], scores.ppm[labels]))


def _weaknesses(peaks: PeakLists, model: Model) -> Iterator[str | None]:
    """Say of each spectrum if it could score low merely for having few peaks, or a narrow range."""
    low, high = model.mass_range
    for start, stop in pairwise(peaks.offsets.tolist()):
        if (count := stop - start) < max(model.usual_peaks / 2, 1):
            yield f"it has {count} peaks, and the library's spectra about {model.usual_peaks}"
        elif math.log(peaks.mz[stop - 1] / peaks.mz[start]) < 0.75 * math.log(high / low):
            yield (
                f"its peaks span only m/z {peaks.mz[start]:.0f} to {peaks.mz[stop - 1]:.0f}, and "
                f"the library's {low:.0f} to {high:.0f}: see --mass-range"
            )
        else:
            yield None


def _by_a_measure(settings: Settings) -> Settings:
    """The model scores labels only. Single spectra and other entries are ranked by entropy."""
    return replace(settings, measure="entropy") if settings.measure == "learned" else settings
