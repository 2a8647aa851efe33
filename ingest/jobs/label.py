"""The label job: give spectra the user's labels and samples, and labels their lineages."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import NamedTuple, TypeVar

from duckdb import DuckDBPyConnection

from speclib.errors import LibraryError
from speclib.ingest.jobs.ingest import Intake
from speclib.ingest.jobs.names import StoredNames, positions_of
from speclib.ingest.sheets.cells import single_spaced, warn_of_spellings
from speclib.ingest.sheets.labels import LabelSheet
from speclib.ingest.sheets.lineages import ancestors_of_labels
from speclib.ingest.sheets.names import check_matches
from speclib.ingest.sheets.taxonomies import Taxonomy
from speclib.schema import history, samples
from speclib.schema.members import seen_spectra
from speclib.schema.spectra import SpectrumName, load_labels, load_names, save_labels
from speclib.taxa.lineages import Lineage, disputed_taxa, folded

log = logging.getLogger("speclib")

T = TypeVar("T")


class Labelling(NamedTuple):
    """What one command says about spectra, beside their own files."""

    label: str | None  # for all that were just read; it overrides the labels in their files
    sheet: LabelSheet | None  # it overrides both
    taxonomy: Taxonomy | None
    unlabel: Sequence[str] = ()  # spectra, files, folders or labels; done before the rest


class Labelled(NamedTuple):
    """What the job did, in numbers of spectra."""

    changed: bool = False  # whether anything was stored
    new: int = 0
    replaced: int = 0
    removed: int = 0
    missing: int = 0  # without a label, of the inputs or else of the library, if that has labels
    unmatched: int = 0  # rows of the table


@dataclass
class _Matched:
    """A table's content, by the ids of the spectra that it names."""

    labels: dict[int, str] = field(default_factory=dict)
    samples: dict[int, str] = field(default_factory=dict)
    attributes: dict[int, dict[str, str]] = field(default_factory=dict)
    unmatched: int = 0  # the rows that name no spectrum


def label_spectra(db: DuckDBPyConnection, intake: Intake, given: Labelling) -> Labelled:
    """Store labels, samples, lineages and a table's other columns, and count what was done."""
    if not (any(given) or intake.ids):
        return Labelled()
    before = load_labels(db)
    if not (any(given) or intake.labels or intake.samples):
        return Labelled(missing=len(set(intake.ids) - before.keys()) if before else 0)
    spectra = load_names(db)
    inputs = [str(Path(file.path).absolute()) for file in (given.sheet, given.taxonomy) if file]
    parameters = {"label": given.label} | ({"unlabel": given.unlabel} if given.unlabel else {})
    with history.recorded(db, "label", inputs, parameters) as counts:
        matched = _match(db, given.sheet, spectra, intake, before) if given.sheet else _Matched()
        own = intake.labels
        if given.label is not None:
            own = dict.fromkeys(intake.ids, single_spaced(given.label))
        taken_off = _to_unlabel(given.unlabel, spectra, intake, before)
        labels = {number: label for number, label in before.items() if number not in taken_off}
        labels |= own | matched.labels
        labelled = {number for number, _ in labels.items() ^ before.items()}
        if labelled:
            save_labels(db, labels)
        warn_of_spellings("Labels", labels.values(), set((own | matched.labels).values()))
        sampled = samples.update_samples(db, of_files=intake.samples, of_table=matched.samples)
        lineages = _store_lineages(db, intake.lineages, given)
        if labelled or sampled or lineages:
            relabelled = (labelled | sampled).intersection(seen_spectra(db).tolist())
            counts.update(labelled=len(labelled), relabelled=len(relabelled))
            counts.update(sampled=len(sampled), lineages=lineages)
            _warn_of_split_samples(db)
        if sampled:
            names = samples.load_table_samples(db).values()
            warn_of_spellings("Samples", names, set(matched.samples.values()))
        if labelled or lineages:
            _warn_of_disputed_taxa(db)
    # No job reads the other columns, so their record makes none due.
    with history.recorded(db, "attributes", inputs[:1], {}) as attribute_counts:
        if cells := samples.update_attributes(db, matched.attributes):
            attribute_counts["cells"] = cells
    read = set(intake.ids)
    missing = [s for s in spectra if s.spectrum_id not in labels]
    missing = [s for s in missing if s.spectrum_id in read] if read else missing
    if missing and matched.labels:
        message = "Spectra without a label: %d, such as %r in %s"
        log.warning(message, len(missing), missing[0].name, missing[0].source)
    return Labelled(
        changed=bool(counts or attribute_counts),
        new=len(labels.keys() - before.keys()),
        replaced=_count_replaced(spectra, before, labels),
        removed=len(before.keys() - labels.keys()),
        missing=len(missing) if labels or before else 0,
        unmatched=matched.unmatched,
    )


def _match(
    db: DuckDBPyConnection,
    sheet: LabelSheet,
    spectra: list[SpectrumName],
    intake: Intake,
    labels: Mapping[int, str],
) -> _Matched:
    """Give each spectrum the most exact row that has a label, and likewise for the rest."""
    sheet = sheet.fitting(spectra, positions_of(intake.ids, spectra))
    earlier_samples = samples.load_table_samples(db)
    used: set[str] = set()

    def overwrites(spectrum_id: int, name: str) -> bool:
        pairs = ((labels, sheet.labels), (earlier_samples, sheet.samples))
        return any(
            spectrum_id in old and name in new and old[spectrum_id] != new[name]
            for old, new in pairs
        )

    every_name = {*sheet.names, *sheet.attributes}
    stored = StoredNames(sheet.path, every_name, spectra, intake.ids, overwrites)

    @cache
    def names_by_id(names: frozenset[str]) -> dict[int, str]:
        found = {number: match.name for number, match in stored.by_id(names).items()}
        # A row that names no spectrum may name a sample of an earlier table.
        spare = {folded(name): name for name in sorted(names - {*found.values(), *stored.left_out})}
        for spectrum_id, sample in earlier_samples.items():
            if spectrum_id not in found and folded(sample) in spare:
                found[spectrum_id] = spare[folded(sample)]
        used.update(found.values())
        return found

    def by_id(values: Mapping[str, T]) -> dict[int, T]:
        return {number: values[name] for number, name in names_by_id(frozenset(values)).items()}

    matched = _Matched(by_id(sheet.labels), by_id(sheet.samples))
    example = f", such as {spectra[0].name!r}" if spectra else ""
    among = "this command's inputs" if stored.left_out else f"the library{example}"
    check_matches(sheet.path, sheet.names - stored.left_out, used, among)
    matched.unmatched = len(sheet.names - used)
    matched.attributes = by_id(sheet.attributes)
    return matched


def _to_unlabel(
    names: Sequence[str], spectra: list[SpectrumName], intake: Intake, labels: Mapping[int, str]
) -> set[int]:
    """Return the ids of the spectra that each name means, or else that have it as their label."""
    if not names:
        return set()
    stored = StoredNames("unlabel", names, spectra, intake.ids)
    ids = set(stored.by_id(set(names)))
    rest = set(names) - stored.fitting
    if unknown := rest.difference(labels.values()):
        raise LibraryError(f"{min(unknown)!r} names no spectrum and no label.")
    return ids | {number for number, label in labels.items() if label in rest}


def _count_replaced(
    spectra: list[SpectrumName], before: Mapping[int, str], after: Mapping[int, str]
) -> int:
    """Count the spectra that have another label than before, and show one in a warning."""
    changed = {number for number, label in before.items() if after.get(number, label) != label}
    if changed:
        number, name, source, _ = next(s for s in spectra if s.spectrum_id in changed)
        message = "Labels that were replaced: %d, such as %r by %r, of %r in %s"
        log.warning(message, len(changed), before[number], after[number], name, source)
    return len(changed)


def _store_lineages(db: DuckDBPyConnection, exported: dict[str, Lineage], given: Labelling) -> int:
    """Store the lineages of the labels in use, and count those that changed.

    A labels table, now or earlier, overrides a taxonomy. Exported entries only fill gaps.
    """
    new = {}
    stored = samples.load_given_lineages(db)
    for label, lineage in exported.items():
        if label not in stored:
            new[label] = samples.Given(lineage, from_table=False)
    labels = samples.labels_in_use(db)
    # Without labels, a taxonomy may be meant for the proteins alone.
    if given.taxonomy and (labels or not history.load_settings(db).taxonomy):
        found = ancestors_of_labels(given.taxonomy, labels)
        for label, lineage in found.items():
            if not (label in stored and stored[label].from_table):
                new[label] = samples.Given(lineage, from_table=False)
    if given.sheet:
        for label, lineage in given.sheet.lineages.items():
            new[label] = samples.Given(lineage, from_table=True)
    return samples.update_lineages(db, new)


def _warn_of_disputed_taxa(db: DuckDBPyConnection) -> None:
    if disputed := disputed_taxa(samples.load_lineages(db)):
        name, (first, second, *_) = next(iter(disputed.items()))
        log.warning(
            "Taxa whose lineages contradict each other: %d, such as %r, which is %r and %r. "
            "Each counts as several taxa. Unless they are namesakes, correct the lineages.",
            len(disputed),
            name,
            ";".join(first)[-300:],
            ";".join(second)[-300:],
        )


def _warn_of_split_samples(db: DuckDBPyConnection) -> None:
    if split := samples.samples_with_several_labels(db):
        sample, (first, second, *_) = next(iter(split.items()))
        log.warning(
            "Samples whose spectra have different labels: %d, such as %r, which is %r and %r. "
            "Each counts as one sample for each of its labels.",
            len(split),
            sample,
            first,
            second,
        )
