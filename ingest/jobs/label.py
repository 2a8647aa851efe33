"""The job that gives spectra the user's labels."""

import logging
from collections.abc import Iterable, Mapping
from pathlib import Path

from duckdb import DuckDBPyConnection

from speclib.errors import InputError
from speclib.ingest.jobs.ingest import Intake
from speclib.schema import history
from speclib.schema.spectra import load_labels, save_labels

log = logging.getLogger("speclib")


def label_spectra(
    db: DuckDBPyConnection,
    intake: Intake,
    label: str | None,
    table: Mapping[str, str],
    table_path: Path | None,
) -> int:
    """A file's own labels give way to `label`, and that to the table. Counts the changes."""
    if label is None and not table and not intake.labels:
        return 0
    inputs = [str(table_path.absolute())] if table_path else []
    with history.recorded(db, "label", inputs, {"label": label}) as counts:
        new = dict(intake.labels) if label is None else dict.fromkeys(intake.ids, label)
        if table_path:
            new |= _named_in(db, table, table_path)
        labels = load_labels(db)
        changed = {number for number, text in new.items() if labels.get(number) != text}
        if changed:
            save_labels(db, labels | new)
            seen = {
                row[0] for row in db.execute("SELECT spectrum_id FROM stored_members").fetchall()
            }
            counts.update(labelled=len(changed), relabelled=len(changed & seen))
    return len(changed)


def _named_in(db: DuckDBPyConnection, table: Mapping[str, str], path: Path) -> dict[int, str]:
    used = named_spectra(db, table)
    if not used:
        names = db.execute("SELECT name FROM stored_spectra LIMIT 1").fetchall()
        example = f", such as {names[0][0]!r}" if names else ""
        raise InputError(path, f"none of its rows names a spectrum of the library{example}")
    if unused := sorted(table.keys() - set(used.values())):
        log.warning("%s: rows that name no spectrum: %d, such as %r", path, len(unused), unused[0])
    return {number: table[key] for number, key in used.items()}


def named_spectra(db: DuckDBPyConnection, names: Iterable[str]) -> dict[int, str]:
    """For each spectrum that one of these names means, the most exact of them."""
    keys = {key.replace("\\", "/").strip("/"): key for key in sorted(names)}
    folded = {key.casefold(): original for key, original in keys.items()}
    used: dict[int, str] = {}
    for number, name, source in db.execute(
        "SELECT spectrum_id, name, source FROM stored_spectra"
    ).fetchall():
        for called in _ways_to_name(name, source):
            if key := keys.get(called) or folded.get(called.casefold()):
                used[number] = key
                break
    return used


def _ways_to_name(name: str, source: str) -> Iterable[str]:
    """From the most exact: its file and name, its name, its file, and the folders above it."""
    name, place = (
        name.replace("\\", "/").strip("/"),
        source.replace("\\", "/").strip("/").split("/"),
    )
    stem = place[-1].partition(".")[0]
    yield from (f"{file}/{name}" for file in (place[-1], stem))
    yield name
    yield name.rpartition(".")[0]
    parts = name.split("/")
    yield from ("/".join(parts[:stop]) for stop in range(len(parts) - 1, 0, -1))
    yield from ("/".join([*place[start:-1], stem]) for start in range(len(place)))
    for stop in range(len(place), 0, -1):
        yield from ("/".join(place[start:stop]) for start in range(stop))
