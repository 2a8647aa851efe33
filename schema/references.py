"""What a search of a library runs against: its consensus spectra, or its single spectra."""

from typing import NamedTuple

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.schema import bulk
from speclib.schema.clusters import load_cluster_names, load_clusters
from speclib.schema.spectra import in_order, load_cleaned
from speclib.settings import Settings
from speclib.similarity.entries import Entries


class References(NamedTuple):
    """The entries that queries are compared with. Each other field has a value for each entry."""

    entries: Entries
    ids: np.ndarray
    cluster: np.ndarray  # the cluster's id, or minus the id of a spectrum that is in none
    is_noise: np.ndarray
    name: list[str | None]
    label: list[str | None]


def consensus_references(db: DuckDBPyConnection, settings: Settings) -> References:
    """Return an entry for each cluster."""
    clusters = load_clusters(db)
    names = load_cluster_names(db)
    return References(
        entries=clusters.consensus,
        ids=clusters.ids,
        cluster=clusters.ids,
        is_noise=clusters.is_noise,
        name=names.description,
        label=names.label,
    )


def spectrum_references(db: DuckDBPyConnection, settings: Settings) -> References:
    """Return an entry for each spectrum but the poor. The members of a cluster share one vote."""
    ids, cleaned = load_cleaned(db, "poor IS NULL")
    query = """SELECT spectrum_id, name, coalesce(spectra.label, peptide, accession) AS label,
                   coalesce(cluster_id, -spectrum_id) AS cluster, coalesce(size, 1) AS size,
                   coalesce(is_noise, false) AS is_noise, coalesce(drift_ppm, 0) AS drift
               FROM spectra LEFT JOIN clusters USING (cluster_id)"""
    table = in_order(bulk.select(db, query), ids)
    peaks = cleaned.signal(settings.max_peaks).shifted(bulk.array(table["drift"]))
    return References(
        entries=Entries.single(peaks, votes=1 / bulk.array(table["size"])),
        ids=ids,
        cluster=bulk.array(table["cluster"]),
        is_noise=bulk.array(table["is_noise"]),
        name=table["name"].to_pylist(),
        label=table["label"].to_pylist(),
    )
