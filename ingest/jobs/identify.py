"""The job that names each consensus spectrum's proteins, and annotates its peaks."""

from typing import Any

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.ingest.digests import protein_search
from speclib.ingest.jobs.tandem import annotate_fragments
from speclib.proteins.annotation import Annotator
from speclib.proteins.pmf import ProteinHit
from speclib.schema import bulk, history
from speclib.schema.clusters import Clusters, load_clusters
from speclib.schema.proteins import load_proteins
from speclib.settings import Settings
from speclib.spectra.peaklists import PeakLists

_MOST_HITS = 10  # for one cluster, with the proteins that cannot be told apart
_BATCH = 1000  # identifications whose peptides are held at once


def identify_clusters(db: DuckDBPyConnection, settings: Settings) -> dict[str, int]:
    if settings.is_tandem:
        return annotate_fragments(db, settings)
    records = history.last_records(db)
    last, database = records.get("identify"), records.get("proteins")
    if (
        not last
        or last.parameters != settings.of_job("identify")
        or (database and database.job_id > last.job_id)
    ):
        bulk.clear(db, "identifications", "peptides")
        db.execute("UPDATE stored_clusters SET searched = false")
    proteins, clusters = load_proteins(db), load_clusters(db, "NOT searched")
    db.execute("UPDATE stored_clusters SET searched = true WHERE NOT searched")
    if not proteins or not len(clusters.ids):
        return {"identified": 0}
    usable = _usable_peaks(clusters)
    peaks, ranks = clusters.consensus.typical().keep(usable), clusters.rank[usable]
    results = protein_search(proteins, settings).search(peaks, clusters.calibrated, _MOST_HITS)
    found = [
        (cluster, rank, hit)
        for cluster, hits in enumerate(results)
        for rank, hit in enumerate(hits, 1)
        if hit.identified
    ]
    if found:
        rows = [_identification(int(clusters.ids[c]), rank, hit) for c, rank, hit in found]
        bulk.insert(db, "identifications", {name: [row[name] for row in rows] for name in rows[0]})
    leaders = [(cluster, hit) for cluster, _, hit in found if hit.group == hit.protein]
    for start in range(0, len(leaders), _BATCH):
        batch = leaders[start : start + _BATCH]
        bulk.insert(db, "peptides", _peptides(batch, clusters.ids, peaks, ranks, settings))
    return {"identified": len({cluster for cluster, _ in leaders})}


def _usable_peaks(clusters: Clusters) -> np.ndarray:
    """In a cluster of four or more, a peak that only one member has is a stray."""
    entries = clusters.consensus
    shared = (entries.count > 1) | entries.peaks.spread(entries.size < 4)
    return shared & ~entries.peaks.spread(clusters.is_noise)


def _identification(cluster_id: int, rank: int, hit: ProteinHit) -> dict[str, Any]:
    return {
        "cluster_id": cluster_id,
        "rank": rank,
        "accession": hit.protein.accession,
        "description": hit.protein.description,
        "protein_group": (hit.group or hit.protein).accession,
        "score": hit.score,
        "expect": hit.expect,
        "matched_peaks": int(hit.matched.sum()),
        "coverage": hit.coverage,
    }


def _peptides(
    leaders: list[tuple[int, ProteinHit]],
    ids: np.ndarray,
    peaks: PeakLists,
    ranks: np.ndarray,
    settings: Settings,
) -> dict[str, Any]:
    annotator = Annotator((hit.protein for _, hit in leaders), settings)
    masses, low, high = annotator.digest.mz, peaks.mz.min(), peaks.mz.max()
    rows: list[int] = []
    columns: dict[str, list[Any]] = {
        name: [] for name in ("cluster_id", "accession", "rank", "mz", "error_ppm")
    }
    for cluster, hit in leaders:
        best = annotator.match(hit.protein, hit.mz)
        seen = best >= 0
        missing = annotator.unmatched(hit.protein, best[seen])
        # A peptide outside the measured range had no chance to be seen.
        missing = missing[(masses[missing] > low) & (masses[missing] < high)]
        rows += best[seen].tolist() + missing.tolist()
        count, nulls = int(seen.sum()) + len(missing), [None] * len(missing)
        columns["cluster_id"] += [int(ids[cluster])] * count
        columns["accession"] += [hit.protein.accession] * count
        columns["rank"] += ranks[peaks.span(cluster)][seen].tolist() + nulls
        columns["mz"] += peaks.mz[peaks.span(cluster)][seen].tolist() + nulls
        columns["error_ppm"] += ((hit.mz[seen] / masses[best[seen]] - 1) * 1e6).tolist() + nulls
    return columns | annotator.describe(np.array(rows, dtype=np.int64))
