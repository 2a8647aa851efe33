"""Choose a new library's preset from its spectra, or warn that it has the wrong one."""

import heapq
import logging
import zlib
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path, PurePath

from duckdb import DuckDBPyConnection

from speclib.cleaning.recognition import SAMPLE, Finding, beyond_doubt, misfit, signs_of
from speclib.errors import InputError
from speclib.ingest.files.bruker_spots import Spot
from speclib.ingest.files.folders import Found, find_sources
from speclib.ingest.files.source import Source
from speclib.ingest.files.text import held_warnings
from speclib.ingest.formats.notes import origin_of
from speclib.ingest.reader import items_of
from speclib.schema import history
from speclib.schema.spectra import checksum, count_spectra, load_sample
from speclib.settings import Settings
from speclib.spectra.spectrum import Spectrum

log = logging.getLogger("speclib")

_LARGEST = 4  # files that are always sampled, because one of them may hold most of the spectra


def choose_preset(
    db: DuckDBPyConnection, inputs: Sequence[Path], has_fasta: bool, has_spots: bool
) -> None:
    """Give a new library without a preset the one that its inputs plainly call for, and say so.

    Gel spots are of proteins, and sequences or an enzyme show that heavy peaks may be peptides.
    """
    chosen = history.chosen_settings(db)
    if not inputs or "preset" in chosen or has_spots or count_spectra(db):
        return
    holding = held_warnings.set([])  # the files are read again, and warn then
    try:
        finding = _recognise(sorted({path.absolute() for path in inputs}))
    finally:
        held_warnings.reset(holding)
    if not finding or (finding.preset == "biotyping" and (has_fasta or "enzyme" in chosen)):
        return
    history.choose_settings(db, {"preset": finding.preset})
    log.warning(
        "No preset was given, and of the spectra, %s. So this library uses `--preset %s`. "
        "If they are protein digests, build a new one with `--preset pmf`.",
        finding,
        finding.preset,
    )


def _recognise(paths: Sequence[Path]) -> Finding | None:
    """Return the preset that a sample of all the spectra calls for.

    That may mean reading a whole file, which is spared if it starts with nothing but digests.
    """
    sources = _some_sources(paths)
    sample = list(islice(_spectra(sources), SAMPLE))
    if any(origin_of(spectrum).library for spectrum in sample):
        return None  # an export brings its library's settings
    signs = signs_of(sample)
    if len(sample) < SAMPLE:
        return beyond_doubt(signs)
    if len(signs) > SAMPLE // 2 and not any(sign.is_sure for sign in signs):
        return None
    return beyond_doubt(signs_of(heapq.nsmallest(SAMPLE, _spectra(sources), key=checksum)))


def _some_sources(paths: Sequence[Path]) -> list[Source | Spot]:
    """Return some files and spots, drawn by lot from their names, and the largest of the rest."""
    found = (each for path in paths for each in find_sources(path))
    drawn = sorted((each for each in found if not isinstance(each, InputError)), key=_lot)
    files = (each for each in drawn[SAMPLE:] if isinstance(each, Source))
    return [*drawn[:SAMPLE], *heapq.nlargest(_LARGEST, files, key=lambda file: file.size)]


def _lot(found: Source | Spot) -> int:
    name = found.name if isinstance(found, Spot) else f"{PurePath(found.path).name} {found.size}"
    return zlib.crc32(name.encode(errors="replace"))


def _spectra(sources: Iterable[Found]) -> Iterator[Spectrum]:
    return (item for found in sources for item in items_of(found) if isinstance(item, Spectrum))


def warn_of_preset(db: DuckDBPyConnection, added: int) -> None:
    """Warn if the preset does not suit the library's spectra, or else those just `added`."""
    settings = history.load_settings(db)
    if finding := misfit(load_sample(db, SAMPLE), settings):
        log.warning("%s", warning_of_library(finding, settings))
    elif 0 < added < count_spectra(db) and (
        finding := misfit(load_sample(db, SAMPLE, last=added), settings)
    ):
        log.warning(
            "Of the new spectra, %s, which the library's preset, %s, does not suit. "
            "They belong in a library of their own, built with `--preset %s`.",
            finding,
            settings.preset,
            finding.preset,
        )


def warning_of_library(finding: Finding, settings: Settings) -> str:
    return (
        f"Of the library's spectra, {finding}, which its preset, {settings.preset}, does not suit, "
        "so its answers may be wrong. For such spectra, build a new library with "
        f"`--preset {finding.preset}`."
    )
