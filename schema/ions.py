"""The precursors and the annotated fragments of an MS/MS library."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.schema import bulk
from speclib.schema.spectra import in_order


class Ion(NamedTuple):
    """The precursor of a cluster."""

    precursor_mz: float | None = None
    charge: int | None = None
    retention_time: float | None = None


class StoredPrecursors(NamedTuple):
    """Precursors in the order of their ids. An m/z or charge that is not known is 0."""

    ids: np.ndarray
    mz: np.ndarray
    charge: np.ndarray


class Fragment(NamedTuple):
    """A row of the `fragments` view."""

    cluster_id: int
    mz: float
    ion_mz: float
    series: str
    number: int
    charge: int


def load_ions(db: DuckDBPyConnection) -> dict[int, Ion]:
    """Return the precursor of each cluster that has one, by the cluster's id."""
    rows = db.execute(f"SELECT cluster_id, {', '.join(Ion._fields)} FROM ions").fetchall()
    return {cluster_id: Ion(*fields) for cluster_id, *fields in rows}


def cluster_precursors(db: DuckDBPyConnection) -> StoredPrecursors:
    return _precursors(db, "ions", "cluster_id")


def spectrum_precursors(db: DuckDBPyConnection) -> StoredPrecursors:
    return _precursors(db, "spectra", "spectrum_id")


def _precursors(db: DuckDBPyConnection, view: str, key: str) -> StoredPrecursors:
    query = f"""SELECT {key}, coalesce(precursor_mz, 0), coalesce(charge, 0)::BIGINT
                FROM {view} ORDER BY 1"""
    return StoredPrecursors(*map(bulk.array, bulk.select(db, query).columns))


def load_labelled_precursors(
    db: DuckDBPyConnection, ids: np.ndarray
) -> tuple[np.ndarray, np.ndarray, list[str | None]]:
    """Return each of these spectra's precursor m/z, its charge, and its label or else peptide."""
    query = """SELECT spectrum_id, coalesce(precursor_mz, 0) AS mz, coalesce(charge, 0) AS charge,
                   coalesce(label, peptide) AS label FROM spectra"""
    table = in_order(bulk.select(db, query), ids)
    return bulk.array(table["mz"]), bulk.array(table["charge"]), table["label"].to_pylist()


def clear_fragments(db: DuckDBPyConnection) -> None:
    bulk.clear(db, "fragments")


def save_fragments(db: DuckDBPyConnection, fragments: Iterable[Fragment]) -> None:
    clear_fragments(db)
    bulk.insert_rows(db, "fragments", Fragment._fields, fragments)
