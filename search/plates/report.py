"""What a plate report holds, whether a library or a table of markers gave the answers."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from speclib.rows import Rows
from speclib.search.plates.wells import ROWS, Well, wells_of
from speclib.search.rivals import Mirrored
from speclib.search.sentences import VERDICTS
from speclib.settings import Settings
from speclib.spectra.spectrum import Spectrum

Group = tuple[Spectrum, ...]  # replicates, which get one answer


@dataclass(frozen=True, kw_only=True, eq=False)
class Answer:
    """What one spectrum, or the replicates of one sample, were found to be."""

    spectrum: Spectrum  # the replicate that is drawn
    mirrored: Mirrored
    verdict: str
    sentence: str
    named: str | None = None  # the taxon, protein or peptide that the evidence supports
    is_mixture: bool = False
    is_unnamed: bool = False  # it is identified as an entry that has no name
    description: str | None = None
    candidates: str | None = None  # of an ambiguous answer
    confidence: float | None = None
    expect: float | None = None
    best_match: str | None = None
    score: float | None = None
    runner_up: str | None = None
    runner_up_score: float | None = None
    runner_up_verdict: str | None = None
    quality: str
    peaks: int
    replicates: int
    agreeing: int
    note: str | None = None


class Sample(NamedTuple):
    name: str
    wells: list[Well]
    answer: Answer


class Plate(NamedTuple):
    name: str
    rows: str
    columns: int
    # By row and column. A well has several answers if its spectra are not of one sample.
    wells: dict[tuple[int, int], list[Sample]]


class Wording(NamedTuple):
    """What differs between the reports of libraries and of markers."""

    subject: str  # what is named: taxon, protein or peptide
    score: str  # what the score means
    quality: str  # what the quality means


@dataclass
class PlateReport:
    samples: list[Sample]
    plates: list[Plate]
    wording: Wording
    settings: Settings
    facts: dict[str, str] = field(default_factory=dict)  # of the references, by their headings
    warnings: list[str] = field(default_factory=list)

    def counts(self) -> dict[str, int]:
        """Return the number of samples with each verdict that occurs."""
        counted = Counter(sample.answer.verdict for sample in self.samples)
        return {verdict: counted[verdict] for verdict in VERDICTS if counted[verdict]}

    def rows(self) -> Rows:
        """Return the table for download, with a row for each sample."""
        rows = Rows(("sample", "wells", "verdict", self.wording.subject, *_COLUMNS))
        for name, wells, answer in self.samples:
            first = (name, well_names(wells) or None, answer.verdict, answer.named)
            rest = (getattr(answer, column) for column in _COLUMNS)
            rows.append(dict(zip(rows.columns, (*first, *rest), strict=True)))
        return rows


_COLUMNS = (
    "confidence",
    "expect",
    "best_match",
    "description",
    "candidates",
    "score",
    "runner_up",
    "runner_up_score",
    "runner_up_verdict",
    "quality",
    "peaks",
    "replicates",
    "agreeing",
    "note",
)


def well_names(wells: Sequence[Well]) -> str:
    """Return words such as `plate1: A1, A2; plate2: B1`."""
    by_plate = defaultdict(list)
    for well in wells:
        by_plate[well.plate].append(well.name)
    lists = ((plate, ", ".join(names)) for plate, names in by_plate.items())
    return "; ".join(f"{plate}: {names}" if plate else names for plate, names in lists)


def lay_out(
    spectra: Sequence[Spectrum],
    samples: Sequence[str | None] | None,
    judge: Callable[[list[Group]], list[Answer]],
) -> tuple[list[Sample], list[Plate]]:
    """Return the answer for each sample, and the plates with each well's own answer.

    Without `samples`, the spectra's own are used, such as the spots of a Bruker run.
    """
    names = [spectrum.sample for spectrum in spectra] if samples is None else samples
    wells = wells_of(spectra)
    by_sample: dict[str | int, list[int]] = defaultdict(list)
    by_well: dict[tuple[Well, str | int], list[int]] = defaultdict(list)
    for place, (name, well) in enumerate(zip(names, wells, strict=True)):
        by_sample[name or place].append(place)
        if well:
            by_well[well, name or place].append(place)
    distinct = list(dict.fromkeys(map(tuple, [*by_sample.values(), *by_well.values()])))
    groups = [tuple(spectra[i] for i in places) for places in distinct]
    answers = dict(zip(distinct, judge(groups), strict=True))

    def sample(places: list[int]) -> Sample:
        own_wells = sorted(set(filter(None, (wells[i] for i in places))))
        # The digits that keep the spots of two Bruker plates apart mean nothing to a reader.
        name = re.sub("#[0-9a-f]{8}$", "", names[places[0]] or spectra[places[0]].name)
        return Sample(name, own_wells, answers[tuple(places)])

    listed = sorted(map(sample, by_sample.values()), key=_reading_order)
    return listed, _plates([sample(places) for places in by_well.values()])


def _reading_order(sample: Sample) -> tuple[bool, list[Well], str]:
    """Sort by well, and then by name, with bone2 before bone10."""
    name = re.sub(r"\d+", lambda digits: digits[0].zfill(12), sample.name.casefold())
    return not sample.wells, sample.wells, name


def _plates(in_wells: Sequence[Sample]) -> list[Plate]:
    """Put each well on a plate of 96, or of 384 if it does not fit."""
    plates: dict[str, dict[tuple[int, int], list[Sample]]] = defaultdict(dict)
    for sample in in_wells:
        (well,) = sample.wells
        plates[well.plate].setdefault((well.row, well.column), []).append(sample)
    laid = []
    for name in sorted(plates):
        is_small = all(row < 8 and column < 12 for row, column in plates[name])
        laid.append(
            Plate(name, ROWS[: 8 if is_small else 16], 12 if is_small else 24, plates[name])
        )
    return laid
