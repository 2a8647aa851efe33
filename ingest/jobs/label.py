"""The label job: give spectra the user's labels and samples, and labels their lineages."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import NamedTuple, TypeVar

from duckdb import DuckDBPyConnection

from speclib.ingest.jobs.ingest import Intake
from speclib.ingest.sheets.cells import single_spaced, warn_of_spellings
from speclib.ingest.sheets.labels import LabelSheet
from speclib.ingest.sheets.lineages import ancestors_of_labels
from speclib.ingest.sheets.names import check_matches, match_names
from speclib.ingest.sheets.taxonomies import Taxonomy
from speclib.schema import history, samples
from speclib.schema.members import seen_spectra
from speclib.schema.spectra import load_labels, load_names, save_labels
from speclib.taxa.lineages import Lineage, disputed_taxa, folded

T = TypeVar("T")


class Labelling(NamedTuple):
    """What one command says about spectra, beside their own files."""

    label: str | None  # for all that were just read; it overrides the labels in their files
    sheet: LabelSheet | None  # it overrides both
    taxonomy: Taxonomy | None


@dataclass
class _Matched:
    """A table's content, by the ids of the spectra that it names."""

    labels: dict[int, str] = field(default_factory=dict)
    samples: dict[int, str] = field(default_factory=dict)
    attributes: dict[int, dict[str, str]] = field(default_factory=dict)


def label_spectra(db: DuckDBPyConnection, intake: Intake, given: Labelling) -> bool:
    """Store labels, samples, lineages and a table's other columns. Return whether any changed."""
    if not (any(given) or intake.labels or intake.samples):
        return False
    inputs = [str(Path(file.path).absolute()) for file in (given.sheet, given.taxonomy) if file]
    with history.recorded(db, "label", inputs, {"label": given.label}) as counts:
        matched = _match(db, given.sheet) if given.sheet else _Matched()
        own = intake.labels
        if given.label is not None:
            own = dict.fromkeys(intake.ids, single_spaced(given.label))
        labelled = _store_labels(db, own | matched.labels)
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
    return bool(counts or attribute_counts)


def _match(db: DuckDBPyConnection, sheet: LabelSheet) -> _Matched:
    """Give each spectrum the most exact row that has a label, and likewise for the rest."""
    spectra = load_names(db)
    sheet = sheet.fitting(spectra)
    earlier_samples = samples.load_table_samples(db)
    used: set[str] = set()

    @cache
    def names_by_id(names: frozenset[str]) -> dict[int, str]:
        matches = zip(spectra, match_names(spectra, names), strict=True)
        found = {spectrum.spectrum_id: name for spectrum, name in matches if name}
        # A row that names no spectrum may name a sample of an earlier table.
        spare = {folded(name): name for name in sorted(names.difference(found.values()))}
        for spectrum_id, sample in earlier_samples.items():
            if spectrum_id not in found and folded(sample) in spare:
                found[spectrum_id] = spare[folded(sample)]
        used.update(found.values())
        return found

    def by_id(values: Mapping[str, T]) -> dict[int, T]:
        return {number: values[name] for number, name in names_by_id(frozenset(values)).items()}

    matched = _Matched(by_id(sheet.labels), by_id(sheet.samples))
    example = f", such as {spectra[0].name!r}" if spectra else ""
    check_matches(sheet.path, sheet.names, used, f"the library{example}")
    matched.attributes = by_id(sheet.attributes)
    return matched


def _store_labels(db: DuckDBPyConnection, new: dict[int, str]) -> set[int]:
    """Store these labels, and return the ids of the spectra whose label changed."""
    labels = load_labels(db)
    changed = {
        spectrum_id for spectrum_id, label in new.items() if labels.get(spectrum_id) != label
    }
    if changed:
        labels |= new
        save_labels(db, labels)
        warn_of_spellings("Labels", labels.values(), set(new.values()))
    return changed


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
        logging.getLogger("speclib").warning(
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
        logging.getLogger("speclib").warning(
            "Samples whose spectra have different labels: %d, such as %r, which is %r and %r. "
            "Each counts as one sample for each of its labels.",
            len(split),
            sample,
            first,
            second,
        )
