"""The jobs that bring things in: spectra, labels and proteins."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from duckdb import DuckDBPyConnection

from speclib.errors import InputError
from speclib.ingest.reading import read
from speclib.proteins.protein import Protein
from speclib.schema import bulk, history
from speclib.schema.proteins import load_proteins, save_proteins
from speclib.schema.spectra import add_spectra, checksum, load_labels, save_labels, stored_checksums
from speclib.spectra.spectrum import Spectrum
from speclib.work import track

log = logging.getLogger("speclib")

_BATCH = 10_000  # spectra held before they are written


@dataclass
class Intake:
    ids: list[int] = field(default_factory=list)  # of all that was read, new or not
    added: int = 0
    skipped: list[InputError] = field(default_factory=list)

    def skip(self, error: InputError) -> None:
        log.warning("Skipped %s", error)
        self.skipped.append(error)


def ingest_spectra(db: DuckDBPyConnection, inputs: Sequence[Path]) -> Intake:
    """Store each spectrum, unless one with the same name and peaks is there already."""
    intake = Intake()
    if not inputs:
        return intake
    known, job_id = stored_checksums(db), history.next_job_id(db)
    first_id = bulk.scalar(db, "SELECT coalesce(max(spectrum_id), 0) + 1 FROM stored_spectra")
    # Sorted, so that ids do not depend on the order of the arguments.
    paths = sorted({path.absolute() for path in inputs})
    batch: list[tuple[int, bytes, Spectrum]] = []
    with history.recorded(db, "ingest", list(map(str, paths)), {}) as counts:
        for spectrum in track(read(paths, intake.skip), "Reading spectra"):
            if not len(spectrum):
                intake.skip(InputError(spectrum.source, f"spectrum {spectrum.name!r} has no peaks"))
                continue
            key = checksum(spectrum)
            if key not in known:
                known[key] = first_id + intake.added
                intake.added += 1
                batch.append((known[key], key, spectrum))
            intake.ids.append(known[key])
            if len(batch) == _BATCH:
                add_spectra(db, job_id, batch)
                batch.clear()
        if batch:
            add_spectra(db, job_id, batch)
        if intake.added:
            counts.update(read=len(intake.ids), added=intake.added, skipped=len(intake.skipped))
    return intake


def label_spectra(
    db: DuckDBPyConnection,
    ids: Iterable[int],
    label: str | None,
    table: Mapping[str, str],
    table_path: Path | None,
) -> int:
    """Give `label` to `ids`, then the table's labels to whatever they name. Counts the changes."""
    if label is None and not table:
        return 0
    inputs = [str(table_path.absolute())] if table_path else []
    with history.recorded(db, "label", inputs, {"label": label}) as counts:
        new = {} if label is None else dict.fromkeys(ids, label)
        if table_path:
            new |= _named_in(db, table, table_path)
        labels = load_labels(db)
        changed = sum(labels.get(number) != text for number, text in new.items())
        if changed:
            save_labels(db, labels | new)
            counts["labelled"] = changed
    return changed


def _named_in(db: DuckDBPyConnection, table: Mapping[str, str], path: Path) -> dict[int, str]:
    keys = {key.replace("\\", "/").strip("/"): key for key in table}
    folded = {key.casefold(): original for key, original in keys.items()}
    used: dict[int, str] = {}
    spectra = db.execute("SELECT spectrum_id, name, source FROM stored_spectra").fetchall()
    for number, name, source in spectra:
        for called in _ways_to_name(name, source):
            if key := keys.get(called) or folded.get(called.casefold()):
                used[number] = key
                break
    if not used:
        example = f", such as {spectra[0][1]!r}" if spectra else ""
        raise InputError(path, f"none of its rows names a spectrum of the library{example}")
    if unused := sorted(table.keys() - set(used.values())):
        log.warning("%s: rows that name no spectrum: %d, such as %r", path, len(unused), unused[0])
    return {number: table[key] for number, key in used.items()}


def _ways_to_name(name: str, source: str) -> Iterable[str]:
    """From the most exact: its name, its file, and the folders above it."""
    name = name.replace("\\", "/").strip("/")
    yield name
    yield name.rpartition(".")[0]
    parts = name.split("/")
    yield from ("/".join(parts[:stop]) for stop in range(len(parts) - 1, 0, -1))
    parts = source.replace("\\", "/").strip("/").split("/")
    stem = parts[-1].partition(".")[0]
    yield from ("/".join([*parts[start:-1], stem]) for start in range(len(parts)))
    for stop in range(len(parts), 0, -1):
        yield from ("/".join(parts[start:stop]) for start in range(stop))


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
