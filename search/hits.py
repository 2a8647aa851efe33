"""A hit of a library search, and the rows that show hits to the user."""

import math
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from speclib.cleaning.quality import why_poor
from speclib.rows import Rows
from speclib.schema.references import References
from speclib.settings import Settings
from speclib.significance import q_values
from speclib.spectra.spectrum import Spectrum

_MOST_EVIDENCE = 690  # keeps exp(-evidence) within the range of a float


class Verdict(IntEnum):
    """What a hit is worth. The rules that give each verdict are in `verdicts.py`."""

    IDENTIFIED = 0
    RELATED = 1  # beyond chance, but incomplete, or through peaks that a better hit explains
    NOISE = 2
    CHANCE = 3
    AMBIGUOUS = 4  # this label fits, but so does another


class Hit(NamedTuple):
    """One entry of the library, as an answer to one query."""

    entry: int  # its place among the references
    score: float  # by the chosen measure
    matches: int
    evidence: float  # ln of the likelihood ratio
    ppm: float  # the drift that aligns the query with the entry
    verdict: int = Verdict.CHANCE
    shift: float = 0.0  # in an MS/MS library, the difference in mass from the entry
    decoy: float = -math.inf  # in an MS/MS library, the score of the query's best decoy
    taxon: str | None = None  # the most exact name in the entry's lineage that the query supports
    confidence: float | None = None
    candidates: str | None = None  # the labels of an ambiguous answer
    note: str | None = None


class HitRow(NamedTuple):
    """A row of a search's result. The defaults make the row of a query without a hit."""

    query: str
    rank: int = 1
    entry: int | None = None
    label: str | None = None
    score: float | None = None
    matched_peaks: int = 0
    expect: float | None = None
    q_value: float | None = None
    identified: bool = False
    verdict: str = "none"
    drift_ppm: float | None = None
    name: str | None = None
    sample: str | None = None
    taxon: str | None = None
    confidence: float | None = None
    candidates: str | None = None
    note: str | None = None


def hit_rows(
    queries: Sequence[Spectrum],
    results: Sequence[Sequence[Hit]],
    references: References,
    settings: Settings,
) -> Rows:
    """Return a row for each hit, and one for each query that has none."""
    chances = iter(_chances(results, len(references.ids)))
    rows = []
    for query, hits in zip(queries, results, strict=True):
        if not hits:
            poor = why_poor(query, settings)
            verdict = "poor" if poor else "none"
            rows.append(HitRow(query.name, verdict=verdict, sample=query.sample, note=poor))
        for rank, hit in enumerate(hits, 1):
            expect, q_value = next(chances)
            identified = hit.verdict == Verdict.IDENTIFIED
            row = HitRow(
                query=query.name,
                rank=rank,
                entry=int(references.ids[hit.entry]),
                label=references.label[hit.entry],
                score=hit.score,
                matched_peaks=hit.matches,
                expect=expect,
                q_value=q_value,
                identified=identified,
                verdict=Verdict(hit.verdict).name.lower(),
                drift_ppm=round(hit.ppm, 6),
                name=references.name[hit.entry],
                sample=query.sample,
                taxon=references.label[hit.entry] if identified else hit.taxon,
                confidence=hit.confidence,
                candidates=hit.candidates,
                note=hit.note,
            )
            rows.append(row)
    return Rows(HitRow._fields, rows)


def _chances(results: Sequence[Sequence[Hit]], entries: int) -> list[tuple[float, float]]:
    """Return the expect value and the q-value of every hit, query by query.

    By chance, a likelihood ratio reaches x at most once in x tries, so the expect value is the
    number of entries over the ratio. Each query's first hit counts towards the q-values.
    """
    evidence = np.array([hit.evidence for hits in results for hit in hits])
    expect = entries * np.exp(-np.clip(evidence, 0, _MOST_EVIDENCE))
    first_hits = np.cumsum([0, *(len(hits) for hits in results if hits)])[:-1]
    p_values = np.minimum(expect, 1)
    rates = q_values(p_values, p_values[first_hits], len(results))
    return list(zip(expect.tolist(), rates.tolist(), strict=True))
