"""What a search of a library runs against: its consensus spectra, or its single spectra."""

from typing import NamedTuple

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.cleaning.background import NO_BACKGROUND
from speclib.cleaning.calibration import Calibration
from speclib.cleaning.clean import Cleaned
from speclib.schema import bulk
from speclib.schema.clusters import load_cluster_names, load_clusters
from speclib.schema.spectra import in_order
from speclib.settings import Settings
from speclib.similarity.entries import Entries
from speclib.spectra.peaklists import PeakLists, offsets_of, ranges

_SEARCHED = "stored_spectra JOIN stored_cleaning USING (spectrum_id) WHERE poor IS NULL"
_PART = 16_384  # spectra whose peaks are held as they were read


class References(NamedTuple):
    """The entries that queries are compared with. Each other field has a value for each entry."""

    entries: Entries
    ids: np.ndarray
    cluster: np.ndarray  # the cluster's id, or minus the id of a spectrum that is in none
    is_noise: np.ndarray
    name: list[str | None]
    label: list[str | None]


def consensus_references(db: DuckDBPyConnection, settings: Settings) -> References:
    """Return an entry for each cluster."""
    clusters = load_clusters(db)
    names = load_cluster_names(db)
    return References(
        entries=clusters.consensus,
        ids=clusters.ids,
        cluster=clusters.ids,
        is_noise=clusters.is_noise,
        name=names.description,
        label=names.label,
    )


def spectrum_references(db: DuckDBPyConnection, settings: Settings) -> References:
    """Return an entry for each spectrum but the poor. The members of a cluster share one vote."""
    query = f"""SELECT spectrum_id, len(list_filter(noise, lambda kind: kind = 0)) AS signal
                FROM {_SEARCHED} ORDER BY checksum"""
    table = bulk.select(db, query)
    ids, sizes = bulk.array(table["spectrum_id"]), bulk.array(table["signal"])
    query = """SELECT spectrum_id, name, coalesce(spectra.label, peptide, accession) AS label,
                   coalesce(cluster_id, -spectrum_id) AS cluster, coalesce(size, 1) AS size,
                   coalesce(is_noise, false) AS is_noise, coalesce(drift_ppm, 0) AS drift
               FROM spectra LEFT JOIN clusters USING (cluster_id)"""
    table = in_order(bulk.select(db, query), ids)
    offsets = offsets_of(np.minimum(sizes, settings.max_peaks))
    peaks = PeakLists(offsets, np.empty(offsets[-1]), np.empty(offsets[-1]))
    drift, by_id = bulk.array(table["drift"]), np.argsort(ids)
    for start in range(0, len(ids), _PART):
        rows = by_id[start : start + _PART]
        cleaned = _load_between(db, ids[rows[0]], ids[rows[-1]])
        part = cleaned.signal(settings.max_peaks).shifted(drift[rows])
        places = ranges(offsets[rows], part.sizes)
        peaks.mz[places], peaks.intensity[places] = part.mz, part.intensity
    labels: dict[str | None, str | None] = {}  # so that each label is held once
    return References(
        entries=Entries.single(peaks, votes=1 / bulk.array(table["size"])),
        ids=ids,
        cluster=bulk.array(table["cluster"]),
        is_noise=bulk.array(table["is_noise"]),
        name=table["name"].to_pylist(),
        label=[labels.setdefault(label, label) for label in table["label"].to_pylist()],
    )


def peptides_of_shared_clusters(db: DuckDBPyConnection) -> list[tuple[int, str, list[float]]]:
    """Return each protein's matched masses, for the clusters that hold several groups of them."""
    query = """WITH leaders AS (
                   SELECT cluster_id, accession, rank AS place FROM identifications
                   WHERE protein_group = accession
                   QUALIFY count(*) OVER (PARTITION BY cluster_id) > 1)
               SELECT cluster_id, accession, list(mz) FROM leaders
               JOIN peptides USING (cluster_id, accession) WHERE matched
               GROUP BY cluster_id, accession, place ORDER BY cluster_id, place"""
    return db.execute(query).fetchall()


def _load_between(db: DuckDBPyConnection, first: int, last: int) -> Cleaned:
    """Return the searched spectra with the ids from `first` to `last`, in that order."""
    query = f"""SELECT mz, coalesce(intensity, list_resize([]::DOUBLE[], len(mz), 1)) AS height,
                    noise, mz_offset, mz_slope, anchors
                FROM {_SEARCHED} AND spectrum_id BETWEEN {first} AND {last} ORDER BY spectrum_id"""
    table = bulk.select(db, query)
    read = PeakLists(bulk.offsets(table["mz"]), bulk.flat(table["mz"]), bulk.flat(table["height"]))
    line = Calibration(*(bulk.array(table[name]) for name in ("mz_offset", "mz_slope", "anchors")))
    return Cleaned(read, line, bulk.flat(table["noise"]), NO_BACKGROUND)
