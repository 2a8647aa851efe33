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


def clear_clusters(db: DuckDBPyConnection) -> None:
    bulk.clear(db, "clusters", "members", "identifications", "peptides")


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
        "calibrated": clusters.calibrated,
        **{name: bulk.lists(peaks.offsets, values) for name, values in for_each_peak.items()},
    }
    bulk.insert(db, "clusters", columns)


def add_members(
    db: DuckDBPyConnection, spectrum_ids: np.ndarray, cluster_ids: np.ndarray, drift: np.ndarray
) -> None:
    columns = {"spectrum_id": spectrum_ids, "cluster_id": cluster_ids, "drift": drift}
    bulk.insert(db, "members", columns)


def load_clusters(db: DuckDBPyConnection) -> Clusters:
    return clusters_of(bulk.select(db, "FROM stored_clusters ORDER BY cluster_id"))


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
