"""The part of the clean job that decides on a library's own noise, and says what it removes."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.cleaning.background import Background
from speclib.cleaning.clean import own_background
from speclib.cleaning.contaminants import near
from speclib.cleaning.families import Family
from speclib.clustering.families import Candidate, Nature, find_candidates
from speclib.ingest.digests import protein_search
from speclib.schema import history
from speclib.schema.background import load_background
from speclib.schema.proteins import load_protein_lineages, load_proteins
from speclib.settings import Settings
from speclib.spectra.peaklists import PeakLists, offsets_of

log = logging.getLogger("speclib")

_SHOWN = 6  # masses of a family in a warning
_WORTH_A_WARNING = 0.1  # the share of the spectra from which a family that stays is mentioned


class OwnNoise(NamedTuple):
    background: Background  # what to remove
    borderline: int  # how many families might be judged otherwise with other proteins


def own_noise(db: DuckDBPyConnection, peaks: PeakLists, settings: Settings) -> OwnNoise:
    """Find the background masses and the contaminants of these lists."""
    background = own_background(peaks, settings)
    wanted = "contaminant" in settings.remove and settings.kind == "proteins"
    candidates = find_candidates(peaks, settings, background) if wanted else []
    masses = [each.family.mz for each in candidates]
    _warn_of_unknown("keep", settings.keep, [background.mz, *masses], settings)
    _warn_of_unknown("contaminants", settings.contaminants, masses, settings)

    suspected = any(each.nature != Nature.PROTEIN for each in candidates)
    families = [each.family for each in candidates]
    proteins = _proteins_in(db, families, settings) if suspected else [None] * len(families)
    # That no protein explains a family says something only if proteins explain the others.
    ordinary = [proteins[i] for i, each in enumerate(candidates) if each.nature == Nature.PROTEIN]
    fasta_fits = sum(map(bool, ordinary)) > len(ordinary) / 2

    removed = []
    kept = [np.array(settings.keep)]
    borderline = 0
    for candidate, protein in zip(candidates, proteins, strict=True):
        if _is_named(candidate.family, settings.keep, settings):
            kept.append(candidate.family.mz)
        elif _goes(candidate, protein, fasta_fits, settings):
            removed.append(candidate.family)
        borderline += _is_borderline(candidate, protein)
    if removed:
        # Beside a tall contaminant, a background mass looks like one of a protein's peaks.
        background = own_background(peaks, settings, tuple(removed))
    goes = ~near(background.mz, np.sort(np.concatenate(kept)), settings.tolerance)
    background = background._replace(mz=background.mz[goes], share=background.share[goes])
    return OwnNoise(background, borderline)


def reconsider_contaminants(db: DuckDBPyConnection) -> None:
    """Make the next build start afresh, if new proteins may change what counts as a contaminant."""
    runs = history.runs_since_whole(db, "clean")
    if not runs:
        return
    removed = load_background(db).families
    was_borderline = runs[0].counts.get("borderline_contaminants")
    if was_borderline or any(_proteins_in(db, removed, history.load_settings(db))):
        with history.recorded(db, "rebuild", [], {}) as counts:
            counts["contaminants"] = len(removed)


def _is_borderline(candidate: Candidate, protein: str | None) -> bool:
    if candidate.nature == Nature.DOUBTFUL:
        return True
    return candidate.nature == Nature.CONTAMINANT and protein is not None


def _goes(candidate: Candidate, protein: str | None, fasta_fits: bool, settings: Settings) -> bool:
    """Decide whether a family is removed, and tell the user of a removal or a doubt."""
    family, nature = candidate
    if _is_named(family, settings.contaminants, settings):
        return True
    if nature == Nature.PROTEIN:
        return False
    mz = f"{_commonest(family)[0]:.3f}"
    if protein is None and (nature == Nature.CONTAMINANT or fasta_fits):
        log.warning("Removed a contaminant: %s. To keep it, add `--keep %s`.", _told(family), mz)
        return True
    if family.share >= _WORTH_A_WARNING and (nature == Nature.CONTAMINANT or protein is None):
        log.warning(
            "Kept %s, though it often comes with other proteins: %s. If it is a contaminant, add"
            " `--contaminants %s`.",
            protein or "what may be a protein",
            _told(family),
            mz,
        )
    return False


def _is_named(family: Family, masses: Sequence[float], settings: Settings) -> bool:
    return bool(near(family.mz, np.sort(masses), settings.tolerance).any())


def _proteins_in(
    db: DuckDBPyConnection, families: Sequence[Family], settings: Settings
) -> list[str | None]:
    """Return, for each family, the accession of the stored protein that PMF finds in it, if any."""
    if not families or not len(proteins := load_proteins(db)):
        return [None] * len(families)
    peaks = PeakLists(
        offsets_of(np.array([len(family.mz) for family in families])),
        np.concatenate([family.mz for family in families]),
        np.concatenate([family.occurrence for family in families]),
    )
    calibrated = np.full(len(families), bool(settings.calibrants))
    search = protein_search(proteins, settings, lineages=load_protein_lineages(db))
    results = search.search(peaks, calibrated, top=1)
    return [hits[0].protein.accession if hits and hits[0].identified else None for hits in results]


def _commonest(family: Family) -> np.ndarray:
    return family.mz[np.argsort(-family.occurrence, kind="stable")[:_SHOWN]]


def _told(family: Family) -> str:
    masses = ", ".join(f"{mz:.2f}" for mz in np.sort(_commonest(family)))
    more = f" and {len(family.mz) - _SHOWN} more" if len(family.mz) > _SHOWN else ""
    return f"m/z {masses}{more}, together in {family.share:.0%} of the spectra"


def _warn_of_unknown(
    setting: str, asked: Sequence[float], found: list[np.ndarray], settings: Settings
) -> None:
    known = np.sort(np.concatenate([np.empty(0), *found]))
    for mz in np.array(asked)[~near(np.array(asked), known, settings.tolerance)]:
        log.warning(
            "--%s: no recurring peaks were found at m/z %g, so it has no effect.", setting, mz
        )
