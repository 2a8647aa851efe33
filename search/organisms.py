"""Search of a library of related organisms. Its model ranks the labels and judges the best."""

import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.schema import history
from speclib.schema.taxa import load_taxa
from speclib.search.hits import Hit
from speclib.search.replicates import Joined
from speclib.search.searcher import Searcher
from speclib.search.verdicts import evidence_floor, judge_organism_hits
from speclib.settings import Settings
from speclib.similarity.drift import drift_cost, drifts
from speclib.spectra.peaklists import PeakLists
from speclib.spectra.spectrum import Spectrum
from speclib.spectra.tolerance import Tolerance
from speclib.taxa.agreement import compare_replicates
from speclib.taxa.answers import Answer, Judge
from speclib.taxa.discriminant import Scores
from speclib.taxa.mixtures import find_mixture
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
    labels: list[int]  # in the order in which they are shown
    scores: Scores  # of those labels
    alone: Answer  # as if it were no mixture
    weakness: str | None = None  # how it falls short of the library's spectra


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
        self._entry_of = np.searchsorted(references.ids, taxa.cluster_ids)

    def _hits(self, queries: Sequence[Spectrum], top: int, settings: Settings) -> list[list[Hit]]:
        if self._model is None:
            plain = super()._hits(queries, top, _by_a_measure(settings))
            return [[hit._replace(note=_WITHOUT_MODEL) for hit in hits] for hits in plain]
        judge = Judge(self._model, settings.caution)

        def block(start: int, stop: int) -> list[_Finding]:
            scored = self._scored(queries[start:stop])
            return [self._find(peaks, scores, judge, top, settings) for peaks, scores in scored]

        blocks = in_blocks(block, len(queries), "Searching", _BLOCK)
        return self._judged(queries, [x for found in blocks for x in found], judge, top, settings)

    def _join(
        self, samples: Sequence[Sequence[Spectrum]], top: int, settings: Settings
    ) -> list[Joined]:
        if self._model is None:
            return super()._join(samples, top, settings)
        judge = Judge(self._model, settings.caution)
        joined, findings = [], []
        for replicates in samples:
            sample, finding = self._join_one(replicates, judge, top, settings)
            joined.append(sample)
            findings.append(finding)
        results = self._judged(
            [sample.spectrum for sample in joined], findings, judge, top, settings
        )
        return [sample._replace(hits=hits) for sample, hits in zip(joined, results, strict=True)]

    def _join_one(
        self, replicates: Sequence[Spectrum], judge: Judge, top: int, settings: Settings
    ) -> tuple[Joined, _Finding]:
        scored = list(self._scored(replicates))
        each = [self._find(peaks, scores, judge, 1, settings).answers for peaks, scores in scored]
        cosines = np.array([scores.cosine for _, scores in scored])
        agreement = compare_replicates(cosines, each, judge)
        peaks, scores = scored[agreement.central]
        scores = scores._replace(cosine=agreement.scores)
        if agreement.conflict:
            finding = _finding(agreement.conflict, (), scores, top)
        else:
            finding = self._find(peaks, scores, judge, top, settings)
        dissent = [(replicates[i].name, words) for i, words in agreement.dissent.items()]
        return Joined(replicates[agreement.central], [], dissent), finding

    def _scored(self, queries: Sequence[Spectrum]) -> Iterator[tuple[PeakLists, Scores]]:
        """Yield all of each query's peaks, and its scores for every label."""
        assert self._model is not None
        every_peak = self.cleaned(queries).signal(max_peaks=2**31)
        peaks = self._model.within_range(every_peak)
        cosine, ppm = self._model.score(peaks.tallest(self.settings.model_peaks))
        for i in range(len(peaks)):
            yield peaks.part(i, i + 1), Scores(cosine[i], ppm[i])

    def _find(
        self, peaks: PeakLists, scores: Scores, judge: Judge, top: int, settings: Settings
    ) -> _Finding:
        answer = judge.answer_all(scores.cosine)
        mixture = None
        if settings.mixtures != "never":
            mixture = find_mixture(judge, peaks, self.settings.model_peaks, scores, answer)
        parts = mixture.parts if mixture else ()
        shown = (mixture.second,) if mixture and settings.mixtures == "always" else ()
        finding = _finding(answer, () if parts else shown, scores, top, parts)
        return finding._replace(weakness=_weakness(peaks, judge.model))

    def _judged(
        self,
        queries: Sequence[Spectrum],
        findings: list[_Finding],
        judge: Judge,
        top: int,
        settings: Settings,
    ) -> list[list[Hit]]:
        """Return each query's hits, with the verdicts that follow from its finding."""
        if settings.measure == "learned" and self.against == "consensus":
            results = self._as_hits(queries, findings, settings)
            if -1 in self._label_of:
                self._add_unlabelled(queries, findings, results, settings)
        else:
            results = super()._hits(queries, top, _by_a_measure(settings))
        floor = evidence_floor(self.references, settings)
        judged = []
        for hits, finding in zip(results, findings, strict=True):
            by_chance = {self._label_of[hit.entry] for hit in hits if hit.evidence < floor}
            holds_all = by_chance.isdisjoint(answer.label for answer in finding.answers)
            answers = finding.answers if holds_all else (finding.alone,)
            hits = judge_organism_hits(hits[:top], answers, judge, self._label_of, floor)
            if hits and finding.weakness and not answers[0].fits:
                note = "; ".join(filter(None, [hits[0].note, finding.weakness]))
                hits[0] = hits[0]._replace(note=note)
            judged.append(hits)
        return judged

    def _as_hits(
        self, queries: Sequence[Spectrum], findings: list[_Finding], settings: Settings
    ) -> list[list[Hit]]:
        """Give each label of each finding its matched peaks, and its evidence against chance."""
        if not findings:
            return []
        query = np.repeat(np.arange(len(findings)), [len(found.labels) for found in findings])
        entry = self._entry_of[np.concatenate([found.labels for found in findings])]
        score, ppm = np.concatenate([found.scores for found in findings], axis=1)
        peaks = self.cleaned(queries).signal(settings.max_peaks).take(query).shifted(ppm)
        shared = self._index("likelihood").score(peaks, np.arange(len(query)), entry)
        evidence = shared.score - drift_cost(drifts(settings.tolerance, settings.max_drift), ppm)
        columns = (entry, score.clip(0, 1).round(6), shared.matches, evidence, ppm.round(1))
        results: list[list[Hit]] = [[] for _ in findings]
        for owner, hit in zip(query, map(Hit, *(x.tolist() for x in columns)), strict=True):
            if math.isfinite(hit.evidence):  # or else too few peaks match
                results[owner].append(hit)
        return results

    def _add_unlabelled(
        self,
        queries: Sequence[Spectrum],
        findings: list[_Finding],
        results: list[list[Hit]],
        settings: Settings,
    ) -> None:
        """Where no label fits and an unlabelled cluster is the nearest entry, show that first."""
        unfit = [i for i, finding in enumerate(findings) if not finding.answers[0].fits]
        nearest = super()._hits([queries[i] for i in unfit], 1, _by_a_measure(settings))
        for i, hits in zip(unfit, nearest, strict=True):
            results[i][:0] = [hit for hit in hits if self._label_of[hit.entry] < 0]


def _finding(
    alone: Answer, shown: tuple[int, ...], scores: Scores, top: int, parts: tuple[Answer, ...] = ()
) -> _Finding:
    """Put the answers first, then their candidates, the `shown` labels, and the rest by score."""
    answers = parts or (alone,)
    leaders = [answer.label for answer in answers]
    candidates = [label for answer in answers if answer.fits for label in answer.candidates]
    by_score = np.argsort(-scores.cosine, kind="stable")[:top].tolist()
    # Both parts of a mixture are weighed against chance, even if only one is shown.
    labels = list(dict.fromkeys([*leaders, *candidates, *shown, *by_score]))[: max(top, len(parts))]
    return _Finding(answers, labels, Scores(scores.cosine[labels], scores.ppm[labels]), alone)


def _weakness(peaks: PeakLists, model: Model) -> str | None:
    """Say so if a spectrum could score low merely for having few peaks, or a narrow range."""
    low, high = model.mass_range
    if len(peaks.mz) < max(model.usual_peaks / 2, 1):
        return f"it has {len(peaks.mz)} peaks, and the library's spectra about {model.usual_peaks}"
    if np.log(peaks.mz[-1] / peaks.mz[0]) < 0.75 * np.log(high / low):
        return (
            f"its peaks span only m/z {peaks.mz[0]:.0f} to {peaks.mz[-1]:.0f}, and the library's "
            f"{low:.0f} to {high:.0f}: see --mass-range"
        )
    return None


def _by_a_measure(settings: Settings) -> Settings:
    """The model scores labels only. Single spectra and other entries are ranked by entropy."""
    return replace(settings, measure="entropy") if settings.measure == "learned" else settings
