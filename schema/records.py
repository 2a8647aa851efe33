"""Single spectra, clusters and proteins, each with the rows that belong to it.

A function that looks for one record returns None if the library does not have it.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.cleaning.clean import Cleaned
from speclib.rows import Rows
from speclib.schema.queries import run_sql
from speclib.schema.spectra import load_cleaned
from speclib.spectra.spectrum import Spectrum

Record = dict[str, Any]

_MAX_ID = 2**63 - 1  # the largest BIGINT


def spectrum(db: DuckDBPyConnection, spectrum_id: int) -> Record | None:
    return _record(
        db,
        spectrum_id,
        "FROM spectra WHERE spectrum_id = ?",
        peaks="SELECT mz, intensity, noise FROM peaks WHERE spectrum_id = ? ORDER BY mz",
    )


def cluster(db: DuckDBPyConnection, cluster_id: int) -> Record | None:
    return _record(
        db,
        cluster_id,
        "FROM clusters WHERE cluster_id = ?",
        peaks="SELECT * EXCLUDE cluster_id FROM consensus_peaks WHERE cluster_id = ? ORDER BY mz",
        members="""SELECT spectrum_id, name, source, peaks, calibrated FROM spectra
                   WHERE cluster_id = ? ORDER BY spectrum_id LIMIT 1000""",
        proteins="""SELECT accession, description, expect, matched_peaks, coverage
                    FROM identifications WHERE cluster_id = ? ORDER BY rank""",
        peptides="""SELECT accession, sequence, modifications, first_residue, last_residue, mz,
                        error_ppm, rank
                    FROM peptides WHERE cluster_id = ? AND matched ORDER BY ALL""",
        spots="""SELECT DISTINCT gel_set, gel, spot, x, y, volume, inferred_from FROM spots
                 WHERE cluster_id = ? ORDER BY ALL LIMIT 1000""",
    )


def protein(db: DuckDBPyConnection, accession: str) -> Record | None:
    return _record(
        db,
        accession,
        "FROM proteins WHERE accession = ? ORDER BY ALL",
        clusters="""SELECT cluster_id, size, identifications.expect, matched_peaks, coverage
                    FROM identifications JOIN clusters USING (cluster_id)
                    WHERE identifications.accession = ? ORDER BY size DESC, cluster_id""",
        peptides="""SELECT sequence, modifications, first_residue, last_residue, peptide_mz,
                        min(rank) AS rank FROM peptides WHERE accession = ? AND matched
                    GROUP BY ALL ORDER BY first_residue, peptide_mz""",
    )


def _record(db: DuckDBPyConnection, key: int | str, query: str, **parts: str) -> Record | None:
    """Return the first row of `query`, with the rows of each further query under its name."""
    if isinstance(key, int) and key > _MAX_ID:
        return None
    found = run_sql(db, query, [key])
    if not found:
        return None
    return found[0] | {name: run_sql(db, part, [key]) for name, part in parts.items()}


def spectrum_as_read(db: DuckDBPyConnection, spectrum_id: int) -> Spectrum | None:
    """Return a spectrum as it was before calibration and noise removal."""
    # The id is compared as text, so that one of any size is simply not found.
    query = """SELECT mz, intensity, name, precursor_mz, charge FROM stored_spectra
               WHERE spectrum_id::TEXT = ?"""
    found = run_sql(db, query, [str(spectrum_id)])
    return Spectrum(**found[0]) if found else None


def cleaned_spectra(db: DuckDBPyConnection, ids: Iterable[int]) -> tuple[np.ndarray, Cleaned]:
    """Return what `load_cleaned` does, for a few spectra."""
    listed = ", ".join(f"{spectrum_id:d}" for spectrum_id in ids)
    return load_cleaned(db, f"spectrum_id IN ({listed})")


def spectrum_ids_named(db: DuckDBPyConnection, name: str) -> list[int]:
    found = run_sql(db, "SELECT spectrum_id FROM spectra WHERE name = ?", [name])
    return [row["spectrum_id"] for row in found]


def example_spectrum_id(db: DuckDBPyConnection) -> int | None:
    """Return the spectrum with the most peaks in the largest identified cluster.

    If no cluster is identified, a usual spectrum of the largest is taken.
    """
    query = """SELECT spectrum_id FROM spectra LEFT JOIN clusters USING (cluster_id)
               ORDER BY is_noise, accession IS NULL, size DESC,
                   CASE WHEN accession IS NULL
                       THEN abs(peaks - median(peaks) OVER (PARTITION BY cluster_id)) END,
                   peaks DESC, spectrum_id LIMIT 1"""
    found = run_sql(db, query)
    return found[0]["spectrum_id"] if found else None


def peak_names(db: DuckDBPyConnection, cluster_id: int) -> Rows:
    """Return the `mz` of each explained consensus peak, with its peptide or ion as `sequence`."""
    query = """SELECT mz, sequence FROM peptides WHERE cluster_id = $1 AND matched
               UNION ALL SELECT mz, series || number || repeat('+', charge)
               FROM fragments WHERE cluster_id = $1"""
    return run_sql(db, query, [cluster_id])
