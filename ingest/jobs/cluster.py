"""The jobs that turn stored spectra into entries: cleaning, then clustering with consensus."""

import itertools
import logging
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.cleaning.clean import Cleaned, clean, own_background
from speclib.cleaning.noise import Noise
from speclib.clustering.cluster import cluster_by_label, inherited
from speclib.clustering.consensus import consensus
from speclib.clustering.refine import Clustering
from speclib.ingest.jobs.growth import can_grow, grow_clusters, sizes
from speclib.ingest.jobs.tandem import cluster_by_ion
from speclib.schema import bulk, history
from speclib.schema.clusters import Clusters, add_clusters, add_members
from speclib.schema.gels import load_places
from speclib.schema.imported import IS_IMPORTED, load_imported, with_imported_background
from speclib.schema.spectra import (
    add_cleaning,
    in_order,
    load_background,
    load_cleaned,
    load_labels,
    load_peaks,
)
from speclib.settings import Settings
from speclib.similarity.entries import Entries

if TYPE_CHECKING:
    from speclib.gels.spread import GelNoise

log = logging.getLogger("speclib")


def clean_spectra(db: DuckDBPyConnection, settings: Settings) -> dict[str, int]:
    if can_grow(db, "clean", settings):
        ids, peaks = load_peaks(db, "spectrum_id NOT IN (SELECT spectrum_id FROM stored_cleaning)")
        add_cleaning(db, ids, clean(peaks, settings, load_background(db)))
        return {"spectra": len(ids)}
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
    } | sizes(db)


def cluster_spectra(db: DuckDBPyConnection, settings: Settings) -> dict[str, int]:
    bulk.clear(db, "spot_map", "fragments")
    if can_grow(db, "cluster", settings):
        return grow_clusters(db, settings)
    imported = load_imported(db)
    ids, cleaned = load_cleaned(db, f"NOT {IS_IMPORTED}")
    if settings.is_tandem:
        cluster, labels = cluster_by_ion(
            db, ids, peaks := cleaned.signal(settings.max_peaks), settings
        )
        entries, rank = consensus(peaks, cluster, settings.tolerance, settings.consensus_peaks)
        drift, is_noise = np.zeros(len(ids)), np.zeros(len(entries), dtype=bool)
    else:
        labels = list(map(load_labels(db).get, ids.tolist()))
        (cluster, drift, is_noise), entries, rank = _cluster_until_quiet(
            db, ids, cleaned, labels, settings
        )
    theirs, numbers = (
        _numbers(db, imported.ids, np.arange(len(imported.ids))),
        _numbers(db, ids, cluster),
    )
    members = np.flatnonzero(cluster >= 0)
    first = members[np.unique(cluster[members], return_index=True)[1]]
    anchored = (
        np.bincount(cluster[members], cleaned.calibrated[members], minlength=len(entries)) > 0
    )
    bulk.clear(db, "clusters", "members", "identifications", "peptides")
    add_clusters(db, imported._replace(ids=theirs))
    add_members(db, imported.ids, theirs, np.zeros(len(theirs)))
    add_clusters(
        db, Clusters(numbers, entries, rank, [labels[i] for i in first], is_noise, anchored)
    )
    add_members(db, ids, np.append(numbers, 0)[cluster], drift)
    return {
        "clustered": len(members),
        "clusters": len(entries),
        "noise": int(is_noise.sum()),
    } | sizes(db)


def _numbers(db: DuckDBPyConnection, ids: np.ndarray, cluster: np.ndarray) -> np.ndarray:
    query = """SELECT spectrum_id, coalesce(cluster_id, 0) AS earlier
               FROM stored_spectra LEFT JOIN stored_members USING (spectrum_id)"""
    numbers = inherited(cluster, bulk.array(in_order(bulk.select(db, query), ids)["earlier"]))
    numbers[numbers == 0] = history.new_ids(db, "cluster", int((numbers == 0).sum()))
    return numbers


def _cluster_until_quiet(
    db: DuckDBPyConnection,
    ids: np.ndarray,
    cleaned: Cleaned,
    labels: list[str | None],
    settings: Settings,
) -> tuple[Clustering, Entries, np.ndarray]:
    """Remove the main peaks of clusters that are spread over the gel, until there are none."""
    places, marked = load_places(db, ids), cleaned.noise == Noise.GEL
    places[
        np.array([label is not None or "gel" not in settings.remove for label in labels], bool)
    ] = np.nan
    cleaned.noise[marked] = Noise.NONE
    bulk.clear(db, "gel_noise")
    for number in itertools.count(1):
        peaks = cleaned.signal(settings.max_peaks)
        found = cluster_by_label(peaks, cleaned.calibrated, labels, settings)
        entries, rank = consensus(
            peaks.shifted(found.drift), found.cluster, settings.tolerance, settings.consensus_peaks
        )
        if np.isnan(places).all():
            break
        from speclib.gels.spread import gel_noise  # scipy.spatial is slow to import

        noise = gel_noise(found.cluster, places, entries, found.is_noise)
        if not _remove(db, cleaned, noise, number, settings):
            break
    if (marked != (cleaned.noise == Noise.GEL)).any():
        add_cleaning(db, ids, cleaned)
    return found, entries, rank


def _remove(
    db: DuckDBPyConnection,
    cleaned: Cleaned,
    noise: list["GelNoise"],
    number: int,
    settings: Settings,
) -> bool:
    mz, rows = cleaned.calibration.apply(cleaned.read).mz, []
    for mass, spots, spread in noise:
        hit = (np.abs(mz - mass) <= settings.tolerance.width(np.array(mass))) & (cleaned.noise == 0)
        cleaned.noise[hit] = Noise.GEL
        if hit.any():
            rows.append((mass, number, spots, spread, hit.sum() / len(cleaned.read)))
    bulk.insert_rows(db, "gel_noise", ("mz", "round", "spots", "spread", "share"), rows)
    for (spots, spread), same in itertools.groupby(rows, lambda row: row[2:4]):
        masses = ", ".join(f"{row[0]:.2f}" for row in same)
        log.warning(
            "Removed m/z %s: their cluster's %d spots cover %.0f%% of the gel.",
            masses,
            spots,
            100 * spread,
        )
    return bool(rows)
