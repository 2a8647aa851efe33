"""Run the jobs: take in what is given, then bring the rest up to date."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from duckdb import DuckDBPyConnection

from speclib.errors import LibraryError, SettingError
from speclib.ingest.databases import read_database
from speclib.ingest.jobs import schedule
from speclib.ingest.jobs.clean import clean_spectra
from speclib.ingest.jobs.cluster import cluster_spectra
from speclib.ingest.jobs.contaminants import reconsider_contaminants
from speclib.ingest.jobs.ingest import Intake, ingest_spectra
from speclib.ingest.jobs.kind import BuildKind, KindOf, RunJob
from speclib.ingest.jobs.label import Labelled, Labelling, label_spectra
from speclib.ingest.jobs.map import map_spots
from speclib.ingest.jobs.move import follow_moves
from speclib.ingest.jobs.preset import choose_preset, warn_of_preset
from speclib.ingest.jobs.proteins import store_proteins
from speclib.ingest.jobs.replace import Changes, find_changes, replace_spectra, warn_of_changes
from speclib.ingest.jobs.spots import link_spots, store_spots
from speclib.ingest.known_libraries import remember
from speclib.ingest.sheets.labels import read_label_sheet
from speclib.ingest.sheets.spots import read_spots
from speclib.ingest.sheets.taxonomies import open_taxonomy
from speclib.schema import history, store
from speclib.schema.sources import recorded_sources
from speclib.schema.spectra import count_picked, count_spectra
from speclib.settings import parse_settings


@dataclass(frozen=True, kw_only=True)
class Delivery:
    """All that one `ingest` or `build` gives to a library."""

    inputs: Sequence[Path]  # files and folders of spectra
    label: str | None  # for all of those spectra
    labels: Path | None  # a table of labels
    lineages: Path | None = None  # a taxonomy
    spots: Sequence[Path]  # spot tables
    fasta: Sequence[Path] = ()
    unlabel: Sequence[str] = ()  # spectra, files, folders or labels
    replace: bool = False  # whether a changed file's spectra take the place of the stored ones
    settings: Mapping[str, Any]  # as the user gave them

    @property
    def other_files(self) -> list[Path]:
        """The files that hold no spectra."""
        return [*self.fasta, *self.spots, *filter(None, (self.labels, self.lineages))]


class Outcome(NamedTuple):
    """What came of a delivery."""

    intake: Intake
    labelled: Labelled
    changes: Changes
    jobs: list[str]  # that had to run at once


def take_in(library: Path, given: Delivery, kind_of: KindOf) -> Outcome:
    """Store spectra, labels, proteins, spots and settings in one write: all of them, or none."""
    chosen = parse_settings(given.settings)
    _check_delivery(library, given)
    labelling = Labelling(
        label=given.label and given.label.strip(),
        sheet=read_label_sheet(given.labels) if given.labels else None,
        taxonomy=open_taxonomy(given.lineages) if given.lineages else None,
        unlabel=given.unlabel,
    )
    proteins = read_database(given.fasta)
    spot_tables = {path: read_spots(path) for path in given.spots}
    with store.writing(library) as db:
        earlier_search = history.load_settings(db).of_job("identify")
        new_settings = history.choose_settings(db, chosen)
        choose_preset(db, given.inputs, has_fasta=bool(given.fasta), has_spots=bool(given.spots))
        _warn_of_earlier_picking(db)
        kind = kind_of(history.load_settings(db))
        intake = ingest_spectra(db, given.inputs, given.other_files, kind)
        if given.inputs and not intake.ids:
            outcome = "is unchanged" if library.exists() else "was not made"
            raise LibraryError(f"no spectrum could be read, so {library} {outcome}.")
        moved = follow_moves(db, intake)
        changes = find_changes(db, intake)
        replaced = given.replace and replace_spectra(db, changes, intake)
        if not given.replace:
            warn_of_changes(changes)
        labelled = label_spectra(db, intake, labelling)
        relabelled = labelled.changed or replaced
        warn_of_preset(db, intake.added)
        new_proteins = store_proteins(db, proteins, given.fasta, labelling.taxonomy)
        new_search = history.load_settings(db).of_job("identify") != earlier_search
        if new_proteins or new_search or relabelled:
            reconsider_contaminants(db, new_proteins or new_search)
        new_spots = bool(spot_tables) and store_spots(db, spot_tables, intake.ids)
        if new_spots or intake.added or moved or replaced:
            link_spots(db)
        jobs = update_after_removal(db, kind_of) if replaced else []
        if not (new_settings or intake.added or moved or relabelled or new_proteins or new_spots):
            raise store.Unchanged
    remember(library, recorded_sources(library))
    return Outcome(intake, labelled, changes, jobs)


def _check_delivery(library: Path, given: Delivery) -> None:
    if given.label is not None and not (given.label.strip() and given.inputs):
        raise SettingError("a label needs some text, and the input files that it is for")
    if given.replace and not given.inputs:
        raise SettingError("to replace spectra, give the input files that have changed")
    if not (given.inputs or given.spots) and not library.exists():
        raise LibraryError(f"{library}: no such library. Give it some spectra to start from.")


def _warn_of_earlier_picking(db: DuckDBPyConnection) -> None:
    last = history.last_records(db).get("ingest")
    changed = last and last.parameters != history.load_settings(db).of_job("ingest")
    if changed and count_picked(db):
        logging.getLogger("speclib").warning(
            "The stored peaks were picked with other settings, and stay as they are. "
            "To pick them again, build a new library."
        )


def run_due_jobs(library: Path, kind_of: KindOf, rebuild: bool = False) -> list[str]:
    """Run the jobs that are out of date, or with `rebuild` all of them, and return their names.

    Each job is saved when it ends, so an interrupted build goes on from there.
    """
    if rebuild:
        with store.writing(library) as db, history.recorded(db, "rebuild", [], {}) as counts:
            counts["spectra"] = count_spectra(db)
    with store.reading(library) as db:
        kind = kind_of(history.load_settings(db))
        jobs = schedule.due(db, kind.extra_jobs)
    for job in jobs:
        with store.writing(library) as db:
            run_job(db, job, kind)
    return jobs


def update_after_removal(db: DuckDBPyConnection, kind_of: KindOf) -> list[str]:
    """Run a built library's due jobs in this write, so that no cluster holds a deleted spectrum.

    Returns their names.
    """
    if "cluster" not in history.last_records(db):
        return []
    kind = kind_of(history.load_settings(db))
    jobs = schedule.due(db, kind.extra_jobs)
    for job in jobs:
        run_job(db, job, kind)
    return jobs


def run_job(db: DuckDBPyConnection, job: str, kind: BuildKind) -> None:
    """Run and record one of the jobs that `schedule.due` names."""
    jobs: dict[str, RunJob] = {
        "clean": clean_spectra,
        "cluster": lambda db, settings: cluster_spectra(db, settings, kind),
        "identify": kind.identify,
        "map": map_spots,
        **{extra.name: extra.run for extra in kind.extra_jobs},
    }
    plan = schedule.plan(db, job, kind.extra_jobs)
    with history.recorded(db, job, plan.inputs, plan.parameters) as counts:
        counts.update(jobs[job](db, history.load_settings(db)))
