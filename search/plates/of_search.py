"""The plate report of a library search."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np

from speclib.rows import Rows
from speclib.search import rivals
from speclib.search.hits import Hit
from speclib.search.plates.report import Answer, Group, PlateReport, Wording, lay_out
from speclib.search.searcher import Searcher
from speclib.search.sentences import entry_name, identified_names, search_sentence
from speclib.settings import Settings
from speclib.spectra.peaklists import PeakLists
from speclib.spectra.spectrum import Spectrum

_HITS = 10  # of each query, among which the runner-up is sought
_WEAK = 1 / 3  # of the peaks of the library's usual entry
_SUBJECTS = {"proteins": "protein", "organisms": "taxon", "msms": "peptide"}
_QUALITY = (
    "Poor: too bad to judge. Weak: under a third of the peaks that the library's entries have. "
    "The number counts the peaks that are left after noise removal."
)


def report_of_search(
    searcher: Searcher,
    queries: Sequence[Spectrum],
    samples: Sequence[str | None] | None,
    settings: Settings,
    library_name: str,
) -> PlateReport:
    """Search each sample and each well."""
    listed, plates = lay_out(queries, samples, lambda groups: _answers(searcher, groups, settings))
    score = f"How alike the best match is, by the measure {settings.measure}. Higher is better."
    entries = "spectra" if searcher.against == "spectra" else "entries"
    return PlateReport(
        listed,
        plates,
        Wording(_SUBJECTS[settings.kind], score, _QUALITY),
        settings,
        facts={"Library": f"{library_name}, with {len(searcher.references.ids):,} {entries}"},
        warnings=list(filter(None, [searcher.misfits.warning(queries)])),
    )


def _answers(searcher: Searcher, groups: list[Group], settings: Settings) -> list[Answer]:
    joined, rows = searcher.search_groups(groups, _HITS, settings)
    cleaned = searcher.cleaned([one.spectrum for one in joined])
    peaks, counts = cleaned.signal(settings.model_peaks), cleaned.signal(2**31).sizes
    as_read = cleaned.read.tallest(settings.model_peaks)
    sizes = searcher.references.entries.peaks.sizes
    enough = _WEAK * np.median(sizes) if len(sizes) else 0
    answers = []
    for i, (one, own) in enumerate(zip(joined, _by_query(rows), strict=True)):
        best = own[0]
        drawn = (peaks if one.hits else as_read).part(i, i + 1)
        is_poor = best["verdict"] == "poor"
        answer = Answer(
            spectrum=one.spectrum,
            verdict=best["verdict"],
            sentence=search_sentence(own, searcher.against),
            quality="poor" if is_poor else "weak" if counts[i] < enough else "good",
            peaks=int(counts[i]),
            replicates=best["replicates"],
            agreeing=best["agreeing"],
            note=best["note"],
            **_best_two(searcher, one.spectrum.name, drawn, one.hits, own),
        )
        answers.append(answer)
    return answers


def _by_query(rows: Rows) -> list[list[dict[str, Any]]]:
    numbered = zip(np.cumsum([row["rank"] == 1 for row in rows]), rows, strict=True)
    return [[row for _, row in own] for _, own in groupby(numbered, lambda pair: pair[0])]


def _best_two(
    searcher: Searcher, name: str, peaks: PeakLists, hits: list[Hit], rows: list[dict[str, Any]]
) -> dict[str, Any]:
    """Return the fields of an `Answer` that describe its best hit and the runner-up."""
    if not hits:
        return {"mirrored": rivals.alone(name, peaks.mz, peaks.intensity)}
    best, against = rows[0], searcher.against
    sides = rivals.sides_of(searcher, name, peaks, hits[0], entry_name(best, against))
    names = identified_names(rows, against)
    fields = {
        "named": " and ".join(names) or best["taxon"],
        "is_mixture": len(names) > 1,
        "is_unnamed": bool(names) and not any(row["label"] for row in rows if row["identified"]),
        "description": best["name"] if best["identified"] and against == "consensus" else None,
        "candidates": best["candidates"],
        "confidence": best["confidence"],
        "expect": best["expect"],
        "best_match": entry_name(best, against),
        "score": best["score"],
    }
    # Where replicates disagree, the rival is the other replicate's answer, which is a candidate.
    is_disputed = best["verdict"] == "ambiguous" and best["agreeing"] < best["replicates"]
    if is_disputed or (place := rivals.runner_up(searcher, hits)) is None:
        return fields | {"mirrored": rivals.mirrored(*sides)}
    second = rows[place]
    # The peaks of a mixture's second part would seem to speak for the runner-up.
    leaning = None if len(names) > 1 else rivals.leaning_of(searcher, peaks, hits[0], hits[place])
    return fields | {
        "mirrored": rivals.mirrored(*sides, entry_name(second, against), leaning),
        "runner_up": entry_name(second, against),
        "runner_up_score": second["score"],
        "runner_up_verdict": second["verdict"],
    }
