"""Where spectra come from: their samples, their labels' lineages, and what else a table says."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection

from speclib.schema import bulk
from speclib.schema.spectra import in_order
from speclib.taxa.lineages import Lineage, complete_lineages


class Provenance(NamedTuple):
    """Lists with an item for each spectrum."""

    label: list[str | None]
    sample: list[str | None]
    poor: list[str | None]  # why the spectrum is too bad to use


class Given(NamedTuple):
    """A lineage from a labels table, a taxonomy or an exported entry."""

    lineage: Lineage
    from_table: bool


def load_provenance(db: DuckDBPyConnection, ids: np.ndarray) -> Provenance:
    """Return the label, sample and quality of these spectra, in the order of `ids`."""
    table = in_order(bulk.select(db, "SELECT spectrum_id, label, sample, poor FROM spectra"), ids)
    return Provenance(*(table[name].to_pylist() for name in Provenance._fields))


def load_table_samples(db: DuckDBPyConnection) -> dict[int, str]:
    """Return only the samples that tables gave, by the spectrum's id."""
    return dict(db.execute("SELECT spectrum_id, sample FROM stored_samples").fetchall())


def update_samples(
    db: DuckDBPyConnection, of_files: Mapping[int, str], of_table: Mapping[int, str]
) -> set[int]:
    """Store these samples, and return the ids of the spectra for which they are new."""
    if of_files:
        db.register("named", pa.table({"id": list(of_files), "new": list(of_files.values())}))
        db.execute("UPDATE stored_spectra SET sample = new FROM named WHERE spectrum_id = id")
        db.unregister("named")
    before = load_table_samples(db)
    new = {number: sample for number, sample in of_table.items() if before.get(number) != sample}
    if new:
        bulk.delete(db, "samples", "spectrum_id", np.array(list(new)))
        bulk.insert_rows(db, "samples", ("spectrum_id", "sample"), new.items())
    return {*of_files, *new}


def samples_with_several_labels(db: DuckDBPyConnection) -> dict[str, list[str]]:
    query = """SELECT sample, list(label ORDER BY label) FROM samples WHERE label IS NOT NULL
               GROUP BY sample HAVING count(*) > 1 ORDER BY sample"""
    return dict(db.execute(query).fetchall())


def update_attributes(db: DuckDBPyConnection, rows: Mapping[int, Mapping[str, str]]) -> int:
    """Store each spectrum's cells by their headings, and count those that changed.

    An empty cell clears a value. What a spectrum has under other headings stays.
    """
    if not rows:
        return 0
    cells = {
        "spectrum_id": [spectrum_id for spectrum_id, row in rows.items() for _ in row],
        "attribute": [heading for row in rows.values() for heading in row],
        "value": [value for row in rows.values() for value in row.values()],
    }
    db.register("cells", pa.table(cells))
    changed = bulk.scalar(
        db,
        """SELECT count(*) FROM cells LEFT JOIN stored_attributes old USING (spectrum_id, attribute)
           WHERE cells.value != coalesce(old.value, '')""",
    )
    if changed:
        db.execute("""DELETE FROM stored_attributes old USING cells
                      WHERE old.spectrum_id = cells.spectrum_id AND old.attribute = cells.attribute;
                      INSERT INTO stored_attributes BY NAME FROM cells WHERE value != ''""")
    db.unregister("cells")
    return changed


def labels_in_use(db: DuckDBPyConnection) -> list[str]:
    return bulk.values(db, "SELECT DISTINCT label FROM stored_labels ORDER BY label")


def load_lineages(db: DuckDBPyConnection) -> dict[str, Lineage]:
    """Return the ancestors of every label in use, highest first."""
    return _completed(db, load_given_lineages(db))


def load_given_lineages(db: DuckDBPyConnection) -> dict[str, Given]:
    query = "SELECT label, given, from_table FROM stored_lineages WHERE len(given) > 0"
    rows = db.execute(query).fetchall()
    return {label: Given(tuple(given), from_table) for label, given, from_table in rows}


def update_lineages(db: DuckDBPyConnection, new: Mapping[str, Given]) -> int:
    """Store these lineages and complete all of them, for the views. Count the labels that changed.

    Call it whenever the labels in use change: it also forgets those that no spectrum has.
    """
    before = load_given_lineages(db)
    given = {**before, **{label: each for label, each in new.items() if each.lineage}}
    rows = []
    changed = 0
    for label, lineage in _completed(db, given).items():
        changed += given.get(label) != before.get(label)
        own = given.get(label, Given((), from_table=False))
        if lineage:
            rows.append((label, list(own.lineage), own.from_table, list(lineage)))
    bulk.clear(db, "lineages")
    bulk.insert_rows(db, "lineages", ("label", "given", "from_table", "lineage"), rows)
    return changed


def _completed(db: DuckDBPyConnection, given: Mapping[str, Given]) -> dict[str, Lineage]:
    lineages = {label: each.lineage for label, each in given.items()}
    return complete_lineages(labels_in_use(db), lineages)
