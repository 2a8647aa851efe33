"""Where a hit of a library search becomes `identified`, or gets another verdict.

A protein's fingerprint is judged in two steps.

1. `judge_components` finds what the query holds. Its best hit is identified if the evidence
   reaches `evidence_floor`, the entry is no noise cluster, and the query shows enough of the
   entry's peaks (`_judge_peaks`). The peaks that are left are then searched for a further
   component.
2. `judge_fingerprint_hits` judges the query's other hits. One is identified only if it is the
   same thing as an identified component.

`judge_organism_hits` judges the hits of a library of organisms, by the answers of its model
(`Judge.answer` in `speclib/taxa/answers.py`). `judge_tandem_hit` judges the hits
of an MS/MS library.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from speclib.schema.references import References
from speclib.search.hits import Hit, Verdict
from speclib.settings import Settings
from speclib.similarity.index import Hits, Index
from speclib.similarity.overlap import explain
from speclib.spectra.peaklists import PeakLists, ranges
from speclib.taxa.answers import Answer, Judge
from speclib.taxa.limits import OWN_SAMPLES, Basis
from speclib.taxa.lineages import common_ancestry

_ROUNDS = 4  # the most components that are sought in one query
# A relative shares too many peaks for chance too, but lacks many that should have been seen.
# So a query must show this share of its first entry. It may show less of a weaker, later one.
_COMPLETE_FIRST = 0.4
_COMPLETE_LATER = 0.25
_CLEAR = 2.0  # a peak should have been seen if it is due at this many times the query's lowest
_OWN = 1 / 3  # the least share of a hit's matched signal that earlier hits must leave to it
_ALIKE = 0.4  # the cosine below which shared ions show only a related peptide

# Takes peak lists and their query numbers. Returns each list's best hit, and its shift in ppm.
Search = Callable[[PeakLists, np.ndarray], tuple[Hits, np.ndarray]]


class Components(NamedTuple):
    """The entries that queries hold: each query's best hit in each round of the search."""

    hits: Hits  # scores are ln likelihood ratios, on the peaks that were left
    ppm: np.ndarray
    round: np.ndarray
    verdict: np.ndarray


def evidence_floor(references: References, settings: Settings) -> float:
    """Return the least ln likelihood ratio that is beyond chance: ln(entries / max_expect)."""
    return math.log(max(len(references.ids), 1) / settings.max_expect)


def judge_components(
    likelihood: Index,
    peaks: PeakLists,
    first: tuple[Hits, np.ndarray],
    search_rest: Search,
    references: References,
    settings: Settings,
) -> Components:
    """Return each query's best hit of each round with its verdict, up to the first chance hit.

    `first` has each query's best hit, scored by its evidence, and that hit's drift in ppm.
    `search_rest` finds the best hit of the peaks that earlier components leave unexplained.
    A noise cluster's peaks are explained like any others, so that a protein behind them is found.
    """
    floor = evidence_floor(references, settings)
    rounds = 1 if settings.mixtures == "never" else _ROUNDS
    left = np.ones(len(peaks.mz), dtype=bool)
    found = []
    best, ppm = first
    for number in range(rounds):
        least = _COMPLETE_LATER if number else _COMPLETE_FIRST
        verdict = _judge_peaks(likelihood, peaks, left, best, ppm, least)
        verdict[references.is_noise[best.entry]] = Verdict.NOISE
        verdict[best.score < floor] = Verdict.CHANCE
        found.append(Components(best, ppm, np.full(len(ppm), number), verdict))
        active = best.query[verdict != Verdict.CHANCE]
        if not len(active) or number == rounds - 1:
            break
        best, ppm = search_rest(peaks.keep(left).take(active), active)
        if not len(ppm):
            break
        best = best._replace(query=active[best.query])
    hits, *columns = zip(*found, strict=True)
    return Components(Hits.joined(hits), *map(np.concatenate, columns))


def _judge_peaks(
    index: Index, queries: PeakLists, left: np.ndarray, best: Hits, ppm: np.ndarray, least: float
) -> np.ndarray:
    """Return IDENTIFIED or RELATED for each hit, and clear the peaks it explains from `left`.

    `least` is the share of its entry that a query must show.
    """
    lists = queries.take(best.query).shifted(ppm)
    peaks = ranges(queries.offsets[best.query], lists.sizes)
    unexplained = left[peaks]
    tolerance = index.measure.tolerance
    complete, own = explain(index.entries, tolerance, lists, best.entry, unexplained, _CLEAR)
    left[peaks] = unexplained
    return np.where((complete >= least) & (own >= _OWN), Verdict.IDENTIFIED, Verdict.RELATED)


def judge_fingerprint_hits(
    components: Sequence[Hit], ranked: Sequence[Hit], references: References, floor: float
) -> list[Hit]:
    """Return all of one query's hits with their verdicts: its components, then the rest by score.

    `components` have their verdicts from `judge_components`, and `ranked` are taken for chance.
    """
    leaders = list(components)
    if leaders:  # the first component is the best hit, and keeps the scores that it was ranked by
        ranked[0].verdict = leaders[0].verdict
        leaders[0] = ranked[0]
    if len(leaders) > 1:
        leaders.sort(key=lambda hit: hit.verdict != Verdict.IDENTIFIED)
    held = {identity(hit, references) for hit in leaders if hit.verdict == Verdict.IDENTIFIED}
    by_entry: dict[int, Hit] = {}
    for hit in leaders:
        if math.isfinite(hit.score):
            by_entry.setdefault(hit.entry, hit)
    for hit in ranked:
        if hit.entry not in by_entry:
            by_entry[hit.entry] = hit
            if hit.evidence >= floor:
                hit.verdict = _judge_other_hit(hit, held, references)
    return list(by_entry.values())


def _judge_other_hit(hit: Hit, held: set[str | int], references: References) -> Verdict:
    """Judge a hit beyond chance that is no component. `held` has the identified identities."""
    if references.is_noise[hit.entry]:
        return Verdict.NOISE
    # Another spectrum or cluster of the same thing is as good an answer.
    return Verdict.IDENTIFIED if identity(hit, references) in held else Verdict.RELATED


def identity(hit: Hit, references: References) -> str | int:
    """Return what the hit's entry is: its label, or else its cluster."""
    return references.label[hit.entry] or int(references.cluster[hit.entry])


def verdict_of(answer: Answer) -> Verdict:
    """Return the verdict on the best label of a model's answer."""
    if answer.identified:
        return Verdict.IDENTIFIED
    return Verdict.AMBIGUOUS if answer.fits else Verdict.RELATED


def judge_organism_hits(
    hits: Sequence[Hit],
    answers: Sequence[Answer],
    judge: Judge,
    label_of: Sequence[int],
    floor: float,
) -> None:
    """Give each of one query's hits its verdict and taxon. A mixture has two `answers`.

    `label_of` has each entry's label in the model.
    """
    by_label: dict[int, _Ruling] = {-1: _Ruling(Verdict.RELATED)}
    for hit in hits:
        label = label_of[hit.entry]
        if hit.evidence < floor:
            hit.verdict = Verdict.CHANCE
            continue
        if label not in by_label:
            by_label[label] = _judge_label(label, answers, judge)
        hit.verdict, hit.taxon, hit.confidence, hit.candidates, hit.note = by_label[label]


class _Ruling(NamedTuple):
    """What one query's hits of one label have in common."""

    verdict: Verdict
    taxon: str | None = None
    confidence: float | None = None
    candidates: str | None = None
    note: str | None = None


def _judge_label(label: int, answers: Sequence[Answer], judge: Judge) -> _Ruling:
    """Judge a label by the answer that is nearest to it.

    Its taxon is the last name that its own lineage shares with that answer, so a runner-up of the
    same genus gets that genus.
    """
    paths = judge.model.paths
    shared = [len(common_ancestry([paths[label], answer.names])) for answer in answers]
    _, depth, place = max((label in a.candidates, shared[i], -i) for i, a in enumerate(answers))
    answer = answers[-place]
    other = next((part for part in answers if part is not answer), None)
    verdict = verdict_of(answer) if label in answer.candidates else Verdict.RELATED
    is_ambiguous = verdict == Verdict.AMBIGUOUS
    return _Ruling(
        verdict=verdict,
        taxon=answer.names[depth - 1] if depth else None,
        confidence=answer.confidences[depth - 1] if depth else None,
        candidates="; ".join(paths[x][-1] for x in answer.candidates) if is_ambiguous else None,
        note=_note(answer, judge, other) if label == answer.label else None,
    )


def _note(answer: Answer, judge: Judge, other_part: Answer | None) -> str | None:
    """Say what the verdict alone does not: why there is no name, or what a name rests on."""
    model, notes = judge.model, []
    if other_part:
        notes.append(f"mixed with {other_part.taxon or 'another organism'}")
    if not answer.fits and other_part:
        notes.append("it is too faint, or too unlike this label, to be named")
    elif answer.score < judge.floors[answer.label] and not answer.fits:
        notes.append(f"the score is below this label's limit of {judge.floors[answer.label]:.3f}")
    elif answer.label in judge.twins:
        notes.append("the library's own spectra cannot tell this label from another")
    samples = int(model.discriminant.samples[answer.label])
    if model.limits.basis == Basis.ASSUMED:
        notes.append("the library has no replicates, so its limits are assumed and untested")
    elif model.limits.basis == Basis.REPLICATES:
        notes.append("labels have too few samples, so limits are borrowed from replicates")
    elif samples < OWN_SAMPLES:
        count = "one sample" if samples == 1 else "two samples"
        notes.append(f"this label has {count}, so its limit is borrowed from the others")
    return "; ".join(notes) or None


def judge_tandem_hit(
    hit: Hit, cosine: float, best: Hit, references: References, floor: float
) -> Verdict:
    """Judge a hit in an MS/MS library. `best` is the query's best hit, which may be this one."""
    if not (hit.evidence >= floor and hit.merit > hit.decoy):
        return Verdict.CHANCE
    label = references.label[hit.entry]
    same_as_best = hit is best or (label and label == references.label[best.entry])
    return Verdict.IDENTIFIED if same_as_best and cosine >= _ALIKE else Verdict.RELATED
