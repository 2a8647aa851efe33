"""Update a large library's clusters after a small change, redoing only what it touches."""

from collections import Counter

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.clustering.consensus import consensus
from speclib.clustering.refine import extend
from speclib.schema import bulk, history
from speclib.schema.clusters import (
    Clusters,
    add_clusters,
    add_members,
    drop_clusters,
    load_clusters,
)
from speclib.schema.imported import IS_IMPORTED
from speclib.schema.spectra import in_order, load_cleaned, load_labels
from speclib.settings import Settings

MIN_SPECTRA = 10_000  # a smaller library is built again in seconds
MAX_GROWTH = 0.2  # since the last whole run, which also bounds how far the two can part

_SEEN = "spectrum_id IN (SELECT spectrum_id FROM stored_members)"
_CLUSTERED = "spectrum_id IN (SELECT spectrum_id FROM stored_members WHERE cluster_id IS NOT NULL)"


def sizes(db: DuckDBPyConnection) -> dict[str, int]:
    """What a whole run records, for `can_grow` to compare with."""
    tables = {"whole": "spectra", "placed": "spot_spectra", "imported": "imported"}
    return {name: bulk.scalar(db, f"SELECT count(*) FROM stored_{t}") for name, t in tables.items()}


def can_grow(db: DuckDBPyConnection, job: str, settings: Settings) -> bool:
    runs = history.runs_since_whole(db, job)
    if (
        not runs
        or runs[0].counts["whole"] < MIN_SPECTRA
        or runs[0].parameters != settings.of_job(job)
    ):
        return False
    then, now, own = runs[0].counts, sizes(db), job == "clean"
    changed = sum(run.counts.get("added", 0) + run.counts.get("removed", 0) for run in runs[1:])
    if changed > MAX_GROWTH * then["whole"] or now["imported"] != then["imported"]:
        return False
    stale = any("whole" in run.counts or run.counts.get("relabelled") for run in runs[1:])
    placed = now["placed"] <= (1 + MAX_GROWTH) * then["placed"]
    return own or (
        not stale and placed and settings.clustering == "propagation" and not settings.is_tandem
    )


def grow_clusters(db: DuckDBPyConnection, settings: Settings) -> dict[str, int]:
    """New spectra join clusters or found new ones. Spectra that are in a cluster stay there."""
    stored, labels = load_clusters(db), load_labels(db)
    ids, cleaned = load_cleaned(db, f"NOT {_CLUSTERED}")
    seen = bulk.array(bulk.select(db, f"SELECT spectrum_id FROM stored_spectra WHERE {_SEEN}")[0])
    free = np.flatnonzero([number not in labels for number in ids.tolist()])
    peaks = cleaned.signal(settings.max_peaks).take(free)
    imported = np.isin(
        stored.ids, _ids(db, f"SELECT cluster_id FROM stored_members WHERE {IS_IMPORTED}")
    )
    closed = imported | np.array([label is not None for label in stored.label], dtype=bool)
    found = extend(
        stored.consensus.keep(~stored.consensus.peaks.spread(closed)), stored.is_noise, peaks,
        cleaned.calibrated[free], ~np.isin(ids[free], seen), len(seen), settings,
    )  # fmt: skip
    founded = int(found.cluster.max(initial=-1) + 1 - len(stored.ids))
    numbers = np.concatenate([stored.ids, history.new_ids(db, "cluster", max(founded, 0)), [0]])
    cluster, drift = np.zeros(len(ids), dtype=np.int64), np.zeros(len(ids))
    cluster[free], drift[free] = numbers[found.cluster], found.drift
    own = zip(stored.label, stored.ids.tolist(), imported, strict=True)
    by_label = {label: number for label, number, foreign in own if not foreign}
    for place in np.setdiff1d(np.arange(len(ids)), free):
        label = labels[int(ids[place])]
        cluster[place] = by_label[label] = (
            by_label.get(label) or history.new_ids(db, "cluster", 1)[0]
        )
    add_members(db, ids, cluster, drift)
    redone = _redo_touched(db, stored, np.unique(cluster), labels, settings)
    return {"spectra": len(ids) - int(np.isin(ids, seen).sum()), "redone": redone}


def _ids(db: DuckDBPyConnection, query: str) -> np.ndarray:
    return np.array([row[0] for row in db.execute(query).fetchall()], dtype=np.int64)


def _redo_touched(
    db: DuckDBPyConnection,
    stored: Clusters,
    joined: np.ndarray,
    labels: dict[int, str],
    settings: Settings,
) -> int:
    """The consensus of each cluster that has gained or lost members."""
    db.execute(
        f"""CREATE OR REPLACE TEMP TABLE touched AS SELECT cluster_id FROM stored_clusters
            FULL JOIN (SELECT cluster_id, count(*) AS members, bool_or({IS_IMPORTED}) AS imported
                       FROM stored_members WHERE cluster_id IS NOT NULL GROUP BY ALL)
            USING (cluster_id)
            WHERE members IS DISTINCT FROM size AND imported IS NOT TRUE
                OR cluster_id IN (SELECT unnest(?))""",
        [joined.tolist()],
    )
    ids, cleaned = load_cleaned(
        db,
        "spectrum_id IN (SELECT spectrum_id FROM stored_members JOIN touched USING (cluster_id))",
    )
    members = in_order(bulk.select(db, "FROM stored_members JOIN touched USING (cluster_id)"), ids)
    number, drift = bulk.array(members["cluster_id"]), bulk.array(members["drift"])
    label = dict(zip(number.tolist(), map(labels.get, ids.tolist()), strict=True))
    kept = np.array(
        sorted(n for n, size in Counter(number.tolist()).items() if size > 1 or label[n]), np.int64
    )
    cluster = np.where(np.isin(number, kept), np.searchsorted(kept, number), -1)
    peaks = cleaned.signal(settings.max_peaks).shifted(drift)
    entries, rank = consensus(peaks, cluster, settings.tolerance, settings.consensus_peaks)
    anchored = np.isin(kept, number[cleaned.calibrated])
    drop_clusters(db, _ids(db, "FROM touched"))
    is_noise = np.isin(kept, stored.ids[stored.is_noise])
    add_clusters(db, Clusters(kept, entries, rank, [label[n] for n in kept], is_noise, anchored))
    add_members(db, ids, number * (cluster >= 0), drift * (cluster >= 0))
    return len(kept)
