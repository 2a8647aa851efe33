"""How the cluster and identify jobs work in an MS/MS library."""

from collections.abc import Iterator

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.chemistry.peptides import as_placed_peptide
from speclib.clustering.consensus import consensus
from speclib.ingest.jobs.kind import Grouping
from speclib.msms.ions import SERIES, Ions, annotate, ions
from speclib.msms.precursors import Precursors, cluster_ions
from speclib.schema.clusters import load_clusters
from speclib.schema.ions import Fragment, Ion, load_ions, load_labelled_precursors, save_fragments
from speclib.schema.spectra import load_signal
from speclib.settings import Settings


def group_by_ion(db: DuckDBPyConnection, ids: np.ndarray, settings: Settings) -> Grouping:
    """Group the spectra of the same precursor ion. One without a label has its peptide for one."""
    peaks = load_signal(db, settings.max_peaks)
    mz, charge, labels = load_labelled_precursors(db, ids)
    cluster = cluster_ions(peaks, Precursors(mz, charge), labels, settings)
    entries, rank = consensus(peaks, cluster, settings.tolerance, settings.consensus_peaks)
    return Grouping(
        cluster=cluster,
        drift=np.zeros(len(ids)),
        labels=labels,
        consensus=entries,
        rank=rank,
        is_noise=np.zeros(len(entries), dtype=bool),
    )


def annotate_fragments(db: DuckDBPyConnection, settings: Settings) -> dict[str, int]:
    """Name the a, b and y ions in each consensus spectrum whose label is a peptide."""
    clusters = load_clusters(db)
    precursors = load_ions(db)
    peaks = clusters.consensus.peaks
    fragments: list[Fragment] = []
    for i, cluster_id in enumerate(clusters.ids.tolist()):
        if peptide := as_placed_peptide(clusters.label[i]):
            expected = ions(peptide.masses(), precursors.get(cluster_id, Ion()).charge)
            fragments += _fragments(cluster_id, peaks.mz[peaks.span(i)], expected, settings)
    save_fragments(db, fragments)
    return {"identified": len({fragment.cluster_id for fragment in fragments})}


def _fragments(
    cluster_id: int, mz: np.ndarray, expected: Ions, settings: Settings
) -> Iterator[Fragment]:
    """Yield a fragment for each peak that matches an expected ion."""
    matches = annotate(mz, expected.mz, settings.tolerance)
    for peak_mz, ion in zip(mz.tolist(), matches.tolist(), strict=True):
        if ion >= 0:
            yield Fragment(
                cluster_id=cluster_id,
                mz=peak_mz,
                ion_mz=float(expected.mz[ion]),
                series=SERIES[expected.series[ion]],
                number=int(expected.number[ion]),
                charge=int(expected.charge[ion]),
            )
