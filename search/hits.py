"""A hit of a library search, and the rows that show hits to the user."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from speclib.cleaning.quality import why_each_poor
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


@dataclass(slots=True)
class Hit:
    """One entry of the library, as an answer to one query. Its verdict is filled in later."""

    entry: int  # its place among the references
    score: float  # by the chosen measure
    matches: int
    evidence: float  # ln of the likelihood ratio
    ppm: float  # the drift that aligns the query with the entry
    verdict: int = Verdict.CHANCE
    shift: float = 0.0  # in an MS/MS library, the difference in mass from the entry
    decoy: float = -math.inf  # in an MS/MS library, the `merit` of the query's best decoy
    taxon: str | None = None  # the most exact name in the entry's lineage that the query supports
    confidence: float | None = None
    candidates: str | None = None  # the labels of an ambiguous answer
    note: str | None = None
    fragment_score: float | None = None  # in a rescored search, that of the entry's peptide
    combined_score: float | None = None  # in a rescored search, what ranks the hit

    @property
    def merit(self) -> float:
        """The score by which the hit is ranked, and by which it competes with decoys."""
        return self.score if self.combined_score is None else self.combined_score


# The row of a query without a hit, which also gives the order of the columns.
_NO_HIT: dict[str, Any] = {
    "query": None,
    "rank": 1,
    "entry": None,
    "label": None,
    "score": None,
    "matched_peaks": 0,
    "expect": None,
    "q_value": None,
    "identified": False,
    "verdict": "none",
    "drift_ppm": None,
    "name": None,
    "sample": None,
    "taxon": None,
    "confidence": None,
    "candidates": None,
    "note": None,
}
_WORDS = [verdict.name.lower() for verdict in Verdict]


def hits_by_query(queries: int, query: np.ndarray, *columns: np.ndarray) -> list[list[Hit]]:
    """Return a list of hits for each of this many queries, from the first fields of every hit."""
    lists: list[list[Hit]] = [[] for _ in range(queries)]
    hits = map(Hit, *(column.tolist() for column in columns))
    for owner, hit in zip(query.tolist(), hits, strict=True):
        lists[owner].append(hit)
    return lists


def hit_rows(
    queries: Sequence[Spectrum],
    results: Sequence[Sequence[Hit]],
    references: References,
    settings: Settings,
) -> Rows:
    """Return a row for each hit, and one for each query that has none."""
    every_hit = [hit for hits in results for hit in hits]
    ids = references.ids[[hit.entry for hit in every_hit]].tolist()
    drifts = np.round([hit.ppm for hit in every_hit], 6).tolist()
    details = zip(ids, drifts, *_chances(results, len(references.ids)), strict=True)
    without = [query for query, hits in zip(queries, results, strict=True) if not hits]
    reasons = iter(why_each_poor(without, settings) if without else ())
    rows = Rows(list(_NO_HIT))
    for query, hits in zip(queries, results, strict=True):
        blank = _NO_HIT | {"query": query.name, "sample": query.sample}
        if not hits:
            poor = next(reasons)
            rows.append(blank | {"verdict": "poor" if poor else "none", "note": poor})
        for rank, hit in enumerate(hits, 1):
            # To fill in a copy is several times as fast as to make a new dict.
            row = blank.copy()
            label, verdict = references.label[hit.entry], _WORDS[hit.verdict]
            row["entry"], row["drift_ppm"], row["expect"], row["q_value"] = next(details)
            row["rank"], row["label"], row["name"] = rank, label, references.name[hit.entry]
            row["score"], row["matched_peaks"] = hit.score, hit.matches
            row["verdict"], row["identified"] = verdict, verdict == "identified"
            row["taxon"] = label if row["identified"] else hit.taxon
            row["confidence"], row["candidates"] = hit.confidence, hit.candidates
            row["note"] = hit.note
            rows.append(row)
    return rows


def _chances(results: Sequence[Sequence[Hit]], entries: int) -> tuple[list[float], list[float]]:
    """Return the expect value and the q-value of every hit, query by query.

    By chance, a likelihood ratio reaches x at most once in x tries, so the expect value is the
    number of entries over the ratio. Each query's first hit counts towards the q-values.
    """
    evidence = np.array([hit.evidence for hits in results for hit in hits])
    expect = entries * np.exp(-np.clip(evidence, 0, _MOST_EVIDENCE))
    first_hits = np.cumsum([0, *(len(hits) for hits in results if hits)])[:-1]
    p_values = np.minimum(expect, 1)
    rates = q_values(p_values, p_values[first_hits], len(results))
    return expect.tolist(), rates.tolist()
