"""Stored clusters, with their consensus spectra."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection

from speclib.schema import bulk
from speclib.similarity.entries import Entries
from speclib.spectra.peaklists import PeakLists


class Clusters(NamedTuple):
    ids: np.ndarray
    consensus: Entries
    rank: np.ndarray  # for each consensus peak
    label: list[str | None]
    is_noise: np.ndarray
    calibrated: np.ndarray  # whether any member is


class ClusterNames(NamedTuple):
    """What the clusters are called, in the order of their ids."""

    label: list[str | None]  # the user's label, or else the accession of its protein
    description: list[str | None]  # of its protein


def clear_clusters(db: DuckDBPyConnection) -> None:
    """Delete all clusters, with their members and what was identified in them."""
    bulk.clear(db, "clusters", "members", "identifications", "peptides")


def drop_clusters(db: DuckDBPyConnection, ids: np.ndarray) -> None:
    """Delete these clusters and what was identified in them. The rows of members stay."""
    for table in ("clusters", "identifications", "peptides"):
        bulk.delete(db, table, "cluster_id", ids)


def add_clusters(db: DuckDBPyConnection, clusters: Clusters) -> None:
    entries = clusters.consensus
    peaks = entries.peaks
    for_each_peak = {
        "mz": peaks.mz,
        "mz_sd": entries.mz_sd,
        "intensity": peaks.intensity,
        "spectra": entries.count,
        "rank": clusters.rank,
    }
    columns = {
        "cluster_id": clusters.ids,
        "size": entries.size,
        "label": clusters.label,
        "is_noise": clusters.is_noise,
        "searched": np.zeros(len(clusters.ids), dtype=bool),
        "calibrated": clusters.calibrated,
        **{name: bulk.lists(peaks.offsets, values) for name, values in for_each_peak.items()},
    }
    bulk.insert(db, "clusters", columns)


def count_clusters(db: DuckDBPyConnection) -> int:
    return bulk.scalar(db, "SELECT count(*) FROM clusters")


def load_clusters(db: DuckDBPyConnection) -> Clusters:
    return clusters_of(bulk.select(db, "FROM stored_clusters ORDER BY cluster_id"))


def load_unsearched_clusters(db: DuckDBPyConnection) -> Clusters:
    """Return the clusters that PMF has not searched since their consensus was made."""
    query = "FROM stored_clusters WHERE NOT searched ORDER BY cluster_id"
    return clusters_of(bulk.select(db, query))


def load_cluster_names(db: DuckDBPyConnection) -> ClusterNames:
    query = """SELECT coalesce(label, accession) AS label, description
               FROM clusters ORDER BY cluster_id"""
    return ClusterNames(**bulk.select(db, query).to_pydict())


def clusters_of(table: pa.Table) -> Clusters:
    """Return the clusters in a table that has the columns of `stored_clusters`."""
    peaks = PeakLists(
        bulk.offsets(table["mz"]), bulk.flat(table["mz"]), bulk.flat(table["intensity"])
    )
    size = bulk.array(table["size"])
    count = bulk.flat(table["spectra"])
    votes = np.ones(len(table))
    return Clusters(
        ids=bulk.array(table["cluster_id"]),
        consensus=Entries(peaks, size, count, bulk.flat(table["mz_sd"]), votes),
        rank=bulk.flat(table["rank"]),
        label=table["label"].to_pylist(),
        is_noise=bulk.array(table["is_noise"]),
        calibrated=bulk.array(table["calibrated"]),
    )
