"""Whose peaks a recurring family is: a protein's of the FASTA file, or those of a user's label."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from duckdb import DuckDBPyConnection
from scipy.special import bdtrc

from speclib.cleaning.families import Family, find_family
from speclib.ingest.digests import protein_search
from speclib.proteins.pmf import ProteinSearch
from speclib.schema.proteins import load_protein_lineages, load_proteins
from speclib.schema.spectra import load_labelled_peaks, load_labels
from speclib.settings import Settings
from speclib.spectra.peaklists import PeakLists, offsets_of

_OF_A_LABEL = 20  # spectra that are looked at
_NEARLY_ALL = 0.7  # of a label's spectra, those that must show a family for it to be the label's
_BY_CHANCE = 0.01  # that some label has so many


class Owners:
    """The library's proteins and labels, each loaded when it is first needed."""

    def __init__(self, db: DuckDBPyConnection, settings: Settings) -> None:
        self._db = db
        self._settings = settings

    def proteins_of(self, families: Sequence[Family]) -> list[str | None]:
        """Return, for each family, the accession of the protein that PMF finds in it, if any."""
        if not families:
            return []
        peaks = PeakLists(
            offsets_of(np.array([len(family.mz) for family in families])),
            np.concatenate([family.mz for family in families]),
            np.concatenate([family.occurrence for family in families]),
        )
        return self.proteins_in(peaks, np.full(len(families), bool(self._settings.calibrants)))

    def proteins_in(self, peaks: PeakLists, calibrated: np.ndarray) -> list[str | None]:
        if self._search is None:
            return [None] * len(peaks)
        results = self._search.search(peaks, calibrated, top=1)
        return [x[0].protein.accession if x and x[0].identified else None for x in results]

    def label_of(self, family: Family) -> str | None:
        """Return a label whose spectra nearly all show the family, far more than others do."""
        peaks, names, label = self._labelled
        if not len(names):
            return None
        found = find_family(peaks, np.zeros(len(peaks), dtype=bool), family.mz, self._settings)
        size = np.bincount(label)
        carriers = np.bincount(label[peaks.total(found) > 0], minlength=len(names))
        by_chance = np.where(
            carriers >= _NEARLY_ALL * size, bdtrc(carriers - 1, size, family.share), 1
        )
        return str(names[by_chance.argmin()]) if by_chance.min() * len(names) < _BY_CHANCE else None

    @cached_property
    def _search(self) -> ProteinSearch | None:
        proteins = load_proteins(self._db)
        if not len(proteins):
            return None
        return protein_search(proteins, self._settings, lineages=load_protein_lineages(self._db))

    @cached_property
    def _labelled(self) -> tuple[PeakLists, np.ndarray, np.ndarray]:
        """Some spectra of each label as they were read, the labels, and each spectrum's place."""
        ids, peaks = load_labelled_peaks(self._db, _OF_A_LABEL)
        labels = load_labels(self._db)
        return peaks, *np.unique([labels[number] for number in ids.tolist()], return_inverse=True)
