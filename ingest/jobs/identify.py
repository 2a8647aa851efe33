"""The identify job for fingerprints: name each consensus spectrum's proteins and peptides."""

from typing import Any, NamedTuple

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.ingest.databases import stored_database
from speclib.ingest.digests import protein_search
from speclib.proteins.annotation import Annotator
from speclib.proteins.pmf import ProteinHit
from speclib.schema import history, identifications
from speclib.schema.clusters import Clusters, load_unsearched_clusters
from speclib.schema.identifications import Identification
from speclib.schema.proteins import load_protein_lineages
from speclib.settings import Settings
from speclib.spectra.peaklists import PeakLists

_MOST_HITS = 10  # for one cluster, with the proteins that cannot be told apart
_FEWEST_SHARED = 2  # peaks of a cluster's protein that several of its members must show
_BATCH = 1000  # identifications whose peptides are held at once


class _Found(NamedTuple):
    cluster: int  # its place among the clusters that were searched
    rank: int
    hit: ProteinHit


def identify_proteins(db: DuckDBPyConnection, settings: Settings) -> dict[str, int]:
    """Search the proteins by PMF with each consensus spectrum that has not been searched yet."""
    if _search_has_changed(db, settings):
        identifications.clear_identifications(db)
    clusters = load_unsearched_clusters(db)
    identifications.mark_all_searched(db)
    if not len(clusters.ids) or not len(proteins := stored_database(db)):
        return {"identified": 0}
    usable = _usable_peaks(clusters)
    peaks = clusters.consensus.typical().keep(usable)
    search = protein_search(proteins, settings, lineages=load_protein_lineages(db))
    results = search.search(peaks, clusters.calibrated, _MOST_HITS, weak=False)
    is_shared = _shared_peaks(clusters)[usable]
    identified = [
        _Found(cluster, rank, hit)
        for cluster, hits in enumerate(results)
        for rank, hit in enumerate(_of_cluster(hits, is_shared[peaks.span(cluster)]), 1)
    ]
    rows = [_identification(found, clusters.ids) for found in identified]
    identifications.add_identifications(db, rows)
    # Of the proteins that explain the same peaks, only the best has its peptides stored.
    leaders = [found for found in identified if found.hit.group == found.hit.protein]
    ranks = clusters.rank[usable]
    for start in range(0, len(leaders), _BATCH):
        batch = leaders[start : start + _BATCH]
        identifications.add_peptides(db, _peptides(batch, clusters.ids, peaks, ranks, settings))
    return {"identified": len({found.cluster for found in leaders})}


def _search_has_changed(db: DuckDBPyConnection, settings: Settings) -> bool:
    """Return whether the settings or the proteins are new since the job last ran."""
    records = history.last_records(db)
    last = records.get("identify")
    if last is None or last.parameters != settings.of_job("identify"):
        return True
    return "proteins" in records and records["proteins"].job_id > last.job_id


def _usable_peaks(clusters: Clusters) -> np.ndarray:
    """Return which consensus peaks to search with: all but strays and those of noise clusters.

    In a cluster of four or more, a peak that only one member has is a stray.
    """
    entries = clusters.consensus
    shared = (entries.count > 1) | entries.peaks.spread(entries.size < 4)
    return shared & ~entries.peaks.spread(clusters.is_noise)


def _shared_peaks(clusters: Clusters) -> np.ndarray:
    """Mark the consensus peaks that speak for a whole cluster: any, if the user made the group."""
    entries = clusters.consensus
    is_given = (entries.size == 1) | np.array([label is not None for label in clusters.label])
    return (entries.count > 1) | entries.peaks.spread(is_given)


def _of_cluster(hits: list[ProteinHit], is_shared: np.ndarray) -> list[ProteinHit]:
    """Return the identified proteins, less those that only one member holds.

    A small cluster's consensus has the second protein of a mixed spot too. The other members must
    not be named after it.
    """
    identified = [hit for hit in hits if hit.identified]
    leaders = [hit for hit in identified if hit.group == hit.protein]
    strays = [hit.protein for hit in leaders if (hit.matched & is_shared).sum() < _FEWEST_SHARED]
    return [hit for hit in identified if hit.group not in strays]


def _identification(found: _Found, ids: np.ndarray) -> Identification:
    hit = found.hit
    return Identification(
        cluster_id=int(ids[found.cluster]),
        rank=found.rank,
        accession=hit.protein.accession,
        description=hit.protein.description,
        protein_group=(hit.group or hit.protein).accession,
        score=hit.score,
        expect=hit.expect,
        matched_peaks=int(hit.matched.sum()),
        coverage=hit.coverage,
    )


def _peptides(
    leaders: list[_Found], ids: np.ndarray, peaks: PeakLists, ranks: np.ndarray, settings: Settings
) -> dict[str, Any]:
    """Return the columns of the `peptides` view: each protein's matched peptides, then the rest."""
    annotator = Annotator((found.hit.protein for found in leaders), settings)
    peptide_mz = annotator.digest.mz
    # A peptide outside the measured range had no chance to be seen.
    in_range = (peptide_mz > peaks.mz.min()) & (peptide_mz < peaks.mz.max())
    peptides: list[int] = []
    columns: dict[str, list[Any]] = {
        name: [] for name in ("cluster_id", "accession", "rank", "mz", "error_ppm")
    }
    for cluster, _, hit in leaders:
        peptide_of_peak = annotator.match(hit.protein, hit.mz)
        is_matched = peptide_of_peak >= 0
        matched = peptide_of_peak[is_matched]
        unmatched = annotator.unmatched(hit.protein, matched)
        unmatched = unmatched[in_range[unmatched]]
        peptides += matched.tolist() + unmatched.tolist()

        span = peaks.span(cluster)
        error_ppm = (hit.mz[is_matched] / peptide_mz[matched] - 1) * 1e6
        count = len(matched) + len(unmatched)
        nulls = [None] * len(unmatched)
        columns["cluster_id"] += [int(ids[cluster])] * count
        columns["accession"] += [hit.protein.accession] * count
        columns["rank"] += ranks[span][is_matched].tolist() + nulls
        columns["mz"] += peaks.mz[span][is_matched].tolist() + nulls
        columns["error_ppm"] += error_ppm.tolist() + nulls
    return columns | annotator.describe(np.array(peptides, dtype=np.int64))
