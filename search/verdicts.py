"""Where a hit of a library search becomes `identified`, `related`, `noise` or `chance`.

A fingerprint is judged in two steps.

1. `judge_components` finds what the query holds. Its best hit is identified if the evidence
   reaches `evidence_floor`, the entry is no noise cluster, and the query shows enough of the
   entry's peaks. The peaks that are left are then searched for a further component. The test of
   the peaks, with its thresholds, is in `speclib/similarity/components.py`.
2. `judge_fingerprint_hits` judges the query's other hits. One is identified only if it is the
   same thing as an identified component.

`judge_tandem_hit` judges the hits of an MS/MS library.
"""

import math
from collections.abc import Sequence

import numpy as np

from speclib.schema.references import References
from speclib.search.hits import Hit
from speclib.settings import Settings
from speclib.similarity.components import Components, Search, Verdict, find_components
from speclib.similarity.index import Hits, Index
from speclib.spectra.peaklists import PeakLists

_ALIKE = 0.4  # the cosine below which shared ions show only a related peptide


def evidence_floor(references: References, settings: Settings) -> float:
    """Return the least ln likelihood ratio that is beyond chance: ln(entries / max_expect)."""
    return math.log(max(len(references.ids), 1) / settings.max_expect)


def judge_components(
    likelihood: Index,
    peaks: PeakLists,
    best: tuple[Hits, np.ndarray],
    search_rest: Search,
    references: References,
    settings: Settings,
) -> Components:
    """Return the components of each query, with their verdicts.

    `best` has each query's best hit, scored by its evidence, and that hit's drift in ppm.
    `search_rest` finds the best hit of the peaks that earlier components leave unexplained.
    """
    search = None if settings.mixtures == "never" else search_rest
    floor = evidence_floor(references, settings)
    return find_components(likelihood, peaks, best, search, floor, references.is_noise)


def judge_fingerprint_hits(
    components: Sequence[Hit], ranked: Sequence[Hit], references: References, floor: float
) -> list[Hit]:
    """Return all of one query's hits with their verdicts: its components, then the rest by score.

    `components` have their verdicts from `judge_components`, and `ranked` have none yet.
    """
    leaders = list(components)
    if leaders:  # the first component is the best hit, and keeps the scores that it was ranked by
        leaders[0] = ranked[0]._replace(verdict=leaders[0].verdict)
    leaders.sort(key=lambda hit: hit.verdict != Verdict.IDENTIFIED)
    held = {_identity(hit, references) for hit in leaders if hit.verdict == Verdict.IDENTIFIED}
    by_entry: dict[int, Hit] = {}
    for hit in leaders:
        if math.isfinite(hit.score):
            by_entry.setdefault(hit.entry, hit)
    for hit in ranked:
        verdict = _judge_other_hit(hit, held, references, floor)
        by_entry.setdefault(hit.entry, hit._replace(verdict=verdict))
    return list(by_entry.values())


def _judge_other_hit(
    hit: Hit, held: set[str | int], references: References, floor: float
) -> Verdict:
    """Judge a hit that is no component. `held` has the identities of the identified ones."""
    if hit.evidence < floor:
        return Verdict.CHANCE
    if references.is_noise[hit.entry]:
        return Verdict.NOISE
    # Another spectrum or cluster of the same thing is as good an answer.
    return Verdict.IDENTIFIED if _identity(hit, references) in held else Verdict.RELATED


def _identity(hit: Hit, references: References) -> str | int:
    """Return what the hit's entry is: its label, or else its cluster."""
    return references.label[hit.entry] or int(references.cluster[hit.entry])


def judge_tandem_hit(
    hit: Hit, cosine: float, best: Hit, references: References, floor: float
) -> Verdict:
    """Judge a hit in an MS/MS library. `best` is the query's best hit, which may be this one."""
    if not (hit.evidence >= floor and hit.score > hit.decoy):
        return Verdict.CHANCE
    label = references.label[hit.entry]
    same_as_best = hit is best or (label and label == references.label[best.entry])
    return Verdict.IDENTIFIED if same_as_best and cosine >= _ALIKE else Verdict.RELATED
