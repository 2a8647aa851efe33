"""Run the jobs: take in what is given, then bring the rest up to date."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection

from speclib.errors import LibraryError, SettingError
from speclib.ingest.formats.fasta import read_fasta
from speclib.ingest.jobs import schedule
from speclib.ingest.jobs.cluster import clean_spectra, cluster_spectra
from speclib.ingest.jobs.identify import identify_clusters
from speclib.ingest.jobs.ingest import Intake, ingest_spectra, store_proteins
from speclib.ingest.jobs.label import label_spectra
from speclib.ingest.jobs.spots import link_spots, map_spots, store_spots
from speclib.ingest.sheets.labels import read_labels
from speclib.ingest.sheets.spots import read_spots
from speclib.proteins.protein import distinct
from speclib.proteins.selection import selected
from speclib.schema import bulk, history, store
from speclib.schema.proteins import load_proteins
from speclib.settings import parse_settings

_JOBS = {
    "clean": clean_spectra,
    "cluster": cluster_spectra,
    "identify": identify_clusters,
    "map": map_spots,
}


def take_in(
    library: Path,
    inputs: Sequence[Path],
    label: str | None,
    labels: Path | None,
    fasta: Sequence[Path],
    spots: Sequence[Path],
    chosen: Mapping[str, Any],
) -> Intake:
    """Store spectra, labels, proteins, spots and settings in one write: all of them, or none."""
    parsed = parse_settings(chosen)
    if label is not None and not (label.strip() and inputs):
        raise SettingError("a label needs some text, and the input files that it is for")
    if not (inputs or spots) and not library.exists():
        raise LibraryError(f"{library}: no such library. Give it some spectra to start from.")
    table = read_labels(labels) if labels else {}
    proteins = distinct(protein for path in fasta for protein in read_fasta(path))
    gels = {path: read_spots(path) for path in spots}
    with store.writing(library) as db:
        new_settings = history.choose_settings(db, parsed)
        _warn_of_earlier_picking(db)
        intake = ingest_spectra(db, inputs, [*fasta, *spots, *filter(None, [labels])])
        if inputs and not intake.ids:
            outcome = "is unchanged" if library.exists() else "was not made"
            raise LibraryError(f"no spectrum could be read, so {library} {outcome}.")
        relabelled = label_spectra(db, intake, label and label.strip(), table, labels)
        new_proteins = store_proteins(db, proteins, fasta)
        _check_filters(db)
        new_spots = bool(gels) and store_spots(db, gels)
        if new_spots or intake.added:
            link_spots(db)
        if not (new_settings or intake.added or relabelled or new_proteins or new_spots):
            raise store.Unchanged
    return intake


def _check_filters(db: DuckDBPyConnection) -> None:
    """A filter that leaves no protein must fail before it is remembered."""
    settings = history.load_settings(db)
    if (settings.taxonomy or settings.protein_mass) and (proteins := load_proteins(db)):
        selected(proteins, settings)


def _warn_of_earlier_picking(db: DuckDBPyConnection) -> None:
    last = history.last_records(db).get("ingest")
    changed = last and last.parameters != history.load_settings(db).of_job("ingest")
    if changed and bulk.scalar(db, "SELECT count(mz_error) FROM stored_spectra"):
        logging.getLogger("speclib").warning(
            "The stored peaks were picked with other settings, and stay as they are. "
            "To pick them again, build a new library."
        )


def run_due_jobs(library: Path, rebuild: bool = False) -> list[str]:
    """Each job is published when it ends, so an interrupted build goes on from there."""
    if rebuild:
        with store.writing(library) as db, history.recorded(db, "rebuild", [], {}) as counts:
            counts["spectra"] = bulk.scalar(db, "SELECT count(*) FROM stored_spectra")
    with store.reading(library) as db:
        jobs = schedule.due(db)
    for job in jobs:
        with store.writing(library) as db:
            run_job(db, job)
    return jobs


def run_job(db: DuckDBPyConnection, job: str) -> None:
    with history.recorded(db, job, *schedule.plan(db, job)) as counts:
        counts.update(_JOBS[job](db, history.load_settings(db)))
