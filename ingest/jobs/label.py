"""The label job: give spectra the user's labels."""

import logging
from collections.abc import Mapping
from pathlib import Path

from duckdb import DuckDBPyConnection

from speclib.errors import InputError
from speclib.ingest.jobs.ingest import Intake
from speclib.ingest.jobs.names import named_spectra
from speclib.schema import history
from speclib.schema.members import seen_spectra
from speclib.schema.spectra import example_name, load_labels, save_labels

log = logging.getLogger("speclib")


def label_spectra(
    db: DuckDBPyConnection,
    intake: Intake,
    label: str | None,
    table: Mapping[str, str],
    table_path: Path | None,
) -> int:
    """Label spectra, and return the number whose label changed.

    `label` is for all that were just read, and overrides the labels in their files. The `table`
    of names and labels, which was read from `table_path`, overrides both.
    """
    if label is None and not table and not intake.labels:
        return 0
    inputs = [str(table_path.absolute())] if table_path else []
    with history.recorded(db, "label", inputs, {"label": label}) as counts:
        new = dict(intake.labels) if label is None else dict.fromkeys(intake.ids, label)
        if table_path:
            new |= _labels_from_table(db, table, table_path)
        labels = load_labels(db)
        changed = {number for number, text in new.items() if labels.get(number) != text}
        if changed:
            save_labels(db, labels | new)
            relabelled = changed.intersection(seen_spectra(db).tolist())
            counts.update(labelled=len(changed), relabelled=len(relabelled))
    return len(changed)


def _labels_from_table(
    db: DuckDBPyConnection, table: Mapping[str, str], path: Path
) -> dict[int, str]:
    """Return the label of each spectrum that the table names, by the spectrum's id."""
    used = named_spectra(db, table)
    if not used:
        example = example_name(db)
        hint = "" if example is None else f", such as {example!r}"
        raise InputError(path, f"none of its rows names a spectrum of the library{hint}")
    if unused := sorted(table.keys() - set(used.values())):
        log.warning("%s: rows that name no spectrum: %d, such as %r", path, len(unused), unused[0])
    return {spectrum_id: table[name] for spectrum_id, name in used.items()}
