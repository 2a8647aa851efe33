"""Stored spectra, their labels and their cleaning."""

import hashlib
from collections.abc import Mapping, Sequence
from itertools import starmap
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection

from speclib.cleaning.calibration import Calibration
from speclib.cleaning.clean import Cleaned
from speclib.cleaning.noise import Noise
from speclib.schema import bulk
from speclib.schema.background import load_background
from speclib.schema.imported import IS_IMPORTED
from speclib.spectra.peaklists import PeakLists, offsets_of
from speclib.spectra.spectrum import Spectrum

_FIELDS = (
    "name",
    "source",
    "mz",
    "intensity",
    "signal_to_noise",
    "mz_error",
    "ms_level",
    "precursor_mz",
    "charge",
    "retention_time",
    "peptide",
    "sample",
    "poor",
)
# The tables whose rows belong to one spectrum each, and are deleted with it.
TABLES_OF_A_SPECTRUM = (
    "labels",
    "samples",
    "attributes",
    "cleaning",
    "members",
    "imported",
    "spot_spectra",
)
PEAKS_DIGEST = 12  # the bytes at the start of a checksum that stand for the peaks
_IS_CLEANED = "spectrum_id IN (SELECT spectrum_id FROM stored_cleaning)"
_IS_OWN_AND_GOOD = f"poor IS NULL AND NOT {IS_IMPORTED}"


class NewSpectrum(NamedTuple):
    spectrum_id: int
    checksum: bytes
    spectrum: Spectrum


class SpectrumName(NamedTuple):
    spectrum_id: int
    name: str
    source: str
    sample: str | None  # as its file gives it


class Version(NamedTuple):
    """What tells a stored spectrum from another that was read from the same file."""

    spectrum_id: int
    name: str
    source: str
    checksum: bytes


def checksum(spectrum: Spectrum) -> bytes:
    """Return a digest of the peaks and the name.

    The peaks' part comes first, so that sorting by checksum is sorting by peaks.
    """
    peaks = hashlib.sha256(spectrum.mz.astype("<f8").tobytes())
    if spectrum.intensity is not None:
        peaks.update(spectrum.intensity.astype("<f8").tobytes())
    return peaks.digest()[:PEAKS_DIGEST] + hashlib.sha256(spectrum.name.encode()).digest()[:8]


def stored_checksums(db: DuckDBPyConnection) -> dict[bytes, int]:
    """Return the id of the spectrum for each checksum."""
    return dict(db.execute("SELECT checksum, spectrum_id FROM stored_spectra").fetchall())


def stored_bruker_spots(db: DuckDBPyConnection) -> dict[tuple[str, bytes], int]:
    """Return the id of each Bruker spectrum by its file and the digest of its peaks.

    Its name cannot tell it, as that starts at whichever folder was given as the input.
    """
    query = r"""SELECT source, checksum, spectrum_id FROM stored_spectra
                WHERE regexp_matches(source, '[\\/](fid|peaklist\.xml)$', 'i')"""
    rows = db.execute(query).fetchall()
    return {(source, key[:PEAKS_DIGEST]): number for source, key, number in rows}


def add_spectra(db: DuckDBPyConnection, job_id: int, new: Sequence[NewSpectrum]) -> None:
    columns = {
        "spectrum_id": [row.spectrum_id for row in new],
        "job_id": [job_id] * len(new),
        "checksum": [row.checksum for row in new],
        **{name: [getattr(row.spectrum, name) for row in new] for name in _FIELDS},
    }
    bulk.insert(db, "spectra", columns)


def delete_spectra(db: DuckDBPyConnection, ids: np.ndarray) -> None:
    """Delete these spectra, and their rows in every other table."""
    for table in ("spectra", *TABLES_OF_A_SPECTRUM):
        bulk.delete(db, table, "spectrum_id", ids)


def hand_on(db: DuckDBPyConnection, heirs: Mapping[int, int]) -> None:
    """Copy labels, samples, attributes and links to spots from old ids to their `heirs`.

    An heir keeps what it has. Of several old spectra, the one that was stored last gives.
    """
    db.register("heirs", pa.table({"spectrum_id": list(heirs), "heir": list(heirs.values())}))
    for table in ("labels", "samples", "attributes", "spot_spectra"):
        also = ", attribute" if table == "attributes" else ""
        db.execute(
            f"""INSERT INTO stored_{table} BY NAME
                SELECT * EXCLUDE (heir) REPLACE (heir AS spectrum_id) FROM (
                    FROM stored_{table} JOIN heirs USING (spectrum_id)
                    ANTI JOIN (SELECT spectrum_id AS heir{also} FROM stored_{table})
                        USING (heir{also})
                    QUALIFY row_number() OVER (PARTITION BY heir{also}
                        ORDER BY spectrum_id DESC) = 1)"""
        )
    db.unregister("heirs")


def count_spectra(db: DuckDBPyConnection) -> int:
    return bulk.scalar(db, "SELECT count(*) FROM stored_spectra")


def count_picked(db: DuckDBPyConnection) -> int:
    """Count the spectra whose peaks were picked from a profile."""
    return bulk.scalar(db, "SELECT count(mz_error) FROM stored_spectra")


def load_names(db: DuckDBPyConnection) -> list[SpectrumName]:
    rows = db.execute("SELECT spectrum_id, name, source, sample FROM stored_spectra").fetchall()
    return [SpectrumName(*row) for row in rows]


def load_versions(db: DuckDBPyConnection) -> list[Version]:
    query = f"SELECT {', '.join(Version._fields)} FROM stored_spectra ORDER BY spectrum_id"
    return [Version(*row) for row in db.execute(query).fetchall()]


def load_sources(db: DuckDBPyConnection) -> list[str]:
    """Return the paths of the files that the spectra were read from."""
    return bulk.values(db, "SELECT DISTINCT source FROM stored_spectra")


def ids_from_sources(db: DuckDBPyConnection, sources: list[str]) -> list[int]:
    query = "SELECT spectrum_id FROM stored_spectra WHERE source IN (SELECT unnest(?))"
    return bulk.values(db, query, [sources])


def ids_called(db: DuckDBPyConnection, names: Sequence[str]) -> dict[str, list[int]]:
    """Return the ids for each name that a spectrum has, or that is its id as `7` or `id:7`."""
    query = """SELECT called, list(DISTINCT spectrum_id ORDER BY spectrum_id)
               FROM (SELECT spectrum_id, unnest([name, spectrum_id::TEXT, 'id:' || spectrum_id])
                     AS called FROM stored_spectra)
               WHERE called IN (SELECT unnest(?)) GROUP BY called"""
    return dict(db.execute(query, [list(names)]).fetchall())


def load_details(db: DuckDBPyConnection, ids: np.ndarray) -> list[dict[str, Any]]:
    """Return what describes each of these spectra, under the names of `Spectrum`'s fields."""
    query = """SELECT spectrum_id, name, label, ms_level, precursor_mz, charge, retention_time,
                   peptide, sample FROM spectra"""
    return in_order(bulk.select(db, query), ids).drop_columns("spectrum_id").to_pylist()


def in_order(table: pa.Table, ids: np.ndarray) -> pa.Table:
    """Return the rows of a table with a `spectrum_id` column, in the order of `ids`."""
    stored = bulk.array(table["spectrum_id"])
    order = np.argsort(stored)
    return table.take(order[np.searchsorted(stored[order], ids)])


def load_labels(db: DuckDBPyConnection) -> dict[int, str]:
    return dict(db.execute("SELECT spectrum_id, label FROM stored_labels").fetchall())


def save_labels(db: DuckDBPyConnection, labels: Mapping[int, str]) -> None:
    bulk.clear(db, "labels")
    bulk.insert(db, "labels", {"spectrum_id": list(labels), "label": list(labels.values())})


def load_sample(db: DuckDBPyConnection, most: int, last: int | None = None) -> list[Spectrum]:
    """Return the peaks and precursors of up to `most` spectra, whatever their order of arrival.

    With `last`, they are drawn from only so many of the latest spectra.
    """
    among = "stored_spectra"
    if last is not None:
        among = f"(SELECT spectrum_id, checksum FROM {among} ORDER BY 1 DESC LIMIT {last:d})"
    chosen = db.execute(f"SELECT spectrum_id FROM {among} ORDER BY checksum LIMIT {most:d}")
    ids = ", ".join(str(number) for (number,) in chosen.fetchall()) or "NULL"
    query = f"""SELECT mz, intensity, ms_level, precursor_mz, charge FROM stored_spectra
                WHERE spectrum_id IN ({ids})"""
    return [
        Spectrum(mz, height, kind="centroid", ms_level=level, precursor_mz=precursor, charge=charge)
        for mz, height, level, precursor, charge in db.execute(query).fetchall()
    ]


def load_own_peaks(db: DuckDBPyConnection) -> tuple[np.ndarray, PeakLists]:
    """Return the ids and peaks of the spectra that are not another library's entries."""
    return _load_peaks(db, f"NOT {IS_IMPORTED}")


def load_imported_peaks(db: DuckDBPyConnection) -> tuple[np.ndarray, PeakLists]:
    """Return the ids and peaks of the spectra that are another library's entries."""
    return _load_peaks(db, IS_IMPORTED)


def load_labelled_peaks(db: DuckDBPyConnection, most: int) -> tuple[np.ndarray, PeakLists]:
    """Return the ids and peaks of up to `most` spectra of each label."""
    chosen = f"""SELECT spectrum_id FROM stored_labels JOIN stored_spectra USING (spectrum_id)
                 QUALIFY row_number() OVER (PARTITION BY label ORDER BY checksum) <= {most:d}"""
    return _load_peaks(db, f"spectrum_id IN ({chosen})")


def load_uncleaned_peaks(db: DuckDBPyConnection) -> tuple[np.ndarray, PeakLists]:
    """Return the ids and peaks of the spectra that were added since the last cleaning."""
    return _load_peaks(db, f"NOT {_IS_CLEANED}")


def _load_peaks(db: DuckDBPyConnection, where: str) -> tuple[np.ndarray, PeakLists]:
    """Return ids and peaks as read, in an order that depends on the peaks, not on their arrival."""
    rows = f"FROM stored_spectra WHERE {where}"
    table = bulk.select(db, f"SELECT spectrum_id, len(mz) AS size {rows} ORDER BY checksum")
    ids = bulk.array(table["spectrum_id"])
    offsets = offsets_of(bulk.array(table["size"]))
    mz, intensity = np.empty(offsets[-1]), np.ones(offsets[-1])
    bulk.gather(db, "spectra", ids, offsets, mz=mz, intensity=intensity)
    return ids, PeakLists(offsets, mz, intensity)


def clear_cleaning(db: DuckDBPyConnection) -> None:
    """Forget the calibration and noise of every spectrum."""
    bulk.clear(db, "cleaning")


def add_cleaning(db: DuckDBPyConnection, ids: np.ndarray, cleaned: Cleaned) -> None:
    """Store the calibration and noise of these spectra, in place of any that they had."""
    bulk.delete(db, "cleaning", "spectrum_id", ids)
    columns = {
        "spectrum_id": ids,
        "mz_offset": cleaned.calibration.offset,
        "mz_slope": cleaned.calibration.slope,
        "anchors": cleaned.calibration.anchors,
        "noise": bulk.lists(cleaned.read.offsets, cleaned.noise),
    }
    bulk.insert(db, "cleaning", columns)


def load_cleaned(db: DuckDBPyConnection, where: str = "true") -> tuple[np.ndarray, Cleaned]:
    """Return the ids and peaks of the spectra that the last build cleaned.

    `where` is a condition in SQL, and so is only for the other functions of this package.
    """
    ids, peaks = _load_peaks(db, f"{where} AND {_IS_CLEANED}")
    table = in_order(bulk.select(db, "SELECT * EXCLUDE (noise) FROM stored_cleaning"), ids)
    calibration = Calibration(
        bulk.array(table["mz_offset"]), bulk.array(table["mz_slope"]), bulk.array(table["anchors"])
    )
    noise = np.zeros(len(peaks.mz), dtype=np.uint8)
    bulk.gather(db, "cleaning", ids, peaks.offsets, noise=noise)
    return ids, Cleaned(peaks, calibration, noise, load_background(db))


def load_cleaned_sample(db: DuckDBPyConnection, most: int) -> tuple[np.ndarray, Cleaned]:
    """Return at most so many of the library's own cleaned spectra, chosen by their checksums."""
    chosen = f"""SELECT spectrum_id FROM stored_spectra WHERE NOT {IS_IMPORTED} AND {_IS_CLEANED}
                 ORDER BY checksum LIMIT {most:d}"""
    return load_cleaned(db, f"spectrum_id IN ({chosen})")


def load_own_cleaned(db: DuckDBPyConnection) -> tuple[np.ndarray, Cleaned]:
    """Return the ids and cleaned peaks of all but poor spectra and another library's entries."""
    return load_cleaned(db, _IS_OWN_AND_GOOD)


def load_with_noise(db: DuckDBPyConnection, kind: Noise) -> tuple[np.ndarray, Cleaned]:
    """Return the ids and cleaned peaks of the spectra that have a peak of this kind of noise."""
    marked = f"SELECT spectrum_id FROM stored_cleaning WHERE list_contains(noise, {kind.value})"
    return load_cleaned(db, f"spectrum_id IN ({marked})")


def load_signal(db: DuckDBPyConnection, max_peaks: int) -> PeakLists:
    """Return the peaks that are compared, of the spectra that `load_own_cleaned` gives."""
    _, cleaned = load_own_cleaned(db)

    def signal_of(start: int, part: PeakLists) -> PeakLists:
        run = slice(start, start + len(part))
        line = cleaned.calibration
        calibration = Calibration(line.offset[run], line.slope[run], line.anchors[run])
        noise = cleaned.noise[cleaned.read.offsets[start] :][: len(part.mz)]
        return Cleaned(part, calibration, noise, cleaned.background).signal(max_peaks)

    return PeakLists.filled(starmap(signal_of, cleaned.read.parts()), len(cleaned.noise))


def load_own_calibrated(db: DuckDBPyConnection) -> tuple[np.ndarray, np.ndarray]:
    """Return the ids that `load_own_cleaned` gives, and whether each spectrum is calibrated."""
    query = f"""SELECT spectrum_id, anchors FROM stored_spectra JOIN stored_cleaning
                USING (spectrum_id) WHERE {_IS_OWN_AND_GOOD} ORDER BY checksum"""
    table = bulk.select(db, query)
    return bulk.array(table["spectrum_id"]), bulk.array(table["anchors"]) > 0
