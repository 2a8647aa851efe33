"""What a search of a library runs against, loaded from the store."""

from typing import NamedTuple

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.schema import bulk
from speclib.schema.clusters import load_clusters
from speclib.schema.spectra import in_order, load_cleaned
from speclib.settings import Settings
from speclib.similarity.entries import Entries


class References(NamedTuple):
    entries: Entries
    ids: np.ndarray
    cluster: np.ndarray  # the cluster's id, or minus the id of a spectrum that is in none
    is_noise: np.ndarray
    name: list[str | None]
    label: list[str | None]


def consensus_references(db: DuckDBPyConnection, settings: Settings) -> References:
    clusters = load_clusters(db)
    about = bulk.select(
        db, "SELECT description, coalesce(label, accession) FROM clusters ORDER BY cluster_id"
    )
    name, label = (column.to_pylist() for column in about.columns)
    return References(
        clusters.consensus, clusters.ids, clusters.ids, clusters.is_noise, name, label
    )


def spectrum_references(db: DuckDBPyConnection, settings: Settings) -> References:
    ids, cleaned = load_cleaned(db)
    about = bulk.select(
        db,
        """SELECT spectrum_id, name, coalesce(spectra.label, peptide, accession) AS label,
               coalesce(cluster_id, -spectrum_id) AS cluster, coalesce(size, 1) AS size,
               coalesce(is_noise, false) AS is_noise, coalesce(drift_ppm, 0) AS drift
           FROM spectra LEFT JOIN clusters USING (cluster_id)""",
    )
    about = in_order(about, ids)
    peaks = cleaned.signal(settings.max_peaks).shifted(bulk.array(about["drift"]))
    return References(
        Entries.single(peaks, votes=1 / bulk.array(about["size"])),
        ids,
        bulk.array(about["cluster"]),
        bulk.array(about["is_noise"]),
        about["name"].to_pylist(),
        about["label"].to_pylist(),
    )
