"""A search of proteins, with the digest of a large database kept on disk between runs."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from speclib.errors import SettingError
from speclib.ingest import cache
from speclib.ingest.databases import lineages_of, read_database
from speclib.ingest.sheets.taxonomies import open_taxonomy
from speclib.proteins.database import Database
from speclib.proteins.observability import PAPER_RULES, Rules
from speclib.proteins.peptide_index import PeptideIndex, index_peptides
from speclib.proteins.pmf import Evidence, ProteinSearch
from speclib.proteins.selection import Lineages, selected, warn_of_unplaced
from speclib.settings import Settings

_WORTH_KEEPING = 1_000_000  # residues
# These say which proteins are digested and which hits count, but not how a protein is digested.
_NOT_OF_THE_DIGEST = ("taxonomy", "protein_mass", "max_expect")


class FastaProteins:
    """The proteins of some FASTA files, perhaps with the file of a taxonomy that places them."""

    def __init__(self, files: Sequence[Path], lineages: Path | None = None) -> None:
        if not files:
            raise SettingError("PMF needs at least one FASTA file")
        self._taxonomy = None if lineages is None else open_taxonomy(lineages)
        self._proteins = read_database(files)
        self._placed: dict[tuple[str, ...], Lineages] = {}

    def check_taxa(self, settings: Settings) -> None:
        """Raise an error if a taxon that the settings ask for has no protein."""
        selected(self._proteins, replace(settings, protein_mass=()), self._lineages(settings))

    def search(self, settings: Settings, rules: Rules | None = None) -> ProteinSearch:
        lineages = self._lineages(settings)
        if self._taxonomy and not self._placed:
            logging.getLogger("speclib").warning("--lineages has no effect without --taxonomy.")
        return protein_search(self._proteins, settings, rules, lineages)

    def _lineages(self, settings: Settings) -> Lineages | None:
        if not (self._taxonomy and settings.taxonomy):
            return None
        if settings.taxonomy not in self._placed:
            self._placed[settings.taxonomy] = lineages_of(self._proteins, self._taxonomy, settings)
        return self._placed[settings.taxonomy]


def protein_search(
    proteins: Database,
    settings: Settings,
    rules: Rules | None = None,
    lineages: Lineages | None = None,
) -> ProteinSearch:
    """Return a search of those proteins that the settings ask for."""
    chosen = selected(proteins, settings, lineages)
    warn_of_unplaced(proteins, settings, lineages)
    index = None
    if chosen.lengths.sum() >= _WORTH_KEEPING:
        index = _cached_index(chosen, settings, PAPER_RULES if rules is None else rules)
    return ProteinSearch(chosen, settings, Evidence(rules=rules), index)


def _cached_index(proteins: Database, settings: Settings, rules: Rules) -> PeptideIndex:
    names = [name for name in settings.of_job("identify") if name not in _NOT_OF_THE_DIGEST]
    recipe = {name: getattr(settings, name) for name in names}
    path = cache.path_of("digest", proteins.checksum, rules, recipe)
    entry = cache.load(path)
    if entry is None:
        entry = cache.save(path, cache.Entry(index_peptides(proteins, settings, rules)._asdict()))
    return PeptideIndex(**entry.arrays)
