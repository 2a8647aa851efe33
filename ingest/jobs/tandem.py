"""What the jobs do differently in an MS/MS library."""

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.chemistry.peptides import as_peptide
from speclib.msms.ions import SERIES, annotate, ions
from speclib.msms.precursors import Precursors, cluster_ions
from speclib.schema import bulk
from speclib.schema.clusters import load_clusters
from speclib.schema.spectra import in_order
from speclib.settings import Settings
from speclib.spectra.peaklists import PeakLists


def cluster_by_ion(
    db: DuckDBPyConnection, ids: np.ndarray, peaks: PeakLists, settings: Settings
) -> tuple[np.ndarray, list[str | None]]:
    """Each spectrum's cluster, and its label or else its peptide."""
    query = """SELECT spectrum_id, coalesce(precursor_mz, 0) AS mz, coalesce(charge, 0) AS charge,
                   coalesce(label, peptide) AS label FROM spectra"""
    about = in_order(bulk.select(db, query), ids)
    precursors, labels = (
        Precursors(bulk.array(about["mz"]), bulk.array(about["charge"])),
        about["label"].to_pylist(),
    )
    return cluster_ions(peaks, precursors, labels, settings), labels


def annotate_fragments(db: DuckDBPyConnection, settings: Settings) -> dict[str, int]:
    bulk.clear(db, "fragments")
    clusters, rows = load_clusters(db), []
    charges, peaks = (
        dict(db.execute("SELECT cluster_id, charge FROM ions").fetchall()),
        clusters.consensus.peaks,
    )
    for place, (number, label) in enumerate(
        zip(clusters.ids.tolist(), clusters.label, strict=True)
    ):
        if peptide := as_peptide(label):
            mz, known = peaks.mz[peaks.span(place)], ions(peptide.masses(), charges.get(number))
            found = annotate(mz, known.mz, settings.tolerance)
            columns = (
                mz[found >= 0].tolist(),
                *(column[found[found >= 0]].tolist() for column in known),
            )
            rows += [
                (number, x, ion, SERIES[s], n, z) for x, ion, s, n, z in zip(*columns, strict=True)
            ]
    bulk.insert_rows(
        db, "fragments", ("cluster_id", "mz", "ion_mz", "series", "number", "charge"), rows
    )
    return {"identified": len({row[0] for row in rows})}
