"""Entries that were exported from a library, and have come back as spectra."""

from collections.abc import Sequence
from typing import Any

from duckdb import DuckDBPyConnection

from speclib.schema import bulk
from speclib.schema.clusters import Clusters, clusters_of
from speclib.spectra.spectrum import Consensus

IS_IMPORTED = "spectrum_id IN (SELECT spectrum_id FROM stored_imported)"


def add_imported(db: DuckDBPyConnection, entries: Sequence[tuple[int, Consensus]]) -> None:
    """Store the consensus behind each of these spectra, which are given by id."""
    columns: dict[str, list[Any]] = {
        "spectrum_id": [spectrum_id for spectrum_id, _ in entries],
        "spectra": [entry.count for _, entry in entries],
    }
    for name in ("size", "is_noise", "calibrated", "mz_sd", "rank"):
        columns[name] = [getattr(entry, name) for _, entry in entries]
    bulk.insert(db, "imported", columns)


def count_imported(db: DuckDBPyConnection) -> int:
    return bulk.scalar(db, "SELECT count(*) FROM stored_imported")


def load_imported(db: DuckDBPyConnection) -> Clusters:
    """Return the imported entries as clusters, whose ids are those of their spectra."""
    query = """SELECT spectrum_id AS cluster_id, imported.* EXCLUDE (spectrum_id), mz, label,
                   coalesce(intensity, list_resize([]::DOUBLE[], len(mz), 1)) AS intensity
               FROM stored_imported imported JOIN stored_spectra USING (spectrum_id)
               LEFT JOIN stored_labels USING (spectrum_id) ORDER BY spectrum_id"""
    return clusters_of(bulk.select(db, query))
