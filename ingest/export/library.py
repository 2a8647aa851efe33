"""A library's entries, spectra or similarity graph, for export."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.chemistry.peptides import as_peptide
from speclib.errors import LibraryError
from speclib.ingest import export
from speclib.ingest.jobs import schedule
from speclib.ingest.jobs.provenance import describe_library
from speclib.schema import bulk, history, queries, store
from speclib.schema.clusters import load_clusters
from speclib.schema.spectra import in_order, load_cleaned
from speclib.spectra.spectrum import Consensus, Spectrum


def export_library(library: Path, output: Path, spectra: bool) -> int:
    with store.reading(library) as db:
        schedule.require_built(db, library)
        if output.suffix.lower() == ".graphml":
            return _export_graph(db, output)
        if not spectra and not bulk.scalar(db, "SELECT count(*) FROM clusters"):
            raise LibraryError(f"{library}: has no clusters. Export its spectra with `--spectra`.")
        return export.write(output, _spectra(db) if spectra else _entries(db))


def _entries(db: DuckDBPyConnection) -> Iterator[Spectrum]:
    clusters, library = load_clusters(db), describe_library(db)
    entries, peaks = clusters.consensus, clusters.consensus.peaks
    labels = db.execute("SELECT coalesce(label, accession) FROM clusters ORDER BY cluster_id")
    names = labels.fetchall()
    query = "SELECT cluster_id, precursor_mz, charge, retention_time FROM ions"
    ions = {row.pop("cluster_id"): row for row in queries.run_sql(db, query)}
    tandem = history.load_settings(db).is_tandem
    for i, (label,) in enumerate(names):
        span = peaks.span(i)
        known = Consensus(
            int(entries.size[i]), entries.count[span], entries.mz_sd[span], clusters.rank[span],
            bool(clusters.is_noise[i]), bool(clusters.calibrated[i]), library,
        )  # fmt: skip
        name = f"cluster {clusters.ids[i]}" + (f" {label}" if label else "")
        yield Spectrum(
            peaks.mz[span],
            peaks.intensity[span],
            name,
            kind="centroid",
            ms_level=1 + tandem,
            label=label,
            consensus=known,
            peptide=label if tandem and as_peptide(label) else None,
            **ions.get(clusters.ids[i], {}),
        )


def _spectra(db: DuckDBPyConnection) -> Iterator[Spectrum]:
    """Calibrated, and without their noise."""
    ids, cleaned = load_cleaned(db)
    peaks = cleaned.signal(max_peaks=2**31)
    query = """SELECT spectrum_id, name, label, ms_level, precursor_mz, charge, retention_time,
                   peptide FROM spectra"""
    about = in_order(bulk.select(db, query), ids).drop_columns("spectrum_id").to_pylist()
    for i in np.argsort(ids).tolist():
        span = peaks.span(i)
        yield Spectrum(peaks.mz[span], peaks.intensity[span], kind="centroid", **about[i])


def _export_graph(db: DuckDBPyConnection, output: Path) -> int:
    from speclib.clustering.refine import neighbour_graph
    from speclib.ingest.export.graphml import write_graphml

    settings = history.load_settings(db)
    ids, cleaned = load_cleaned(db)
    query = """SELECT spectrum_id, name, spectra.label, cluster_id, accession
               FROM spectra LEFT JOIN clusters USING (cluster_id)"""
    nodes = in_order(bulk.select(db, query), ids).to_pylist()
    write_graphml(output, nodes, neighbour_graph(cleaned.signal(settings.max_peaks), settings))
    return len(nodes)
