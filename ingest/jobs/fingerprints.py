"""How the cluster job groups protein fingerprints, removing noise that is spread over a gel."""

import itertools
import logging
from typing import TYPE_CHECKING

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.cleaning.noise import Noise
from speclib.clustering.cluster import cluster_by_label
from speclib.clustering.consensus import consensus
from speclib.ingest.jobs.kind import Grouping
from speclib.schema.gels import GelNoiseMass, add_gel_noise, clear_gel_noise, load_places
from speclib.schema.spectra import (
    add_cleaning,
    load_labels,
    load_own_calibrated,
    load_own_cleaned,
    load_signal,
    load_with_noise,
)
from speclib.settings import Settings

# The code for gels needs scipy.spatial, which is slow to import, so it is loaded only for gels.
if TYPE_CHECKING:
    from speclib.gels.spread import GelNoise

log = logging.getLogger("speclib")


def group_fingerprints(db: DuckDBPyConnection, ids: np.ndarray, settings: Settings) -> Grouping:
    """Group the spectra by label, and those without one by their peaks.

    A cluster that is spread over the gel is no protein (Monigatti 2005, section 5.7.2). Its main
    peaks are marked as noise, and clustering is repeated until no such one is left.
    """
    label_of = load_labels(db)
    labels = [label_of.get(spectrum_id) for spectrum_id in ids.tolist()]
    places = load_places(db, ids)
    exempt = [label is not None or "gel" not in settings.remove for label in labels]
    places[np.array(exempt, dtype=bool)] = np.nan

    _unmark_noise(db)
    for round_number in itertools.count(1):
        grouping = _group(db, labels, settings)
        removed = _mark_noise(db, _gel_noise(grouping, places), round_number, settings)
        if not removed:
            break
        add_gel_noise(db, removed)
        _warn_of_removal(removed)
    return grouping


def _group(db: DuckDBPyConnection, labels: list[str | None], settings: Settings) -> Grouping:
    _, calibrated = load_own_calibrated(db)
    peaks = load_signal(db, settings.max_peaks)
    found = cluster_by_label(peaks, calibrated, labels, settings)
    entries, rank = consensus(
        peaks, found.cluster, settings.tolerance, settings.consensus_peaks, found.drift
    )
    return Grouping(found.cluster, found.drift, labels, entries, rank, found.is_noise)


def _unmark_noise(db: DuckDBPyConnection) -> None:
    """Give back the peaks that an earlier run found to be spread over a gel."""
    clear_gel_noise(db)
    ids, cleaned = load_with_noise(db, Noise.GEL)
    if len(ids):
        cleaned.noise[cleaned.noise == Noise.GEL] = Noise.NONE
        add_cleaning(db, ids, cleaned)


def _gel_noise(grouping: Grouping, places: np.ndarray) -> list["GelNoise"]:
    if np.isnan(places).all():
        return []
    from speclib.gels.spread import gel_noise

    return gel_noise(grouping.cluster, places, grouping.consensus, grouping.is_noise)


def _mark_noise(
    db: DuckDBPyConnection, masses: list["GelNoise"], round_number: int, settings: Settings
) -> list[GelNoiseMass]:
    """Mark the peaks at these masses as noise, and return the masses that had any."""
    if not masses:
        return []
    ids, cleaned = load_own_cleaned(db)
    mz = cleaned.calibration.apply(cleaned.read).mz
    removed = []
    for mass in masses:
        near = np.abs(mz - mass.mz) <= settings.tolerance.width(np.array(mass.mz))
        marked = near & (cleaned.noise == Noise.NONE)
        cleaned.noise[marked] = Noise.GEL
        if marked.any():
            share = marked.sum() / len(cleaned.read)
            removed.append(GelNoiseMass(mass.mz, round_number, mass.spots, mass.spread, share))
    add_cleaning(db, ids, cleaned)
    return removed


def _warn_of_removal(removed: list[GelNoiseMass]) -> None:
    """Give one warning for the masses of each cluster."""
    by_cluster = itertools.groupby(removed, lambda mass: (mass.spots, mass.spread))
    for (spots, spread), masses in by_cluster:
        log.warning(
            "Removed m/z %s: their cluster's %d spots cover %.0f%% of the gel.",
            ", ".join(f"{mass.mz:.2f}" for mass in masses),
            spots,
            100 * spread,
        )
