"""Files that changed on disk: find their stored spectra, and put the new ones in their place."""

import logging
import os
import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.ingest.jobs.ingest import Intake
from speclib.schema import history
from speclib.schema.members import seen_spectra
from speclib.schema.samples import update_lineages
from speclib.schema.spectra import (
    PEAKS_DIGEST,
    Version,
    count_spectra,
    delete_spectra,
    hand_on,
    load_labels,
    load_versions,
)

log = logging.getLogger("speclib")

# A Bruker spot is one source, whichever of these files it was read from.
_BRUKER_FILE = re.compile(r"[\\/](fid|pdata[\\/]\d+[\\/]peaklist\.xml)$", re.IGNORECASE)


class Changes(NamedTuple):
    """The stored spectra that the files, as just read, no longer hold."""

    old: list[Version]
    heirs: dict[int, int]  # the id of the new version of each that has one


def find_changes(db: DuckDBPyConnection, intake: Intake) -> Changes:
    """Compare what was just read with all that is stored from the same files."""
    changes = Changes([], {})
    read = set(intake.ids)
    if not read or len(read) == count_spectra(db):
        return changes
    file_of = cache(lambda source: os.path.realpath(_BRUKER_FILE.sub("", source)))
    versions = {version.spectrum_id: version for version in load_versions(db)}
    present, absent = defaultdict(list), defaultdict(list)
    for number, source in dict.fromkeys(zip(intake.ids, intake.sources, strict=True)):
        present[file_of(source)].append(versions[number])
    for version in versions.values():
        if version.spectrum_id not in read and file_of(version.source) in present:
            absent[file_of(version.source)].append(version)
    partly_read = set(map(file_of, intake.partly_read))
    for file, old in absent.items():
        is_whole = file not in partly_read
        heirs = _heirs(old, present[file], is_whole)
        # A record that could not be read this time may still be in the file.
        changes.old.extend(each for each in old if is_whole or each.spectrum_id in heirs)
        changes.heirs.update(heirs)
    return changes


def warn_of_changes(changes: Changes) -> None:
    if changes.old:
        log.warning(
            "Stored spectra whose file has changed: %d, such as %r in %s. They stay beside the new "
            "ones, and keep their labels. To put the new ones in their place, give --replace.",
            len(changes.old),
            changes.old[0].name,
            changes.old[0].source,
        )


def replace_spectra(db: DuckDBPyConnection, changes: Changes, intake: Intake) -> bool:
    """Delete the old spectra, and give the new ones what users said of them. Return whether any."""
    if not changes.old:
        return False
    files = sorted({version.source for version in changes.old})
    with history.recorded(db, "remove", files, {"replace": True}) as counts:
        if changes.heirs:
            hand_on(db, changes.heirs)
        delete_spectra(db, np.array([version.spectrum_id for version in changes.old]))
        update_lineages(db, {})
        relabelled = set(changes.heirs.values()).intersection(seen_spectra(db).tolist())
        counts.update(removed=len(changes.old), relabelled=len(relabelled))
    for version in changes.old:
        intake.samples.pop(version.spectrum_id, None)
    for number in load_labels(db):  # a kept label overrides the one in the new file
        intake.labels.pop(number, None)
    if gone := [version for version in changes.old if version.spectrum_id not in changes.heirs]:
        message = (
            "Spectra that were removed, as their file no longer has them: %d, such as %r in %s"
        )
        log.warning(message, len(gone), gone[0].name, gone[0].source)
    return True


def _heirs(old: Sequence[Version], present: Sequence[Version], is_whole: bool) -> dict[int, int]:
    """Return the id of the new version of each old spectrum of one file.

    That is the later one with the same peaks, since numbered names shift when a record is added.
    Otherwise it is the one of the same name, or else the only spectrum of the file.
    """
    newest_first = sorted(present, reverse=True)
    first_old = old[0].spectrum_id
    later = [version for version in newest_first if version.spectrum_id > first_old]
    heirs = _paired(old, later, lambda version: version.checksum[:PEAKS_DIGEST])
    renamed = set(heirs.values())
    rest = [version for version in old if version.spectrum_id not in heirs]
    free = [version for version in newest_first if version.spectrum_id not in renamed]
    heirs |= _paired(rest, free, lambda version: version.name)
    if is_whole and len(present) == len(old) == 1:
        return {first_old: present[0].spectrum_id}
    return heirs


def _paired(
    old: Sequence[Version], newest_first: Sequence[Version], key: Callable[[Version], Hashable]
) -> dict[int, int]:
    """Pair spectra of one key, from the last stored backwards. The oldest may share an heir."""
    candidates = defaultdict(list)
    for version in reversed(newest_first):
        candidates[key(version)].append(version.spectrum_id)
    heirs = {}
    for version in reversed(old):
        if ids := candidates.get(key(version)):
            heirs[version.spectrum_id] = ids.pop() if len(ids) > 1 else ids[0]
    return heirs
