"""The move job: follow stored spectra to the new place of their files."""

import logging
import os
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from functools import cache
from pathlib import Path

from duckdb import DuckDBPyConnection

from speclib.ingest.jobs.gone import is_gone
from speclib.ingest.jobs.ingest import Intake
from speclib.schema import history
from speclib.schema.sources import given_files, save_sources
from speclib.schema.spectra import SpectrumName, load_names
from speclib.taxa.wells import sample_of_well

log = logging.getLogger("speclib")

# For the old path of a file or folder, the number of spectra that were found at each new path.
_Moves = Mapping[Path, Counter[Path]]


def follow_moves(db: DuckDBPyConnection, intake: Intake) -> bool:
    """Give new sources to the stored spectra whose files have moved. Return whether any has.

    A spectrum has moved if it was just read from another file, and its own is gone. Its
    neighbours are taken to have moved with it, so that one that has changed is still recognised.
    """
    if len(intake.ids) == intake.added:
        return False
    gone = cache(is_gone)
    stored = {spectrum.spectrum_id: spectrum for spectrum in load_names(db)}
    read = set(intake.sources)
    sources: dict[int, str] = {}
    for number, source in zip(intake.ids, intake.sources, strict=True):
        if stored[number].source not in read and gone(stored[number].source):
            sources.setdefault(number, source)
    if not sources:
        return False
    moves: _Moves = defaultdict(Counter)
    for number, source in sources.items():
        for old, new in _moved_together(Path(stored[number].source), Path(source), gone):
            moves[old][new] += 1
    # Ids rise, so the spectra that this command added are the last.
    earlier = [stored[number] for number in sorted(stored)[: len(stored) - intake.added]]
    left = [spectrum for spectrum in earlier if spectrum.spectrum_id not in sources]
    sources |= _neighbours(left, moves, read, gone)
    _store(db, {stored[number]: sources[number] for number in sorted(sources)}, moves, intake)
    return True


def _moved_together(
    old: Path, new: Path, gone: Callable[[str], bool]
) -> Iterator[tuple[Path, Path]]:
    """Yield the old and new path of a file, of its folder, and of the folders that left with it."""
    yield old, new
    for above, (old_folder, new_folder) in enumerate(zip(old.parents, new.parents, strict=False)):
        if old.name != new.name or (above and not gone(str(old_folder))):
            return
        old, new = old_folder, new_folder
        yield old, new


def _followed(file: str, moves: _Moves) -> tuple[str, Path] | None:
    """Return where a file would be now, and the nearest file or folder whose move shows that."""
    path = Path(file)
    for old in (path, *path.parents):
        if old in moves:
            return str(moves[old].most_common(1)[0][0] / path.relative_to(old)), old
    return None


def _neighbours(
    left: Collection[SpectrumName],
    moves: _Moves,
    read: Collection[str],
    gone: Callable[[str], bool],
) -> dict[int, str]:
    """Return the new sources of the spectra that were not found again, but whose files were.

    At least half of a file or folder must have been found, since two plates may share a blank.
    """
    taken = {spectrum.source for spectrum in left}
    followed = {file: _followed(file, moves) for file in taken if gone(file)}
    claims: dict[Path, dict[SpectrumName, str]] = defaultdict(dict)
    for spectrum in left:
        if found := followed.get(spectrum.source):
            new, moved = found
            if new not in taken and (new in read or not gone(new)):
                claims[moved][spectrum] = new
    return {
        spectrum.spectrum_id: new
        for moved, spectra in claims.items()
        if len({(each.source, each.name) for each in spectra}) <= max(moves[moved].values())
        for spectrum, new in spectra.items()
    }


def _store(
    db: DuckDBPyConnection, sources: Mapping[SpectrumName, str], moves: _Moves, intake: Intake
) -> None:
    """Store the new sources, and record the tables that moved too, which no output may replace."""
    with history.recorded(db, "move", _moved_files(given_files(db), moves), {}) as counts:
        save_sources(db, {spectrum.spectrum_id: new for spectrum, new in sources.items()})
        counts["moved"] = len(sources)
    for spectrum, new in sources.items():
        # A Bruker well's sample is named by its path, and must stay that of its later replicates.
        is_of_well = spectrum.sample and spectrum.sample == sample_of_well(spectrum.source)
        if is_of_well and (sample := sample_of_well(new)):
            intake.samples.setdefault(spectrum.spectrum_id, sample)
    first, new = next(iter(sources.items()))
    message = "Stored spectra whose files have moved: %d, such as %r from %s to %s"
    log.info(message, len(sources), first.name, first.source, new)


def _moved_files(files: Iterable[str], moves: _Moves) -> list[str]:
    followed = filter(None, (_followed(file, moves) for file in filter(is_gone, files)))
    return sorted({new for new, _ in followed if os.path.lexists(new)})
