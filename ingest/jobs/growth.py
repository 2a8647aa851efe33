"""Update a large library's clusters after a small change, redoing only what it touches."""

from collections import Counter

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.clustering.consensus import consensus
from speclib.clustering.refine import extend
from speclib.schema import history, members
from speclib.schema.background import load_background
from speclib.schema.clusters import Clusters, add_clusters, drop_clusters, load_clusters
from speclib.schema.gels import count_linked_spectra
from speclib.schema.imported import count_imported
from speclib.schema.members import NO_CLUSTER
from speclib.schema.spectra import count_spectra, load_cleaned_sample, load_labels
from speclib.settings import Settings

MIN_SPECTRA = 10_000  # a smaller library is built again in seconds
MIN_SPECTRA_TO_SHRINK = 2000  # the same after a removal, which has no new spectra to learn from
# The share of spectra that may change after a whole run. It bounds how far a grown library can
# differ from one that is built afresh.
MAX_GROWTH = 0.2
_STILL_COMMON = 0.6  # of the share of the spectra in which some noise was found
_CHECKED = 20_000  # spectra in which that share is counted again


def sizes(db: DuckDBPyConnection) -> dict[str, int]:
    """Return the counts that a run on the whole library records, for later runs to compare with."""
    return {
        "whole": count_spectra(db),
        "placed": count_linked_spectra(db),
        "imported": count_imported(db),
    }


def can_clean_new_only(db: DuckDBPyConnection, settings: Settings) -> bool:
    """Return whether the stored cleaning and background still hold for the stored spectra."""
    runs = history.runs_since_whole(db, "clean")
    if not _changed_little(db, runs, "clean", settings):
        return False
    return not _follows_removal(db, "clean") or _own_noise_remains(db, settings)


def can_grow_clusters(db: DuckDBPyConnection, settings: Settings) -> bool:
    """Return whether the stored clusters can be kept, and only updated."""
    runs = history.runs_since_whole(db, "cluster")
    if settings.clustering != "propagation":
        return False
    if not _changed_little(db, runs, "cluster", settings):
        return False
    whole, *later = runs
    # Clusters no longer hold if all spectra were cleaned again, or if a member has a new label.
    if any("whole" in run.counts or run.counts.get("relabelled") for run in later):
        return False
    return count_linked_spectra(db) <= (1 + MAX_GROWTH) * whole.counts["placed"]


def _changed_little(
    db: DuckDBPyConnection, runs: list[history.Record], job: str, settings: Settings
) -> bool:
    """Return whether the library is large, and much as it was at the first of these runs."""
    if not runs:
        return False
    whole, *later = runs
    changed = sum(run.counts.get("added", 0) + run.counts.get("removed", 0) for run in later)
    # What is noise on a gel depends on all of its spots, so gels are not shrunk in place as early.
    has_only_shrunk = (
        _follows_removal(db, job)
        and not any(run.counts.get("added") for run in later)
        and not whole.counts["placed"]
    )
    fewest = min(MIN_SPECTRA_TO_SHRINK, MIN_SPECTRA) if has_only_shrunk else MIN_SPECTRA
    return (
        whole.counts["whole"] >= fewest
        and whole.parameters == settings.of_job(job)
        and changed <= MAX_GROWTH * whole.counts["whole"]
        and count_imported(db) == whole.counts["imported"]
    )


def _follows_removal(db: DuckDBPyConnection, job: str) -> bool:
    records = history.last_records(db)
    return "remove" in records and records["remove"].job_id > records[job].job_id


def _own_noise_remains(db: DuckDBPyConnection, settings: Settings) -> bool:
    """Return whether each background mass and contaminant is still about as common as it was.

    One that came with the removed spectra must no longer be taken from the others, or from queries.
    """
    background = load_background(db, with_gel_noise=False)
    if not len(background.mz) and not background.families:
        return True
    _, cleaned = load_cleaned_sample(db, _CHECKED)
    mz = np.sort(settings.tolerance.scale(cleaned.calibration.apply(cleaned.read).mz))

    def count(masses: np.ndarray) -> np.ndarray:
        position = settings.tolerance.scale(masses)
        return np.searchsorted(mz, position + 1) - np.searchsorted(mz, position - 1)

    least = _STILL_COMMON * len(cleaned.read)
    return bool((count(background.mz) >= least * background.share).all()) and all(
        count(family.mz).sum() >= least * family.share * family.occurrence.sum()
        for family in background.families
    )


def grow_clusters(db: DuckDBPyConnection, settings: Settings) -> dict[str, int]:
    """Let new spectra join clusters or found new ones. Spectra that are in a cluster stay there."""
    stored = load_clusters(db)
    labels = load_labels(db)
    placed, joined = _place(db, stored, labels, settings)
    return {"spectra": placed, "redone": _redo_touched(db, stored, joined, labels, settings)}


def _place(
    db: DuckDBPyConnection, stored: Clusters, labels: dict[int, str], settings: Settings
) -> tuple[int, np.ndarray]:
    """Place new and newly labelled spectra. Return how many are new, and the clusters joined."""
    ids, cleaned = members.load_unclustered(db)
    seen = members.seen_spectra(db)
    is_new = ~np.isin(ids, seen)
    is_labelled = np.array([spectrum_id in labels for spectrum_id in ids.tolist()], dtype=bool)
    if not (is_new | is_labelled).any():
        return 0, np.array([NO_CLUSTER])
    is_imported = np.isin(stored.ids, members.imported_clusters(db))

    # Spectra without a label are placed by their peaks, but never in an imported or labelled entry.
    free = np.flatnonzero(~is_labelled)
    closed = is_imported | np.array([label is not None for label in stored.label], dtype=bool)
    joinable = stored.consensus.keep(~stored.consensus.peaks.spread(closed))
    peaks = cleaned.signal(settings.max_peaks).take(free)
    calibrated = cleaned.calibrated[free]
    found = extend(joinable, stored.is_noise, peaks, calibrated, is_new[free], len(seen), settings)
    founded = max(int(found.cluster.max(initial=-1)) + 1 - len(stored.ids), 0)
    # A spectrum that is in no cluster has -1, which picks the last value.
    all_ids = np.concatenate([stored.ids, history.new_ids(db, "cluster", founded), [NO_CLUSTER]])

    cluster_ids = np.full(len(ids), NO_CLUSTER, dtype=np.int64)
    cluster_ids[free] = all_ids[found.cluster]
    wanted = [labels[spectrum_id] for spectrum_id in ids[is_labelled].tolist()]
    cluster_ids[is_labelled] = _clusters_of_labels(db, wanted, stored, is_imported)
    drift = np.zeros(len(ids))
    drift[free] = found.drift
    members.add_members(db, ids, cluster_ids, drift)
    return int(is_new.sum()), np.unique(cluster_ids)


def _clusters_of_labels(
    db: DuckDBPyConnection, labels: list[str], stored: Clusters, is_imported: np.ndarray
) -> list[int]:
    """Return the id of the library's own cluster for each label. A new label gets a new id."""
    by_label = {stored.label[i]: int(stored.ids[i]) for i in np.flatnonzero(~is_imported)}
    for label in labels:
        if label not in by_label:
            by_label[label] = int(history.new_ids(db, "cluster", 1)[0])
    return [by_label[label] for label in labels]


def _redo_touched(
    db: DuckDBPyConnection,
    stored: Clusters,
    joined: np.ndarray,
    labels: dict[int, str],
    settings: Settings,
) -> int:
    """Make the consensus of each cluster that has gained or lost members, and count them.

    A cluster that is left with one member is dissolved, unless it has a label.
    """
    touched = members.load_touched(db, joined)
    cluster_ids = touched.cluster_of_member
    member_labels = map(labels.get, touched.member_ids.tolist())
    label_of = dict(zip(cluster_ids.tolist(), member_labels, strict=True))
    size_of = Counter(cluster_ids.tolist())
    lasting = [number for number, size in size_of.items() if size > 1 or label_of[number]]
    kept = np.array(sorted(lasting), dtype=np.int64)
    stays = np.isin(cluster_ids, kept)

    cluster = np.where(stays, np.searchsorted(kept, cluster_ids), -1)
    peaks = touched.cleaned.signal(settings.max_peaks).shifted(touched.drift)
    entries, rank = consensus(peaks, cluster, settings.tolerance, settings.consensus_peaks)
    redone = Clusters(
        ids=kept,
        consensus=entries,
        rank=rank,
        label=[label_of[cluster_id] for cluster_id in kept.tolist()],
        is_noise=np.isin(kept, stored.ids[stored.is_noise]),
        calibrated=np.isin(kept, cluster_ids[touched.cleaned.calibrated]),
    )
    drop_clusters(db, touched.cluster_ids)
    add_clusters(db, redone)
    remaining = np.where(stays, cluster_ids, NO_CLUSTER)
    members.add_members(db, touched.member_ids, remaining, touched.drift)
    return len(kept)
