"""The jobs that bring things in: spectra and proteins."""

import logging
import os
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from pathlib import Path

from duckdb import DuckDBPyConnection

from speclib.errors import InputError
from speclib.ingest.jobs.provenance import adopt_library
from speclib.ingest.reader import read
from speclib.picking.pick import as_peak_list
from speclib.proteins.protein import Protein
from speclib.schema import bulk, history
from speclib.schema.imported import add_imported
from speclib.schema.proteins import load_proteins, save_proteins
from speclib.schema.spectra import add_spectra, checksum, stored_checksums
from speclib.settings import Settings
from speclib.spectra.spectrum import Spectrum
from speclib.work import track

log = logging.getLogger("speclib")

_BATCH = 10_000  # spectra held before they are written


@dataclass
class Intake:
    ids: list[int] = field(default_factory=list)  # of all that was read, new or not
    added: int = 0
    skipped: list[InputError] = field(default_factory=list)
    labels: dict[int, str] = field(default_factory=dict)  # that the files give to new spectra
    others: Collection[str] = ()  # tables and FASTA files, which may lie among the spectra

    def skip(self, error: InputError) -> None:
        if os.path.realpath(error.file) not in self.others:
            log.warning("Skipped %s", error)
            self.skipped.append(error)


@dataclass(frozen=True, eq=False)
class _Picked(Spectrum):
    checksum: bytes = b""  # of the profile, so that other settings do not store it a second time


def _prepare(spectrum: Spectrum, settings: Settings) -> Spectrum:
    if settings.is_tandem and not spectrum.precursor_mz:
        return spectrum
    peaks = as_peak_list(spectrum, settings)
    return peaks if peaks is spectrum else _Picked(**vars(peaks), checksum=checksum(spectrum))


def ingest_spectra(
    db: DuckDBPyConnection, inputs: Sequence[Path], others: Iterable[Path]
) -> Intake:
    """Store each spectrum's peaks, unless one with the same name and points is there already."""
    intake = Intake(others=set(map(os.path.realpath, others)) - set(map(os.path.realpath, inputs)))
    if not inputs:
        return intake
    # Sorted, so that ids do not depend on the order of the arguments.
    paths = sorted({path.absolute() for path in inputs})
    settings, job_id = history.load_settings(db), history.next_job_id(db)
    is_new = not bulk.scalar(db, "SELECT count(*) FROM stored_spectra")
    libraries: dict[str, str] = {}
    with history.recorded(db, "ingest", list(map(str, paths)), settings.of_job("ingest")) as counts:
        spectra = read(paths, intake.skip, partial(_prepare, settings=settings))
        spectra = _with_precursors(spectra) if settings.is_tandem else spectra
        first_id = int(history.new_ids(db, "spectrum", 1)[0])
        new = _new_spectra(
            track(spectra, "Reading spectra"), stored_checksums(db), first_id, intake
        )
        while batch := list(islice(new, _BATCH)):
            add_spectra(db, job_id, batch)
            if entries := [(number, s.consensus) for number, _, s in batch if s.consensus]:
                add_imported(db, entries)
            libraries |= {s.consensus.library: s.source for _, _, s in batch if s.consensus}
        for place, description in enumerate(filter(None, libraries)):
            adopt_library(db, description, libraries[description], is_new and not place)
        history.new_ids(db, "spectrum", intake.added - 1)  # the rest of those that were used
        if intake.added:
            counts.update(read=len(intake.ids), added=intake.added, skipped=len(intake.skipped))
    return intake


def _with_precursors(spectra: Iterable[Spectrum]) -> Iterator[Spectrum]:
    """A run's survey scans are no fault, but have no place in an MS/MS library."""
    others = 0
    for spectrum in spectra:
        others += not spectrum.precursor_mz
        if spectrum.precursor_mz:
            yield spectrum
    if others:
        log.warning("Spectra without a precursor are left out of an MS/MS library: %d", others)


def _new_spectra(
    spectra: Iterable[Spectrum], known: dict[bytes, int], first_id: int, intake: Intake
) -> Iterator[tuple[int, bytes, Spectrum]]:
    for spectrum in spectra:
        if not len(spectrum) and not spectrum.consensus:
            intake.skip(InputError(spectrum.source, f"spectrum {spectrum.name!r} has no peaks"))
            continue
        key = spectrum.checksum if isinstance(spectrum, _Picked) else checksum(spectrum)
        if key not in known:
            known[key] = first_id + intake.added
            intake.added += 1
            if spectrum.label is not None:
                intake.labels[known[key]] = spectrum.label
            yield known[key], key, spectrum
        intake.ids.append(known[key])


def store_proteins(
    db: DuckDBPyConnection, proteins: Sequence[Protein], files: Sequence[Path]
) -> bool:
    """Make these the library's sequence database. True if it had another."""
    if not files or set(proteins) == set(load_proteins(db)):
        return False
    with history.recorded(db, "proteins", [str(path.absolute()) for path in files], {}) as counts:
        save_proteins(db, proteins)
        counts["proteins"] = len(proteins)
    return True
