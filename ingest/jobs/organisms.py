"""How the cluster job groups the spectra of related organisms."""

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.cleaning.clean import Cleaned
from speclib.cleaning.noise import Noise
from speclib.clustering.consensus import consensus
from speclib.ingest.jobs.fingerprints import group_fingerprints
from speclib.ingest.jobs.kind import Grouping
from speclib.schema.gels import clear_gel_noise, load_places
from speclib.schema.samples import load_provenance
from speclib.schema.spectra import add_cleaning, load_own_cleaned
from speclib.settings import Settings
from speclib.spectra.peaklists import PeakLists
from speclib.taxa.bundles import Space, align_within
from speclib.taxa.dereplication import dereplicate, number_samples


def group_organisms(db: DuckDBPyConnection, ids: np.ndarray, settings: Settings) -> Grouping:
    """Group the spectra by label, and dereplicate those without one.

    The spots of a gel hold proteins, so a library with any is grouped as proteins are.
    """
    on_gels = not np.isnan(load_places(db, ids)).all()
    if settings.clustering != "propagation" or on_gels or not len(ids):
        return group_fingerprints(db, ids, settings)
    _, cleaned = load_own_cleaned(db)
    _forget_gel_noise(db, ids, cleaned)
    labels, samples, _ = load_provenance(db, ids)
    peaks = cleaned.signal(settings.max_peaks)
    space = Space.of(peaks, settings.tolerance, settings.max_drift)

    names = sorted({label for label in labels if label is not None})
    number = {label: i for i, label in enumerate(names)}
    cluster = np.array([-1 if label is None else number[label] for label in labels])
    unlabelled = np.flatnonzero((cluster < 0) & (peaks.sizes >= settings.min_matches))
    sample = number_samples([samples[i] for i in unlabelled])
    chosen = peaks if len(unlabelled) == len(peaks) else peaks.take(unlabelled)
    cluster[unlabelled] = len(names) + dereplicate(chosen, sample, space)

    drift = _drift(peaks, cluster, cleaned.calibrated, space)
    entries, rank = consensus(
        peaks.shifted(drift), cluster, settings.tolerance, settings.consensus_peaks
    )
    return Grouping(cluster, drift, labels, entries, rank, np.zeros(len(entries), dtype=bool))


def _forget_gel_noise(db: DuckDBPyConnection, ids: np.ndarray, cleaned: Cleaned) -> None:
    """Give back the peaks that were noise on gels which have since been removed."""
    clear_gel_noise(db)
    marked = cleaned.noise == Noise.GEL
    if marked.any():
        cleaned.noise[marked] = Noise.NONE
        add_cleaning(db, ids, cleaned)


def _drift(
    peaks: PeakLists, cluster: np.ndarray, calibrated: np.ndarray, space: Space
) -> np.ndarray:
    """Return the ppm that align each spectrum with its cluster. Calibrated spectra stay put."""
    group = number_samples([None if number < 0 else number for number in cluster.tolist()])
    ppm = align_within(peaks, group, space).ppm
    offset = np.bincount(group, ppm * calibrated) / np.bincount(group, calibrated).clip(1)
    return np.where(calibrated, 0, ppm - offset[group])
