"""Which cluster each spectrum is in. A spectrum has a row once clustering has seen it."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection

from speclib.cleaning.clean import Cleaned
from speclib.schema import bulk
from speclib.schema.imported import IS_IMPORTED
from speclib.schema.spectra import in_order, load_cleaned

NO_CLUSTER = 0  # stands for null in an array of cluster ids, which start from 1


class Touched(NamedTuple):
    """Clusters that have gained or lost members, and the members that they have now."""

    cluster_ids: np.ndarray
    member_ids: np.ndarray
    cleaned: Cleaned
    cluster_of_member: np.ndarray
    drift: np.ndarray


def add_members(
    db: DuckDBPyConnection, spectrum_ids: np.ndarray, cluster_ids: np.ndarray, drift: np.ndarray
) -> None:
    """Put each of these spectra in its cluster, or in `NO_CLUSTER`."""
    bulk.delete(db, "members", "spectrum_id", spectrum_ids)
    alone = cluster_ids == NO_CLUSTER
    columns = {
        "spectrum_id": spectrum_ids,
        "cluster_id": pa.array(cluster_ids, mask=alone),
        "drift": pa.array(drift, mask=alone),
    }
    bulk.insert(db, "members", columns)


def load_cluster_ids(db: DuckDBPyConnection, spectrum_ids: np.ndarray) -> np.ndarray:
    """Return the cluster of each of these spectra, or `NO_CLUSTER`."""
    query = f"""SELECT spectrum_id, coalesce(cluster_id, {NO_CLUSTER}) AS cluster_id
                FROM stored_spectra LEFT JOIN stored_members USING (spectrum_id)"""
    return bulk.array(in_order(bulk.select(db, query), spectrum_ids)["cluster_id"])


def load_memberships(db: DuckDBPyConnection, spectrum_ids: np.ndarray) -> list[dict[str, Any]]:
    """Return the id, name, label, cluster and protein of each of these spectra."""
    query = """SELECT spectrum_id, name, spectra.label, cluster_id, accession
               FROM spectra LEFT JOIN clusters USING (cluster_id)"""
    return in_order(bulk.select(db, query), spectrum_ids).to_pylist()


def seen_spectra(db: DuckDBPyConnection) -> np.ndarray:
    """Return the ids of the spectra that clustering has seen, whether or not it placed them."""
    return bulk.array(bulk.select(db, "SELECT spectrum_id FROM stored_members")["spectrum_id"])


def imported_clusters(db: DuckDBPyConnection) -> np.ndarray:
    """Return the ids of the clusters that are another library's entries."""
    query = f"SELECT cluster_id FROM stored_members WHERE {IS_IMPORTED}"
    return np.array(bulk.values(db, query), dtype=np.int64)


def load_unclustered(db: DuckDBPyConnection) -> tuple[np.ndarray, Cleaned]:
    """Return the cleaned spectra that are in no cluster and are not poor, with their ids."""
    clustered = "SELECT spectrum_id FROM stored_members WHERE cluster_id IS NOT NULL"
    return load_cleaned(db, f"poor IS NULL AND spectrum_id NOT IN ({clustered})")


def load_touched(db: DuckDBPyConnection, joined: np.ndarray) -> Touched:
    """Return the `joined` clusters, and those whose size is no longer their number of members."""
    db.execute(
        f"""CREATE OR REPLACE TEMP TABLE touched AS SELECT cluster_id FROM stored_clusters
            FULL JOIN (SELECT cluster_id, count(*) AS members, bool_or({IS_IMPORTED}) AS imported
                       FROM stored_members WHERE cluster_id IS NOT NULL GROUP BY ALL)
            USING (cluster_id)
            WHERE members IS DISTINCT FROM size AND imported IS NOT TRUE
                OR cluster_id IN (SELECT unnest(?))""",
        [joined.tolist()],
    )
    of_touched = "FROM stored_members JOIN touched USING (cluster_id)"
    ids, cleaned = load_cleaned(db, f"spectrum_id IN (SELECT spectrum_id {of_touched})")
    members = in_order(bulk.select(db, of_touched), ids)
    return Touched(
        cluster_ids=np.array(bulk.values(db, "FROM touched"), dtype=np.int64),
        member_ids=ids,
        cleaned=cleaned,
        cluster_of_member=bulk.array(members["cluster_id"]),
        drift=bulk.array(members["drift"]),
    )
