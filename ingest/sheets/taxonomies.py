"""The files that a taxonomy comes in. They are streamed, as they may hold millions of taxa."""

import re
from array import array
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from pathlib import Path, PurePath
from typing import Protocol

import numpy as np

from speclib.errors import InputError
from speclib.ingest.files import text
from speclib.ingest.files.archives import members
from speclib.ingest.files.source import Source, unreadable
from speclib.ingest.tables.label_columns import LINEAGE
from speclib.ingest.tables.layout import Column
from speclib.ingest.tables.table import Table, read_table_in_parts
from speclib.proteins.higher_taxa import HIGHER_TAXA
from speclib.taxa.lineages import ROOTS, Lineage

_MAX_DEPTH = 200  # NCBI's longest lineage has about 40 taxa
_ABOVE_ALL = (0, 1, 131567)  # no parent, NCBI's root, and its "cellular organisms"


class Standing(IntEnum):
    """How well a name identifies a taxon, the best first."""

    SCIENTIFIC = 0
    SYNONYM = 1
    COMMON = 2


Name = tuple[str, str, Standing]  # a taxon's number, one of its names, and the standing of that


class Taxonomy(Protocol):
    @property
    def path(self) -> str: ...

    def names(self) -> Iterator[Name]:
        """Yield every name of every taxon."""

    def lineages(self, numbers: Collection[str]) -> dict[str, Lineage]:
        """Return the lineage of each of these taxa, highest first, and ending in the taxon."""


def open_taxonomy(path: Path | Source) -> Taxonomy:
    """Recognise a taxonomy in a file, a folder or an archive. Only its start is read."""
    taxonomy = _recognise(path)
    if next(taxonomy.names(), None) is None:
        raise InputError(taxonomy.path, "the taxonomy holds no taxa")
    return taxonomy


def _recognise(path: Path | Source) -> Taxonomy:
    if isinstance(path, Path) and path.is_dir():
        return _dump_among(str(path), _dumps_in(path))
    source = Source.from_file(path) if isinstance(path, Path) else path
    if (inside := members(source)) is not None:
        files = [file for name, file in inside.items() if not PurePath(name).name.startswith(".")]
        if len(files) > 1 or not files:
            return _dump_among(source.path, files)
        source = files[0]
    if source.stem.lower() in ("names", "nodes") and _is_dump(source):
        beside = _dumps_in(path.parent) if isinstance(path, Path) else []
        return _dump_among(source.path, [*beside, source])
    return _ListedDump(source) if _is_dump(source) else _TaxonomyTable(source)


def _is_dump(source: Source) -> bool:
    return b"\t|\t" in source.start(200).replace(b"\0", b"")


def _dumps_in(folder: Path) -> list[Source]:
    try:
        files = sorted(file for file in folder.iterdir() if ".dmp" in file.name.lower())
    except OSError as error:
        raise unreadable(str(folder), error) from None
    return [Source.from_file(file) for file in files]


def _dump_among(path: str, files: Iterable[Source]) -> Taxonomy:
    by_stem = {file.stem.lower(): file for file in files}
    if "names" in by_stem and "nodes" in by_stem:
        return _LinkedDump(path, by_stem["names"], by_stem["nodes"], by_stem.get("merged"))
    if listed := by_stem.get("fullnamelineage") or by_stem.get("rankedlineage"):
        return _ListedDump(listed)
    needed = "names.dmp with nodes.dmp, or rankedlineage.dmp, or fullnamelineage.dmp"
    raise InputError(path, f"NCBI's taxonomy needs {needed}")


def _dump_rows(source: Source, width: int) -> Iterator[list[str]]:
    """Yield the fields of each line of one of NCBI's files. A line has at least `width`."""
    for number, line in text.lines(source):
        if not line:
            continue
        fields = line.removesuffix("\t|").split("\t|\t")
        if len(fields) < width or not line.endswith("|") or not _is_number(fields[0]):
            cause = f"{text.quote(line)} is not a whole row of NCBI's taxonomy; copy the file again"
            raise InputError(source.path, cause, number)
        yield fields


def _is_number(word: str) -> bool:
    return word.isascii() and word.isdigit() and len(word) < 19


# NCBI's other classes, such as `authority` and `includes`, are no names of the taxon itself.
_NAME_CLASSES = {
    "scientific name": Standing.SCIENTIFIC,
    "synonym": Standing.SYNONYM,
    "genbank synonym": Standing.SYNONYM,
    "equivalent name": Standing.SYNONYM,
    "genbank common name": Standing.COMMON,
    "common name": Standing.COMMON,
}


@dataclass(frozen=True)
class _LinkedDump:
    """NCBI's names.dmp and nodes.dmp, with merged.dmp for the numbers that were given up."""

    path: str
    names_file: Source
    nodes_file: Source
    merged_file: Source | None

    def names(self) -> Iterator[Name]:
        for number, name, _, name_class, *_ in _dump_rows(self.names_file, 4):
            if name_class in _NAME_CLASSES:
                yield number, name, _NAME_CLASSES[name_class]
        if self.merged_file and self.merged_file.size:
            for old, new, *_ in _dump_rows(self.merged_file, 2):
                yield new, old, Standing.SYNONYM

    def lineages(self, numbers: Collection[str]) -> dict[str, Lineage]:
        links = ((number, parent) for number, parent, *_ in _dump_rows(self.nodes_file, 2))
        return _follow_parents(self, numbers, links)


@dataclass(frozen=True)
class _ListedDump:
    """NCBI's fullnamelineage.dmp, or rankedlineage.dmp, which has a field for each rank."""

    source: Source

    @property
    def path(self) -> str:
        return self.source.path

    def names(self) -> Iterator[Name]:
        for number, name, *_ in _dump_rows(self.source, 3):
            yield number, name, Standing.SCIENTIFIC

    def lineages(self, numbers: Collection[str]) -> dict[str, Lineage]:
        found = {}
        for number, name, *fields in _dump_rows(self.source, 3):
            if number in numbers:
                ancestors = fields[0].split(";") if len(fields) == 1 else reversed(fields)
                found[number] = (*ancestors, name)
        return found


_NAME = Column("scientific name", "taxonname name species label organism")
_NUMBER = Column("taxon id", "taxid ncbitaxid taxon id", required=False)
_PARENT = Column("parent", "parentid parenttaxid parenttaxonid", required=False)
_OTHER_NAMES = {
    Column("synonym", "synonyms"): Standing.SYNONYM,
    Column("common name"): Standing.COMMON,
}
# UniProt may add the rank to each ancestor: "Ovis (genus)".
_RANK = re.compile(r" \([a-z ]+\)$")
_DOMAINS = {*ROOTS, "bacteria", "archaea", "eukaryota", "viruses"}


@dataclass(frozen=True)
class _TaxonomyTable:
    """A table such as UniProt's or PAMPA's, with each taxon's lineage or its parent's number."""

    source: Source

    @property
    def path(self) -> str:
        return self.source.path

    def _parts(self) -> Iterator[Table]:
        columns = (_NAME, _NUMBER, _PARENT, LINEAGE._replace(required=False))
        for part in read_table_in_parts(self.source, columns):
            is_linked = _NUMBER.find(part.header) and _PARENT.find(part.header)
            if not (is_linked or LINEAGE.find(part.header)):
                cause = "a taxonomy needs the column 'Lineage', or else 'Taxon Id' and 'Parent'"
                raise InputError(self.path, cause)
            part.refuse_overfull()
            yield part

    def _links(self) -> Iterator[tuple[str, str]]:
        for part in self._parts():
            yield from zip(_numbers(part), _parents(part), strict=True)

    def names(self) -> Iterator[Name]:
        for part in self._parts():
            numbers = _numbers(part)
            for column, standing in {_NAME: Standing.SCIENTIFIC, **_OTHER_NAMES}.items():
                for number, name in zip(numbers, part.text(column), strict=False):
                    if name:
                        yield number, name, standing

    def lineages(self, numbers: Collection[str]) -> dict[str, Lineage]:
        found = {}
        for part in self._parts():
            if not LINEAGE.find(part.header):
                return _follow_parents(self, numbers, self._links())
            rows = zip(_numbers(part), part.text(_NAME), part.text(LINEAGE), strict=True)
            for number, name, cell in rows:
                if number in numbers:
                    found[number] = (*_highest_first(cell, name), name)
        return found


class _RootedTable(_TaxonomyTable):
    """A table whose taxa include the parents that have no row, as PAMPA's Mammalia has none."""

    def names(self) -> Iterator[Name]:
        yield from super().names()
        for number in self._roots:
            yield number, HIGHER_TAXA.get(number, [f"taxon {number}"])[0], Standing.SCIENTIFIC

    @cached_property
    def _roots(self) -> list[str]:
        children, parents = array("q"), array("q")
        for part in self._parts():
            if LINEAGE.find(part.header):
                return []
            children.extend(map(int, filter(_is_number, _numbers(part))))
            parents.extend(map(int, filter(_is_number, _parents(part))))
        return [str(root) for root in np.setdiff1d(parents, children) if root not in _ABOVE_ALL]


def with_roots(taxonomy: Taxonomy) -> Taxonomy:
    """Return the taxonomy with the taxa that it gives only as the parents of others."""
    return _RootedTable(taxonomy.source) if isinstance(taxonomy, _TaxonomyTable) else taxonomy


def _whole(part: Table, column: Column) -> list[str]:
    """Return a column of whole numbers as text. One with gaps is often saved as `9935.0`."""
    return [cell.removesuffix(".0") for cell in part.text(column)]


def _numbers(part: Table) -> list[str]:
    """Return each row's taxonomy number. For a row without one, its line stands in."""
    numbers = _whole(part, _NUMBER) or [""] * len(part)
    lines = part.lines.tolist()
    return [number or f"line {line}" for number, line in zip(numbers, lines, strict=True)]


def _parents(part: Table) -> list[str]:
    """Return each row's parent. A taxon or parent that is given by no number is an error."""
    parents = _whole(part, _PARENT)
    for row, pair in enumerate(zip(_whole(part, _NUMBER), parents, strict=True)):
        for cell in pair:
            if cell not in ("", "NA") and not _is_number(cell):
                raise part.error(row, f"{text.quote(cell)} is not a taxonomy number")
    return parents


def _highest_first(cell: str, name: str) -> list[str]:
    """Split a lineage. UniProt has written them with `;` and with `,`, and in both directions."""
    ancestors = [_RANK.sub("", each.strip()) for each in cell.split(";" if ";" in cell else ",")]
    ancestors = list(filter(None, ancestors))
    if not ancestors or ancestors[0].casefold() in _DOMAINS:
        return ancestors
    lowest_first = ancestors[-1].casefold() in _DOMAINS or name.startswith(f"{ancestors[0]} ")
    return ancestors[::-1] if lowest_first else ancestors


def _follow_parents(
    taxonomy: Taxonomy, numbers: Collection[str], links: Iterable[tuple[str, str]]
) -> dict[str, Lineage]:
    """Return the lineages of these taxa. `links` gives every taxon's number with its parent's.

    Only those numbers are held, in 16 bytes a taxon. The few names that are needed are read after.
    """
    packed = array("q")
    for child, parent in links:
        if _is_number(child) and _is_number(parent):
            packed.extend((int(child), int(parent)))
    children, parents = np.frombuffer(packed, np.int64).reshape(-1, 2).T
    chains = {number: [int(number)] for number in numbers if _is_number(number)}
    growing = list(chains.values())
    for _ in range(_MAX_DEPTH):
        rows = np.isin(children, [chain[-1] for chain in growing]) & (children != parents)
        parent_of = dict(zip(children[rows].tolist(), parents[rows].tolist(), strict=True))
        growing = [chain for chain in growing if chain[-1] in parent_of]
        if not growing:
            break
        for chain in growing:
            chain.append(parent_of[chain[-1]])
    else:
        raise InputError(taxonomy.path, f"the parents of taxon {growing[0][0]} run in a circle")
    needed = {str(number) for chain in chains.values() for number in chain}
    name_of = {
        number: name
        for number, name, standing in taxonomy.names()
        if number in needed and standing is Standing.SCIENTIFIC
    }
    # An extract of a taxonomy lacks the parent of its highest taxon.
    return {
        number: tuple(name_of[key] for key in map(str, reversed(chain)) if key in name_of)
        for number, chain in chains.items()
    }
