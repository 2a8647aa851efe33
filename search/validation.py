"""`validate`: how a library answers for its own samples, when each sample or label is left out."""

import logging
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from speclib.errors import LibraryError, SettingError
from speclib.figures import draw
from speclib.ingest.jobs import schedule
from speclib.ingest.jobs.model import Collection, load_collection
from speclib.rows import Rows
from speclib.schema import history, store
from speclib.schema.taxa import poor_samples
from speclib.search.headline import headline
from speclib.search.kinds import ORGANISMS, kind_of
from speclib.search.latest import Latest
from speclib.search.verdicts import verdict_of
from speclib.settings import parse_settings
from speclib.taxa.answers import Judge
from speclib.taxa.validation import Outcome, outcomes, totals

log = logging.getLogger("speclib")

SHOWN = ("labels", "samples", "confusion")


class LabelRow(NamedTuple):
    label: str
    samples: int
    right: int
    ancestor: int
    wrong: int
    unanswered: int
    untested: int
    confused_with: str | None
    twins: str | None
    named_for_strangers: float | None  # of other labels' samples, with their own label absent
    misnamed_if_absent: float | None  # of its own samples
    suspects: int


class SampleRow(NamedTuple):
    sample: str
    label: str
    best_label: str | None
    taxon: str | None
    verdict: str
    suspect: bool
    result: str
    confidence: float | None
    spectra: int
    taxon_if_absent: str | None


class Validation:
    """The trials of one state of a library, from which each of the reports is made."""

    def __init__(self, library: Path, chosen: Mapping[str, Any]) -> None:
        with store.reading(library) as db:
            schedule.require_built(db, library)
            settings = replace(history.load_settings(db), **chosen)
            collection = load_collection(db, settings)
            self._poor = poor_samples(db)
        if collection is None or not any(collection.taxa.labels):
            raise LibraryError(f"{library}: has no labels to validate. Build it with `--labels`.")
        if kind_of(settings) is not ORGANISMS:
            message = (
                "%s is not searched as organisms. These figures hold after `--kind organisms`."
            )
            log.warning(message, library)
        self._collection: Collection = collection
        members = collection.members
        learned = collection.learn(settings)
        self._judge = Judge(learned.model, settings.caution)
        self._outcomes = outcomes(learned, members, self._judge)
        self._names = [path[-1] for path in collection.paths]
        self._headline = headline(totals(self._outcomes, learned.model))

    def rows(self, show: str) -> Rows:
        if show not in SHOWN:
            raise SettingError(f"show: {show!r} is not one of {', '.join(SHOWN)}")
        if show == "labels":
            rows = self._labels()
            rows.drawn_by(partial(draw, "figures.validation.results", rows))
        else:
            confusion = self._confusion()
            rows = confusion if show == "confusion" else self._samples()
            rows.drawn_by(partial(draw, "figures.validation.confusion", confusion))
        rows.summary = self._headline
        return rows

    def _labels(self) -> Rows:
        by_label: dict[int, list[Outcome]] = defaultdict(list)
        for outcome in self._outcomes:
            by_label[outcome.label].append(outcome)
        strangers = Counter(outcome.label for outcome in self._outcomes if outcome.as_stranger)
        taken_for = Counter(outcome.taken_for for outcome in self._outcomes)
        rows = []
        for label, own in by_label.items():
            results = Counter(outcome.result for outcome in own)
            misnamed = sum(outcome.taken_for is not None for outcome in own)
            twins = sorted(self._names[twin] for twin in self._judge.twins.get(label, ()))
            row = LabelRow(
                label=self._names[label],
                samples=len(own),
                right=results["right"],
                ancestor=results["ancestor"],
                wrong=results["wrong"],
                unanswered=results["unanswered"],
                untested=results["untested"],
                confused_with=self._confused_with(own),
                twins="; ".join(twins) or None,
                named_for_strangers=_share(taken_for[label], strangers.total() - strangers[label]),
                misnamed_if_absent=_share(misnamed, strangers[label]),
                suspects=sum(outcome.suspect for outcome in own),
            )
            rows.append(row)
        return Rows(LabelRow._fields, sorted(rows, key=lambda row: row.label))

    def _confused_with(self, own: Sequence[Outcome]) -> str | None:
        """Name the other labels that scored best for these samples, the commonest first."""
        counts = Counter(
            self._names[outcome.answer.label]
            for outcome in own
            if outcome.answer and outcome.result != "untested"
            if outcome.answer.label != outcome.label
        )
        commonest = sorted(counts, key=lambda name: (-counts[name], name))
        return "; ".join(f"{name} ({counts[name]})" for name in commonest) or None

    def _samples(self) -> Rows:
        spectra = np.bincount(self._collection.members.sample).tolist()
        rows = []
        for outcome in self._outcomes:
            answer, as_stranger = outcome.answer, outcome.as_stranger
            row = SampleRow(
                sample=self._collection.sample_names[outcome.sample],
                label=self._names[outcome.label],
                best_label=self._names[answer.label] if answer else None,
                taxon=answer.taxon if answer else None,
                verdict=verdict_of(answer).name.lower() if answer else "none",
                suspect=outcome.suspect,
                result=outcome.result,
                confidence=answer.confidence if answer else None,
                spectra=spectra[outcome.sample],
                taxon_if_absent=as_stranger.taxon if as_stranger else None,
            )
            rows.append(row)
        for sample, label, count in self._poor:
            rows.append(
                SampleRow(sample, label, None, None, "poor", False, "untested", None, count, None)
            )
        rows.sort(key=lambda row: (not row.suspect, row.label, row.sample))
        return Rows(SampleRow._fields, rows)

    def _confusion(self) -> Rows:
        """A row for each label and each label that scored best for some of its samples."""
        samples, identified = Counter[tuple[str, str]](), Counter[tuple[str, str]]()
        for outcome in self._outcomes:
            if outcome.answer and outcome.result != "untested":
                pair = self._names[outcome.label], self._names[outcome.answer.label]
                samples[pair] += 1
                identified[pair] += outcome.answer.identified
        rows = ((*pair, samples[pair], identified[pair]) for pair in sorted(samples))
        return Rows(("label", "best_label", "samples", "identified"), rows)


def validation_of(latest: Latest, caution: float | str | None) -> Validation:
    """Return the library's validation. At its own caution, that is kept until it changes."""
    chosen = parse_settings({"caution": caution})
    make = partial(Validation, latest.library, chosen)
    return make() if chosen else latest.get("validation", make)


def _share(count: int, total: int) -> float | None:
    return round(count / total, 4) if total else None
