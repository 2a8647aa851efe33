"""Entries that were exported from a library, and have come back as spectra."""

from collections.abc import Sequence

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.cleaning.background import Background
from speclib.schema import bulk
from speclib.schema.clusters import Clusters, clusters_of
from speclib.spectra.spectrum import Consensus

IS_IMPORTED = "spectrum_id IN (SELECT spectrum_id FROM stored_imported)"


def add_imported(db: DuckDBPyConnection, entries: Sequence[tuple[int, Consensus]]) -> None:
    columns = {
        "spectrum_id": [number for number, _ in entries],
        "spectra": [entry.count for _, entry in entries],
    }
    names = ("size", "is_noise", "calibrated", "mz_sd", "rank")
    bulk.insert(db, "imported", columns | {n: [getattr(e, n) for _, e in entries] for n in names})


def load_imported(db: DuckDBPyConnection) -> Clusters:
    """As clusters, but with the ids of their spectra."""
    query = """SELECT spectrum_id AS cluster_id, imported.* EXCLUDE (spectrum_id), mz, label,
                   coalesce(intensity, list_resize([]::DOUBLE[], len(mz), 1)) AS intensity
               FROM stored_imported imported JOIN stored_spectra USING (spectrum_id)
               LEFT JOIN stored_labels USING (spectrum_id) ORDER BY spectrum_id"""
    return clusters_of(bulk.select(db, query))


def add_imported_background(db: DuckDBPyConnection, background: Background) -> None:
    bulk.insert(db, "imported_background", background._asdict())


def with_imported_background(db: DuckDBPyConnection, own: Background) -> Background:
    table = bulk.select(db, "FROM stored_imported_background")
    mz, first = np.unique(np.append(own.mz, bulk.array(table["mz"])), return_index=True)
    return Background(mz, np.append(own.share, bulk.array(table["share"]))[first])
