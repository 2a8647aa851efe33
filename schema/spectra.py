"""Stored spectra, their labels and their cleaning."""

import hashlib
from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection

from speclib.cleaning.background import Background
from speclib.cleaning.calibration import Calibration
from speclib.cleaning.clean import Cleaned
from speclib.schema import bulk
from speclib.spectra.peaklists import PeakLists
from speclib.spectra.spectrum import Spectrum

_FIELDS = (
    "name", "source", "mz", "intensity", "signal_to_noise", "mz_error",
    "ms_level", "precursor_mz", "charge", "retention_time", "peptide",
)  # fmt: skip


def checksum(spectrum: Spectrum) -> bytes:
    """Equal for the same name and peaks. The peaks come first, as spectra are sorted by it."""
    peaks = hashlib.sha256(spectrum.mz.astype("<f8").tobytes())
    if spectrum.intensity is not None:
        peaks.update(spectrum.intensity.astype("<f8").tobytes())
    return peaks.digest()[:12] + hashlib.sha256(spectrum.name.encode()).digest()[:8]


def stored_checksums(db: DuckDBPyConnection) -> dict[bytes, int]:
    return dict(db.execute("SELECT checksum, spectrum_id FROM stored_spectra").fetchall())


def add_spectra(
    db: DuckDBPyConnection, job_id: int, new: Sequence[tuple[int, bytes, Spectrum]]
) -> None:
    ids, checksums, spectra = zip(*new, strict=True)
    columns = {
        "spectrum_id": list(ids),
        "job_id": [job_id] * len(ids),
        "checksum": list(checksums),
    }
    bulk.insert(db, "spectra", columns | {f: [getattr(s, f) for s in spectra] for f in _FIELDS})


def load_peaks(db: DuckDBPyConnection, which: str = "true") -> tuple[np.ndarray, PeakLists]:
    """Ids and peaks as read, in an order that depends on the peaks and not on their arrival."""
    table = bulk.select(
        db,
        f"""SELECT spectrum_id, checksum, mz,
            coalesce(intensity, list_resize([]::DOUBLE[], len(mz), 1)) AS intensity
            FROM stored_spectra WHERE {which}""",
    )
    order = np.argsort(np.array(table["checksum"].to_pylist(), dtype="S20"))
    ids = bulk.array(table["spectrum_id"])[order]
    peaks = PeakLists(
        bulk.offsets(table["mz"]), bulk.flat(table["mz"]), bulk.flat(table["intensity"])
    )
    del table
    return ids, peaks.take(order)


def in_order(table: pa.Table, ids: np.ndarray) -> pa.Table:
    """The rows of a table with a `spectrum_id` column, in the order of `ids`."""
    stored = bulk.array(table["spectrum_id"])
    order = np.argsort(stored)
    return table.take(order[np.searchsorted(stored[order], ids)])


def load_labels(db: DuckDBPyConnection) -> dict[int, str]:
    return dict(db.execute("SELECT spectrum_id, label FROM stored_labels").fetchall())


def save_labels(db: DuckDBPyConnection, labels: Mapping[int, str]) -> None:
    bulk.clear(db, "labels")
    bulk.insert(db, "labels", {"spectrum_id": list(labels), "label": list(labels.values())})


def add_cleaning(db: DuckDBPyConnection, ids: np.ndarray, cleaned: Cleaned) -> None:
    bulk.delete(db, "cleaning", "spectrum_id", ids)
    columns = {
        "spectrum_id": ids,
        "mz_offset": cleaned.calibration.offset,
        "mz_slope": cleaned.calibration.slope,
        "anchors": cleaned.calibration.anchors,
        "noise": bulk.lists(cleaned.read.offsets, cleaned.noise),
    }
    bulk.insert(db, "cleaning", columns)


def load_cleaned(db: DuckDBPyConnection, which: str = "true") -> tuple[np.ndarray, Cleaned]:
    """The spectra that the last build cleaned."""
    ids, peaks = load_peaks(
        db, f"{which} AND spectrum_id IN (SELECT spectrum_id FROM stored_cleaning)"
    )
    table = in_order(bulk.select(db, "FROM stored_cleaning"), ids)
    line = Calibration(*(bulk.array(table[name]) for name in ("mz_offset", "mz_slope", "anchors")))
    noise = bulk.flat(table["noise"]).astype(np.uint8)
    return ids, Cleaned(peaks, line, noise, load_background(db))


def load_background(db: DuckDBPyConnection) -> Background:
    parts = (f"SELECT mz, share FROM stored_{table}" for table in ("background", "gel_noise"))
    return Background(
        *map(bulk.array, bulk.select(db, " UNION ".join(parts) + " ORDER BY ALL").columns)
    )
