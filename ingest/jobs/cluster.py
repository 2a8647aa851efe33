"""The cluster job: group the cleaned spectra, and store each group with its consensus."""

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.clustering.cluster import inherited
from speclib.ingest.jobs import growth
from speclib.ingest.jobs.kind import BuildKind, Grouping
from speclib.ingest.jobs.quality import warn_of_lost_labels
from speclib.schema import history
from speclib.schema.clusters import Clusters, add_clusters, clear_clusters
from speclib.schema.gels import clear_spot_map
from speclib.schema.imported import load_imported
from speclib.schema.ions import clear_fragments
from speclib.schema.members import NO_CLUSTER, add_members, load_cluster_ids
from speclib.schema.spectra import load_own_calibrated
from speclib.schema.taxa import clear_taxa
from speclib.settings import Settings


def cluster_spectra(db: DuckDBPyConnection, settings: Settings, kind: BuildKind) -> dict[str, int]:
    """Cluster all spectra or, after a small change to a large library, grow its clusters.

    Poor spectra take no part.
    """
    warn_of_lost_labels(db)
    clear_spot_map(db)
    clear_fragments(db)
    clear_taxa(db)
    if kind.grows_in_place and growth.can_grow_clusters(db, settings):
        return growth.grow_clusters(db, settings)
    imported = load_imported(db)
    ids, calibrated = load_own_calibrated(db)
    grouping = kind.group(db, ids, settings)
    # Each imported entry is a cluster of its own.
    imported_ids = _cluster_ids(db, imported.ids, np.arange(len(imported.ids)))
    cluster_ids = _cluster_ids(db, ids, grouping.cluster)

    clear_clusters(db)
    add_clusters(db, imported._replace(ids=imported_ids))
    add_members(db, imported.ids, imported_ids, np.zeros(len(imported_ids)))
    add_clusters(db, _as_clusters(grouping, cluster_ids, calibrated))
    # A spectrum that is in no cluster has -1, which picks the appended value.
    add_members(db, ids, np.append(cluster_ids, NO_CLUSTER)[grouping.cluster], grouping.drift)
    return {
        "clustered": int((grouping.cluster >= 0).sum()),
        "clusters": len(grouping.consensus),
        "noise": int(grouping.is_noise.sum()),
    } | growth.sizes(db)


def _cluster_ids(db: DuckDBPyConnection, ids: np.ndarray, cluster: np.ndarray) -> np.ndarray:
    """Return an id for each cluster: the one that it inherits from its members, or a new one."""
    cluster_ids = inherited(cluster, load_cluster_ids(db, ids))
    is_new = cluster_ids == NO_CLUSTER
    cluster_ids[is_new] = history.new_ids(db, "cluster", int(is_new.sum()))
    return cluster_ids


def _as_clusters(grouping: Grouping, cluster_ids: np.ndarray, calibrated: np.ndarray) -> Clusters:
    """Return the clusters to store. Each has the label of its first member."""
    members = np.flatnonzero(grouping.cluster >= 0)
    cluster = grouping.cluster[members]
    _, first = np.unique(cluster, return_index=True)
    calibrated_members = np.bincount(cluster, calibrated[members], len(grouping.consensus))
    return Clusters(
        ids=cluster_ids,
        consensus=grouping.consensus,
        rank=grouping.rank,
        label=[grouping.labels[i] for i in members[first]],
        is_noise=grouping.is_noise,
        calibrated=calibrated_members > 0,
    )
