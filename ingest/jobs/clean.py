"""The clean job: calibrate the stored spectra, mark their noise, and judge their quality."""

from dataclasses import replace

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.cleaning.clean import clean
from speclib.ingest.jobs import growth
from speclib.ingest.jobs.contaminants import own_noise
from speclib.ingest.jobs.quality import judge_stored
from speclib.schema import spectra
from speclib.schema.background import load_background, save_background
from speclib.settings import Settings


def clean_spectra(db: DuckDBPyConnection, settings: Settings) -> dict[str, int]:
    """Clean all spectra or, after a small change to a large library, only the new ones."""
    if growth.can_clean_new_only(db, settings):
        ids, peaks = spectra.load_uncleaned_peaks(db)
        if len(ids):
            cleaned = clean(peaks, settings, load_background(db))
            judge_stored(db, ids, cleaned, settings)
            spectra.add_cleaning(db, ids, cleaned)
        return {"spectra": len(ids)}
    spectra.clear_cleaning(db)
    ids, peaks = spectra.load_own_peaks(db)
    background, borderline = own_noise(db, peaks, settings)
    save_background(db, background)
    cleaned = clean(peaks, settings, load_background(db, with_gel_noise=False))
    judge_stored(db, ids, cleaned, settings)
    spectra.add_cleaning(db, ids, cleaned)
    _pass_imported(db, settings)
    return {
        "spectra": len(ids),
        "calibrated": int(cleaned.calibrated.sum()),
        "noise_peaks": int(np.count_nonzero(cleaned.noise)),
        "background_masses": len(cleaned.background.mz),
        "contaminants": len(cleaned.background.families),
        "borderline_contaminants": borderline,
    } | growth.sizes(db)


def _pass_imported(db: DuckDBPyConnection, settings: Settings) -> None:
    """Record another library's entries as cleaned without changing them: they are clean already."""
    ids, peaks = spectra.load_imported_peaks(db)
    spectra.add_cleaning(db, ids, clean(peaks, replace(settings, calibrants=(), remove=())))
