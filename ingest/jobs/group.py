"""The jobs that turn stored spectra into entries: cleaning, then clustering with consensus."""

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.cleaning.clean import clean
from speclib.clustering.cluster import cluster_by_label
from speclib.clustering.consensus import consensus
from speclib.schema.clusters import Clusters, save_clusters, save_members
from speclib.schema.spectra import load_cleaned, load_labels, load_peaks, save_cleaning
from speclib.settings import Settings


def clean_spectra(db: DuckDBPyConnection, settings: Settings) -> dict[str, int]:
    ids, peaks = load_peaks(db)
    cleaned = clean(peaks, settings)
    save_cleaning(db, ids, cleaned)
    return {
        "spectra": len(ids),
        "calibrated": int(cleaned.calibrated.sum()),
        "noise_peaks": int(np.count_nonzero(cleaned.noise)),
        "background_masses": len(cleaned.background.mz),
    }


def cluster_spectra(db: DuckDBPyConnection, settings: Settings) -> dict[str, int]:
    ids, cleaned = load_cleaned(db)
    peaks, calibrated = cleaned.signal(settings.max_peaks), cleaned.calibrated
    del cleaned
    labels = list(map(load_labels(db).get, ids.tolist()))
    cluster, drift, is_noise = cluster_by_label(peaks, calibrated, labels, settings)
    entries, rank = consensus(
        peaks.shifted(drift), cluster, settings.tolerance, settings.consensus_peaks
    )
    members = np.flatnonzero(cluster >= 0)
    first = members[np.unique(cluster[members], return_index=True)[1]]
    anchored = np.bincount(cluster[members], calibrated[members], minlength=len(entries)) > 0
    numbers = np.arange(len(entries)) + 1
    save_clusters(
        db, Clusters(numbers, entries, rank, [labels[i] for i in first], is_noise, anchored)
    )
    save_members(db, ids[members], numbers[cluster[members]], drift[members])
    return {"clustered": len(members), "clusters": len(entries), "noise": int(is_noise.sum())}
