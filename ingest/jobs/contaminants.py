"""The part of the clean job that decides on a library's own noise, and says what it removes."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.cleaning.background import Background, evenly
from speclib.cleaning.clean import clean, own_background
from speclib.cleaning.contaminants import near
from speclib.cleaning.families import Family
from speclib.clustering.families import Candidate, Nature, find_candidates
from speclib.ingest.jobs.owners import Owners
from speclib.schema import history
from speclib.schema.background import load_background
from speclib.settings import Settings
from speclib.spectra.peaklists import PeakLists

log = logging.getLogger("speclib")

_REMOVED = "Removed a contaminant: %s. To keep it, add `--keep %.3f`."
_KEPT = "Kept %s: %s. If it is a contaminant, add `--contaminants %.3f`."
_SHOWN = 6  # masses of a family in a warning
_WORTH_A_WARNING = 0.08  # the share of the spectra from which a family that stays is mentioned
_TRIED = 100  # spectra, to see whether the FASTA file is that of the samples
_FITS = 0.2  # the share of them that it must then identify


class OwnNoise(NamedTuple):
    background: Background  # what to remove
    borderline: int  # how many families might be judged otherwise with other proteins or labels


def own_noise(db: DuckDBPyConnection, peaks: PeakLists, settings: Settings) -> OwnNoise:
    """Find the background masses and the contaminants of these lists."""
    background = own_background(peaks, settings)
    wanted = "contaminant" in settings.remove and settings.kind == "proteins"
    candidates = find_candidates(peaks, settings, background) if wanted else []
    masses = [each.family.mz for each in candidates]
    _warn_of_unknown("keep", settings.keep, [background.mz, *masses], settings)
    _warn_of_unknown("contaminants", settings.contaminants, masses, settings)

    kept = [each for each in candidates if _is_named(each.family, settings.keep, settings)]
    judged = [each for each in candidates if not _is_named(each.family, settings.keep, settings)]
    judge = _Judge(Owners(db, settings), peaks, background, candidates, settings)
    removed = tuple(each.family for each in judged if judge.removes(each))
    if removed:
        # Beside a tall contaminant, a background mass looks like one of a protein's peaks.
        background = own_background(peaks, settings, removed)
    spared = np.sort(np.concatenate([settings.keep, *(each.family.mz for each in kept)]))
    goes = ~near(background.mz, spared, settings.tolerance)
    background = background._replace(mz=background.mz[goes], share=background.share[goes])
    return OwnNoise(background, judge.borderline)


def reconsider_contaminants(db: DuckDBPyConnection, new_proteins: bool) -> None:
    """Make the next build start afresh, if new proteins or labels may change what is removed."""
    runs = history.runs_since_whole(db, "clean")
    if not runs:
        return
    removed = load_background(db).families
    owners = Owners(db, history.load_settings(db))
    if any(map(owners.label_of, removed)) or (
        new_proteins
        and (runs[0].counts.get("borderline_contaminants") or any(owners.proteins_of(removed)))
    ):
        with history.recorded(db, "rebuild", [], {}) as counts:
            counts["contaminants"] = len(removed)


@dataclass
class _Judge:
    """Decides on each family, and tells the user of a removal or a doubt."""

    owners: Owners
    peaks: PeakLists
    background: Background
    candidates: list[Candidate]
    settings: Settings
    borderline: int = 0

    def removes(self, candidate: Candidate) -> bool:
        family, nature = candidate
        if _is_named(family, self.settings.contaminants, self.settings):
            return True
        is_large = family.share >= _WORTH_A_WARNING
        if nature == Nature.PROTEIN and not is_large:
            return False
        owner = self.owners.proteins_of([family])[0] or self.owners.label_of(family)
        if nature == Nature.DOUBTFUL or (nature == Nature.CONTAMINANT and owner):
            self.borderline += 1
        if owner:
            if nature == Nature.CONTAMINANT:
                log.warning(_KEPT, f"{owner}, though it comes with many proteins", *_advice(family))
        elif nature == Nature.CONTAMINANT or (nature == Nature.DOUBTFUL and self._fasta_fits):
            log.warning(_REMOVED, *_advice(family))
            return True
        elif is_large and self._fasta_fits:
            log.warning(_KEPT, "peaks that no protein of the FASTA file explains", *_advice(family))
        elif is_large and nature == Nature.DOUBTFUL:
            log.warning(_KEPT, "what may be a protein, though it comes with many", *_advice(family))
        return False

    @cached_property
    def _fasta_fits(self) -> bool:
        """That no protein explains a family says something only if proteins explain the spectra."""
        suspects = tuple(each.family for each in self.candidates if each.nature != Nature.PROTEIN)
        sample = self.peaks.take(evenly(np.arange(len(self.peaks)), _TRIED))
        cleaned = clean(sample, self.settings, self.background._replace(families=suspects))
        found = self.owners.proteins_in(cleaned.signal(self.settings.max_peaks), cleaned.calibrated)
        return sum(map(bool, found)) >= _FITS * len(sample)


def _advice(family: Family) -> tuple[str, float]:
    return _told(family), _commonest(family)[0]


def _is_named(family: Family, masses: Sequence[float], settings: Settings) -> bool:
    return bool(near(family.mz, np.sort(masses), settings.tolerance).any())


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
