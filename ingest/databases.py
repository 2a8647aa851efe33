"""The proteins of FASTA files or a library, and their lineages. Large ones are parsed once."""

import hashlib
import logging
from collections.abc import Sequence
from pathlib import Path

from duckdb import DuckDBPyConnection

from speclib.ingest import cache
from speclib.ingest.files.source import Source, unreadable
from speclib.ingest.formats.fasta import read_fasta
from speclib.ingest.sheets.lineages import find_lineages
from speclib.ingest.sheets.taxonomies import Taxonomy, with_roots
from speclib.notices import noted_warnings
from speclib.proteins.database import Database
from speclib.proteins.higher_taxa import NUMBER_OF
from speclib.proteins.selection import Lineages, names_to_look_up
from speclib.schema.proteins import load_proteins, proteins_checksum
from speclib.settings import Settings
from speclib.taxa.lineages import Lineage, folded

_WORTH_KEEPING = 1_000_000  # bytes of FASTA, or of a taxonomy
_ARRAYS = ("text", "edges", "kda", "organism")

log = logging.getLogger("speclib")


def read_database(files: Sequence[Path]) -> Database:
    """Return the distinct proteins of the files, with the same warnings whether cached or not.

    The cache goes by the files' content, since an edit may keep a file's size and date.
    """
    sources = [Source.from_file(file) for file in files]
    if sum(source.size for source in sources) < _WORTH_KEEPING:
        return _parse(sources)
    names = _names_by_content(sources)
    path = cache.path_of("proteins", sorted(names))
    if entry := cache.load(path):
        for warning in entry.facts["warnings"]:
            log.warning("%s", _renamed(warning, entry.facts["names"], names))
        return _database(entry)
    with noted_warnings() as warnings:
        proteins = _parse(sources)
    if _names_by_content(sources) != names:  # A file was changed while it was read.
        return proteins
    return _saved(path, proteins, names=names, warnings=warnings)


def stored_database(db: DuckDBPyConnection) -> Database:
    """Return a library's proteins. The cache spares a large library from arranging them again."""
    residues, checksum = proteins_checksum(db)
    if residues < _WORTH_KEEPING:
        return load_proteins(db)
    path = cache.path_of("proteins", residues, checksum)
    entry = cache.load(path)
    return _database(entry) if entry else _saved(path, load_proteins(db))


def lineages_of(proteins: Database, taxonomy: Taxonomy, settings: Settings) -> Lineages:
    """Return the lineages of the proteins' organisms, and of the taxa that the settings ask for."""
    files = [each for each in vars(taxonomy).values() if isinstance(each, Source)]
    is_large = sum(file.size for file in files) >= _WORTH_KEEPING
    content = sorted(_names_by_content(files)) if is_large else []
    taxonomy = with_roots(taxonomy)
    lineages = _look_up(taxonomy, content, names_to_look_up(proteins))
    # The taxa are looked up apart, so that other taxa can use the organisms' cached lineages.
    known = {folded(name) for name in set().union(*lineages.values())}
    others = {taxon for taxon in settings.taxonomy if folded(taxon) not in known}
    numbers = {taxon: NUMBER_OF.get(folded(taxon), taxon) for taxon in others}
    found = _look_up(taxonomy, content, {*others, *numbers.values()})
    return lineages | {taxon: found.get(taxon) or found.get(numbers[taxon], ()) for taxon in others}


def _look_up(taxonomy: Taxonomy, content: list[str], names: set[str]) -> dict[str, Lineage]:
    """Return the names' lineages. Given hashes of the taxonomy's `content`, they are cached."""
    if not names:
        return {}
    if not content:
        return find_lineages(taxonomy, names, warn=False)
    path = cache.path_of("lineages", content, sorted(names))
    entry = cache.load(path) or cache.save(path, cache.Entry({}, _look_up(taxonomy, [], names)))
    return {name: tuple(lineage) for name, lineage in entry.facts.items()}


def _parse(sources: Sequence[Source]) -> Database:
    return Database.of(protein for source in sources for protein in read_fasta(source))


def _saved(path: Path, proteins: Database, **facts: object) -> Database:
    arrays = {name: getattr(proteins, name) for name in _ARRAYS}
    facts |= {"organisms": proteins.organisms, "checksum": proteins.checksum}
    return _database(cache.save(path, cache.Entry(arrays, facts)))


def _database(entry: cache.Entry) -> Database:
    organisms = list(map(tuple, entry.facts["organisms"]))
    return Database(**entry.arrays, organisms=organisms, checksum=entry.facts["checksum"])


def _names_by_content(sources: Sequence[Source]) -> dict[str, str]:
    """Return each file's name, under a hash of its bytes. A compressed one is not unpacked."""
    names = {}
    for source in sources:
        checksum = hashlib.sha256()
        try:
            with source.open() as file:
                while piece := file.read(1 << 20):
                    checksum.update(piece)
        except OSError as error:
            raise unreadable(source.path, error) from None
        names[checksum.hexdigest()] = source.path
    return names


def _renamed(warning: str, then: dict[str, str], now: dict[str, str]) -> str:
    """Return a warning about a file, with the name that the file has now."""
    for key, name in then.items():
        if warning.startswith((f"{name}:", f"{name},")):
            return now[key] + warning.removeprefix(name)
    return warning
