"""Where spectra come from: their samples, their labels' lineages, and what else a table says."""

from typing import NamedTuple

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.schema import bulk
from speclib.schema.spectra import in_order
from speclib.taxa.lineages import Lineage, complete_lineages


class Provenance(NamedTuple):
    """Lists with an item for each spectrum."""

    label: list[str | None]
    sample: list[str | None]
    poor: list[str | None]  # why the spectrum is too bad to use


def load_provenance(db: DuckDBPyConnection, ids: np.ndarray) -> Provenance:
    """Return the label, sample and quality of these spectra, in the order of `ids`."""
    query = """SELECT spectrum_id, label, poor,
                   coalesce(stored_samples.sample, stored_spectra.sample) AS sample
               FROM stored_spectra LEFT JOIN stored_labels USING (spectrum_id)
               LEFT JOIN stored_samples USING (spectrum_id)"""
    table = in_order(bulk.select(db, query), ids)
    return Provenance(*(table[name].to_pylist() for name in Provenance._fields))


def load_lineages(db: DuckDBPyConnection) -> dict[str, Lineage]:
    """Return the ancestors of every label in use, highest first."""
    return complete_lineages(labels_in_use(db), load_given_lineages(db))


def labels_in_use(db: DuckDBPyConnection) -> list[str]:
    return bulk.values(db, "SELECT DISTINCT label FROM stored_labels ORDER BY label")


def load_given_lineages(db: DuckDBPyConnection) -> dict[str, Lineage]:
    """Return only the lineages that a table, a taxonomy or an exported entry gave."""
    rows = db.execute("SELECT label, given FROM stored_lineages WHERE given != []").fetchall()
    return {label: tuple(given) for label, given in rows}
