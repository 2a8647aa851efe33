"""The ingest job: read spectra, pick their peaks, and store them."""

import logging
import os
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from pathlib import Path

from duckdb import DuckDBPyConnection

from speclib.errors import InputError
from speclib.ingest.formats.notes import Exported, origin_of, with_anchors
from speclib.ingest.jobs.gone import is_gone
from speclib.ingest.jobs.kind import BuildKind
from speclib.ingest.jobs.provenance import adopt_library
from speclib.ingest.jobs.quality import judge_new, warn_of_poor
from speclib.ingest.reader import read
from speclib.picking.pick import as_peak_list
from speclib.schema import history
from speclib.schema.imported import add_imported
from speclib.schema.spectra import (
    PEAKS_DIGEST,
    NewSpectrum,
    add_spectra,
    checksum,
    count_spectra,
    load_names,
    stored_bruker_spots,
    stored_checksums,
)
from speclib.settings import Settings
from speclib.spectra.spectrum import Spectrum
from speclib.taxa.lineages import Lineage
from speclib.taxa.wells import sample_of_well
from speclib.work import track

log = logging.getLogger("speclib")

_BATCH = 10_000  # spectra held before they are written


@dataclass
class Intake:
    """What the ingest job read."""

    ids: list[int] = field(default_factory=list)  # of all that was read, new or not
    sources: list[str] = field(default_factory=list)  # the file of each of those
    added: int = 0
    skipped: list[InputError] = field(default_factory=list)
    labels: dict[int, str] = field(default_factory=dict)  # that the files give to new spectra
    lineages: dict[str, Lineage] = field(default_factory=dict)  # of exported entries' labels
    samples: dict[int, str] = field(default_factory=dict)  # that the files now name for old spectra
    partly_read: set[str] = field(default_factory=set)  # files with a skipped or refused record
    others: Collection[str] = ()  # tables and FASTA files, which may lie among the spectra

    def skip(self, error: InputError) -> None:
        """Report a file or record that cannot be read, unless it is one of the `others`."""
        if os.path.realpath(error.file) not in self.others:
            log.warning("Skipped %s", error)
            self.skipped.append(error)
            self.partly_read.add(error.file)


@dataclass(frozen=True, eq=False)
class _Picked(Spectrum):
    """The peaks that were picked from a profile."""

    checksum: bytes = b""  # of the profile, so that other settings do not store it a second time


def ingest_spectra(
    db: DuckDBPyConnection, inputs: Sequence[Path], others: Iterable[Path], kind: BuildKind
) -> Intake:
    """Store each spectrum's peaks, unless one with the same name and points is there already.

    `others` are the files that were given as something else, and so need not hold spectra.
    """
    intake = Intake(others=set(map(os.path.realpath, others)) - set(map(os.path.realpath, inputs)))
    if not inputs:
        return intake
    # Sorted, so that ids do not depend on the order of the arguments.
    paths = sorted({path.absolute() for path in inputs})
    settings = history.load_settings(db)
    was_empty = not count_spectra(db)
    with history.recorded(db, "ingest", list(map(str, paths)), settings.of_job("ingest")) as counts:
        prepare = partial(_pick_peaks, settings=settings, accepts=kind.accepts)
        accepted = _accepted(read(paths, intake.skip, prepare), kind, intake)
        spectra = track(accepted, "Reading spectra")
        first_id = int(history.new_ids(db, "spectrum", 1)[0])
        if not settings.min_peaks:  # otherwise a spectrum without peaks is stored, as poor
            spectra = _with_peaks(spectra, intake)
        new = _new_spectra(spectra, stored_checksums(db), stored_bruker_spots(db), first_id, intake)
        libraries = _store(db, new, settings)
        for i, (description, source) in enumerate(libraries.items()):
            adopt_library(db, description, source, take_settings=was_empty and i == 0)
        history.new_ids(db, "spectrum", intake.added - 1)  # reserves the ids after the first
        intake.samples = _newly_named(db, intake.samples)
        if intake.added:
            counts.update(read=len(intake.ids), added=intake.added, skipped=len(intake.skipped))
    return intake


def _pick_peaks(
    spectrum: Spectrum, settings: Settings, accepts: Callable[[Spectrum], bool]
) -> Spectrum:
    """Return a profile's peaks. A lab's peak list is unchanged, and a refused spectrum emptied."""
    if isinstance(spectrum, Exported):
        return with_anchors(spectrum)
    if not accepts(spectrum):  # it is only counted, so a worker need not send its points
        return Spectrum(spectrum.mz[:0], source=spectrum.source, parameters=spectrum.parameters)
    peaks = as_peak_list(spectrum, settings)
    return peaks if peaks is spectrum else _Picked(**vars(peaks), checksum=checksum(spectrum))


def _accepted(spectra: Iterable[Spectrum], kind: BuildKind, intake: Intake) -> Iterator[Spectrum]:
    """Yield the spectra that belong in this kind of library, and count the rest in a warning."""
    refused = 0
    for spectrum in spectra:
        if kind.accepts(spectrum):
            yield spectrum
        else:
            refused += 1
            intake.partly_read.add(spectrum.source)
    if refused:
        log.warning("%s: %d", kind.refusal, refused)


def _with_peaks(spectra: Iterable[Spectrum], intake: Intake) -> Iterator[Spectrum]:
    """Yield the spectra that have peaks or are another library's entries, and skip the rest."""
    for spectrum in spectra:
        if len(spectrum) or spectrum.consensus:
            yield spectrum
        else:
            intake.skip(InputError(spectrum.source, f"spectrum {spectrum.name!r} has no peaks"))


def _new_spectra(
    spectra: Iterable[Spectrum],
    known: dict[bytes, int],
    bruker_spots: dict[tuple[str, bytes], int],
    first_id: int,
    intake: Intake,
) -> Iterator[NewSpectrum]:
    """Yield the spectra whose checksums are not `known`, and note every spectrum in `intake`."""
    by_peaks = {peaks: (source, number) for (source, peaks), number in bruker_spots.items()}
    for spectrum in spectra:
        key = spectrum.checksum if isinstance(spectrum, _Picked) else checksum(spectrum)
        if same_spot := bruker_spots.get((spectrum.source, key[:PEAKS_DIGEST])):
            known.setdefault(key, same_spot)
        elif key not in known and len(spectrum) and key[:PEAKS_DIGEST] in by_peaks:
            source, number = by_peaks[key[:PEAKS_DIGEST]]
            # A Bruker spot is named after its folders, so a move may have renamed it.
            if Path(source).name == Path(spectrum.source).name and is_gone(source):
                known[key] = number
        if key not in known:
            known[key] = first_id + intake.added
            intake.added += 1
            if spectrum.label is not None:
                intake.labels[known[key]] = spectrum.label
                if lineage := origin_of(spectrum).lineage:
                    intake.lineages[spectrum.label] = lineage
            yield NewSpectrum(known[key], key, spectrum)
        elif spectrum.sample and spectrum.sample != sample_of_well(spectrum.source):
            intake.samples[known[key]] = spectrum.sample
        intake.ids.append(known[key])
        intake.sources.append(spectrum.source)


def _newly_named(db: DuckDBPyConnection, samples: dict[int, str]) -> dict[int, str]:
    """Return the samples that are not the stored ones, as after a runInfo.json was restored."""
    if not samples:
        return {}
    stored = {spectrum.spectrum_id: spectrum.sample for spectrum in load_names(db)}
    return {number: sample for number, sample in samples.items() if stored[number] != sample}


def _store(
    db: DuckDBPyConnection, new: Iterator[NewSpectrum], settings: Settings
) -> dict[str, str]:
    """Store the spectra. Return the description and file of each library that exported some."""
    job_id = history.next_job_id(db)
    libraries = {}
    poor = []
    while batch := judge_new(list(islice(new, _BATCH)), settings):
        add_spectra(db, job_id, batch)
        entries = []
        for spectrum_id, _, spectrum in batch:
            if spectrum.poor:
                poor.append((spectrum.name, spectrum.poor))
            if spectrum.consensus:
                entries.append((spectrum_id, spectrum.consensus))
            if library := origin_of(spectrum).library:
                libraries[library] = spectrum.source
        if entries:
            add_imported(db, entries)
    warn_of_poor(poor)
    return libraries
