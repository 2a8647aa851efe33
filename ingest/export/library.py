"""A library's entries, spectra or similarity graph, for export."""

import logging
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.chemistry.peptides import as_peptide
from speclib.cleaning.noise import Noise
from speclib.drafts import plain_name
from speclib.errors import LibraryError
from speclib.ingest import export
from speclib.ingest.formats.notes import Exported, Origin
from speclib.ingest.jobs import schedule
from speclib.ingest.jobs.kind import BuildKind, KindOf
from speclib.ingest.jobs.provenance import describe_library
from speclib.ingest.targets import Target
from speclib.schema import history, store
from speclib.schema.clusters import count_clusters, load_cluster_names, load_clusters
from speclib.schema.ions import Ion, load_ions
from speclib.schema.members import load_memberships
from speclib.schema.samples import load_lineages, load_provenance
from speclib.schema.spectra import load_cleaned, load_details
from speclib.spectra.spectrum import Consensus, Spectrum

log = logging.getLogger("speclib")

_ALL_PEAKS = 2**31
_ANCHORS = (Noise.TRYPSIN, Noise.STANDARD, Noise.KERATIN, Noise.BACKGROUND)


def export_library(library: Path, output: Path, spectra: bool, kind_of: KindOf) -> int:
    """Write the entries, or the `spectra`, in the format of the file's ending. Count them."""
    target = Target(output, [library])
    with store.reading(library) as db:
        schedule.require_built(db, library)
        if plain_name(output).endswith(".graphml"):
            return _export_graph(db, target)
        if spectra:
            return export.write(target, _spectra(db, kind_of(history.load_settings(db))))
        if not count_clusters(db):
            raise LibraryError(f"{library}: has no clusters. Export its spectra with `--spectra`.")
        settings = history.load_settings(db)
        count = export.write(target, _entries(db, kind_of(settings)))
        if settings.kind == "organisms":
            log.warning(
                "%s: entries lack the replicates from which the model of organisms is learned. "
                "To move this library, export it with `--spectra`.",
                output,
            )
        return count


def _entries(db: DuckDBPyConnection, kind: BuildKind) -> Iterator[Spectrum]:
    """Yield each consensus spectrum, with all that another library needs to search it alike."""
    clusters = load_clusters(db)
    description = describe_library(db)
    ions = load_ions(db)
    lineages = load_lineages(db)
    entries = clusters.consensus
    for i, label in enumerate(load_cluster_names(db).label):
        cluster_id = int(clusters.ids[i])
        span = entries.peaks.span(i)
        ion = ions.get(cluster_id, Ion())
        consensus = Consensus(
            size=int(entries.size[i]),
            count=entries.count[span],
            mz_sd=entries.mz_sd[span],
            rank=clusters.rank[span],
            is_noise=bool(clusters.is_noise[i]),
            calibrated=bool(clusters.calibrated[i]),
            library=description,
            lineage=lineages.get(label or "", ()),
        )
        yield Spectrum(
            entries.peaks.mz[span],
            entries.peaks.intensity[span],
            f"cluster {cluster_id} {label}" if label else f"cluster {cluster_id}",
            kind="centroid",
            ms_level=kind.ms_level,
            label=label,
            consensus=consensus,
            peptide=label if kind.labels_are_peptides and as_peptide(label) else None,
            precursor_mz=ion.precursor_mz,
            charge=ion.charge,
            retention_time=ion.retention_time,
        )


def _spectra(db: DuckDBPyConnection, kind: BuildKind) -> Iterator[Spectrum]:
    """Yield the spectra in the order of their ids, calibrated and without their noise.

    Poor spectra are left out: another library could not tell from their peaks that they are poor.
    """
    ids, cleaned = load_cleaned(db)
    peaks = cleaned.signal(_ALL_PEAKS)
    anchors = cleaned.calibration.apply(cleaned.read.keep(np.isin(cleaned.noise, _ANCHORS)))
    details = load_details(db, ids)
    poor = load_provenance(db, ids).poor
    description = describe_library(db)
    lineages = load_lineages(db)
    for i in np.argsort(ids).tolist():
        if poor[i]:
            continue
        if kind.labels_are_peptides and as_peptide(details[i]["label"]):
            details[i]["peptide"] = details[i]["label"]
        span = peaks.span(i)
        removed = Spectrum(anchors.mz[anchors.span(i)], anchors.intensity[anchors.span(i)])
        origin = Origin(description, lineages.get(details[i]["label"], ()), removed)
        yield Exported(
            peaks.mz[span], peaks.intensity[span], kind="centroid", origin=origin, **details[i]
        )
    if any(poor):
        log.warning("Poor spectra, which are not exported: %d", sum(map(bool, poor)))


def _export_graph(db: DuckDBPyConnection, target: Target) -> int:
    # These are slow to import, and only a graph needs them.
    from speclib.clustering.refine import neighbour_graph
    from speclib.ingest.export.graphml import write_graphml

    settings = history.load_settings(db)
    ids, cleaned = load_cleaned(db)
    nodes = load_memberships(db, ids)
    edges = neighbour_graph(cleaned.signal(settings.max_peaks), settings)
    with target.open() as file:
        write_graphml(file, nodes, edges)
    return len(nodes)
