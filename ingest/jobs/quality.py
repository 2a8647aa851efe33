"""How the ingest, clean and cluster jobs find poor spectra and tell the user of them."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.cleaning.clean import Cleaned
from speclib.cleaning.quality import judge_peaks, why_each_poor
from speclib.picking.faults import ONLY_NOISE, SATURATED
from speclib.schema.quality import labels_all_poor, load_quality, save_poor
from speclib.schema.spectra import NewSpectrum
from speclib.settings import Settings

log = logging.getLogger("speclib")

_MOST_NAMED = 5  # labels in a warning


def judge_new(batch: Sequence[NewSpectrum], settings: Settings) -> list[NewSpectrum]:
    """Return the spectra with `poor` set. Another library's entries are taken as they are."""
    reasons = why_each_poor([new.spectrum for new in batch], settings)
    return [
        new._replace(spectrum=replace(new.spectrum, poor=reason))
        if reason and not new.spectrum.consensus
        else new
        for new, reason in zip(batch, reasons, strict=True)
    ]


def judge_stored(
    db: DuckDBPyConnection, ids: np.ndarray, cleaned: Cleaned, settings: Settings
) -> None:
    """Judge these spectra under the present settings, and warn of those that have become poor."""
    peaks = cleaned.read
    stored = load_quality(db, ids, peaks.offsets)
    changed = {}
    newly_poor = []
    reasons: list[str | None] = []
    for start, part in peaks.parts():
        ratios = stored.signal_to_noise[peaks.offsets[start] :][: len(part.mz)]
        own = cleaned.take(np.arange(start, start + len(part)))
        reasons += judge_peaks(part, ratios, settings, cleaned=own)
    for i, reason in enumerate(reasons):
        before = stored.poor[i]
        # The profile is not stored, so what it alone showed cannot be judged again.
        is_final = stored.is_picked[i] and before in (ONLY_NOISE, SATURATED)
        if reason == before or (is_final and settings.min_peaks):
            continue
        changed[int(ids[i])] = reason
        if reason and not before:
            newly_poor.append((stored.name[i], reason))
    if changed:
        save_poor(db, changed)
    warn_of_poor(newly_poor)


def warn_of_poor(poor: Sequence[tuple[str, str]]) -> None:
    """Give one warning for these pairs of a spectrum's name and why it is poor."""
    if poor:
        message = "Poor spectra, which are stored but not used: %d, such as %r (%s)"
        log.warning(message, len(poor), *min(poor))


def warn_of_lost_labels(db: DuckDBPyConnection) -> None:
    if labels := labels_all_poor(db):
        named = ", ".join(map(repr, labels[:_MOST_NAMED]))
        if len(labels) > _MOST_NAMED:
            named += f" and {len(labels) - _MOST_NAMED} more"
        log.warning("Labels with only poor spectra, which no search can find: %s", named)
