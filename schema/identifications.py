"""The proteins and peptides that were identified in the consensus spectra."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from duckdb import DuckDBPyConnection

from speclib.schema import bulk


class Identification(NamedTuple):
    """A row of the `identifications` view."""

    cluster_id: int
    rank: int
    accession: str
    description: str
    protein_group: str
    score: float
    expect: float
    matched_peaks: int
    coverage: float


def add_identifications(db: DuckDBPyConnection, rows: Iterable[Identification]) -> None:
    bulk.insert_rows(db, "identifications", Identification._fields, rows)


def add_peptides(db: DuckDBPyConnection, columns: Mapping[str, Any]) -> None:
    """Add rows to the `peptides` view, given as whole columns under their names."""
    bulk.insert(db, "peptides", columns)


def clear_identifications(db: DuckDBPyConnection) -> None:
    """Forget all proteins and peptides, so that every cluster is searched again."""
    bulk.clear(db, "identifications", "peptides")
    db.execute("UPDATE stored_clusters SET searched = false")


def mark_all_searched(db: DuckDBPyConnection) -> None:
    db.execute("UPDATE stored_clusters SET searched = true WHERE NOT searched")
