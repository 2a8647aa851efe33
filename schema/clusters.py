"""Stored clusters, with their members and consensus spectra."""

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


def drop_clusters(db: DuckDBPyConnection, ids: np.ndarray) -> None:
    for table in ("clusters", "identifications", "peptides"):
        bulk.delete(db, table, "cluster_id", ids)


def add_clusters(db: DuckDBPyConnection, clusters: Clusters) -> None:
    entries, peaks = clusters.consensus, clusters.consensus.peaks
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


def add_members(
    db: DuckDBPyConnection, spectrum_ids: np.ndarray, cluster_ids: np.ndarray, drift: np.ndarray
) -> None:
    """0 stands for no cluster."""
    bulk.delete(db, "members", "spectrum_id", spectrum_ids)
    alone = cluster_ids == 0
    columns = {
        "cluster_id": pa.array(cluster_ids, mask=alone),
        "drift": pa.array(drift, mask=alone),
    }
    bulk.insert(db, "members", {"spectrum_id": spectrum_ids} | columns)


def load_clusters(db: DuckDBPyConnection, which: str = "true") -> Clusters:
    return clusters_of(bulk.select(db, f"FROM stored_clusters WHERE {which} ORDER BY cluster_id"))


def clusters_of(table: pa.Table) -> Clusters:
    mz, mz_sd, intensity, count, rank = (
        bulk.flat(table[name]) for name in ("mz", "mz_sd", "intensity", "spectra", "rank")
    )
    ids, size, is_noise, calibrated = (
        bulk.array(table[name]) for name in ("cluster_id", "size", "is_noise", "calibrated")
    )
    peaks = PeakLists(bulk.offsets(table["mz"]), mz, intensity)
    consensus = Entries(peaks, size, count, mz_sd, np.ones(len(ids)))
    return Clusters(ids, consensus, rank, table["label"].to_pylist(), is_noise, calibrated)
