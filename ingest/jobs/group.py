"""The jobs that turn stored spectra into entries: cleaning, then clustering with consensus."""

from dataclasses import replace

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.cleaning.clean import clean, own_background
from speclib.clustering.cluster import cluster_by_label
from speclib.clustering.consensus import consensus
from speclib.schema import bulk
from speclib.schema.clusters import Clusters, add_clusters, add_members, clear_clusters
from speclib.schema.imported import IS_IMPORTED, load_imported, with_imported_background
from speclib.schema.spectra import add_cleaning, load_cleaned, load_labels, load_peaks
from speclib.settings import Settings


def clean_spectra(db: DuckDBPyConnection, settings: Settings) -> dict[str, int]:
    bulk.clear(db, "cleaning", "background")
    ids, peaks = load_peaks(db, f"NOT {IS_IMPORTED}")
    cleaned = clean(peaks, settings, with_imported_background(db, own_background(peaks, settings)))
    add_cleaning(db, ids, cleaned)
    bulk.insert(db, "background", cleaned.background._asdict())
    # Another library's entries are clean already.
    imported_ids, imported = load_peaks(db, IS_IMPORTED)
    add_cleaning(db, imported_ids, clean(imported, replace(settings, calibrants=(), remove=())))
    return {
        "spectra": len(ids),
        "calibrated": int(cleaned.calibrated.sum()),
        "noise_peaks": int(np.count_nonzero(cleaned.noise)),
        "background_masses": len(cleaned.background.mz),
    }


def cluster_spectra(db: DuckDBPyConnection, settings: Settings) -> dict[str, int]:
    clear_clusters(db)
    imported = load_imported(db)
    taken = len(imported.ids)
    add_clusters(db, imported._replace(ids=np.arange(taken) + 1))
    add_members(db, imported.ids, np.arange(taken) + 1, np.zeros(taken))

    ids, cleaned = load_cleaned(db, f"NOT {IS_IMPORTED}")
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
    numbers = np.arange(len(entries)) + taken + 1
    add_clusters(
        db, Clusters(numbers, entries, rank, [labels[i] for i in first], is_noise, anchored)
    )
    add_members(db, ids[members], numbers[cluster[members]], drift[members])
    return {"clustered": len(members), "clusters": len(entries), "noise": int(is_noise.sum())}
