"""Tables of collagen markers: PAMPA's, with a row for each mass, and the wide sheet of labs."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from speclib.chemistry.residues import RESIDUES, peptide_mz
from speclib.errors import InputError
from speclib.ingest.files.source import Source
from speclib.ingest.files.text import quote, warn
from speclib.ingest.sheets.marker_cells import HIGH, LOW, Typed, are_cut_off, forms_of, read_masses
from speclib.ingest.tables.label_columns import LINEAGE
from speclib.ingest.tables.layout import Column
from speclib.ingest.tables.table import Table, read_table
from speclib.taxa.lineages import Lineage, folded, split_lineage, tidy_lineage
from speclib.taxa.markers.panel import DEAMIDATION, OXYGEN, Form, Peptide

_TAXON = Column(
    "taxon",
    "taxonname scientificname latinname speciesname binomial species taxa organism"
    " zoomstaxon zoomsid identification name animal commonname genus",
)
_NUMBER = Column("taxid", "taxonid ncbitaxid ncbitaxonid taxonomyid", required=False)
_MARKER = Column("marker", "markername code peptidemarker peptidename peptide", required=False)
_MASS = Column("mass", "mz mh masses peptidemass markermass", required=False)
_SEQUENCE = Column("sequence", "peptidesequence", required=False)
_PTM = Column("ptm", "ptms", required=False)
_RANKS = [
    Column(rank, required=False)
    for rank in ("class", "order", "suborder", "infraorder", "superfamily", "family", "subfamily")
] + [Column("tribe", required=False), Column("genus", required=False)]
_LINEAGE = LINEAGE._replace(required=False)
_COLUMNS = (_TAXON, _NUMBER, _MARKER, _MASS, _SEQUENCE, _PTM, _LINEAGE, *_RANKS)
_NO_MARKER = re.compile(r"(?i)year|date|ref|source|doi|note|comment|citation|\b(id|no|age)\b")
# What marks the second form of a marker, as in A' or A (+16).
_SECOND_FORM = re.compile(r"(?i)\s*(['\u2019\u2032\u00b4`]+|\(?\+ ?16\)?|\bprime\b)")
_LEAST_MARKERS = 2


class Listed(NamedTuple):
    """A taxon as a file gives it."""

    name: str
    number: str  # in NCBI's taxonomy, or ""
    ancestors: Lineage
    peptides: dict[str, Peptide]


class _Entry(NamedTuple):
    """The masses that one row gives for one marker."""

    row: int
    marker: str
    masses: list[Typed]
    deamidates: bool = True


def read_marker_table(source: Source) -> list[Listed]:
    """Return the taxa of a table in either layout. The rows of one taxon are joined."""
    table = read_table(source, _COLUMNS)
    table.refuse_overfull()
    is_long = any(table.position(column) is not None for column in (_MASS, _PTM))
    entries = [one for one in (_long if is_long else _wide)(table) if one.masses]
    if len({entry.marker for entry in entries}) < _LEAST_MARKERS:
        cause = "it has fewer than two markers; give each a column of masses"
        raise InputError(source.path, f"{cause}, or use the columns 'marker' and 'mass'")
    cut_off = _whole_number_rule(source, entries)
    names = _names(table)
    numbers = table.text(_NUMBER) or [""] * len(table)
    ancestors = _ancestors(table)
    taxa: dict[str, Listed] = {}
    for entry in entries:
        name = names[entry.row]
        if not name:
            raise table.error(entry.row, "the row has masses but no taxon")
        new = Listed(name, numbers[entry.row].strip(), ancestors[entry.row], {})
        peptides = taxa.setdefault(folded(name), new).peptides
        earlier = peptides.get(entry.marker, Peptide((), deamidates=False))
        forms = [form for mass in entry.masses for form in forms_of(mass, cut_off)]
        peptides[entry.marker] = Peptide(
            _distinct([*earlier.forms, *forms]), earlier.deamidates or entry.deamidates
        )
    if bare := sorted({name for name in names if name and folded(name) not in taxa}):
        warn(source, f"rows without any mass are left out: {len(bare)}, such as {quote(bare[0])}")
    return list(taxa.values())


def _long(table: Table) -> Iterator[_Entry]:
    """Yield each row's mass. Where there is none, the sequence and its PTM give it."""
    blank = [""] * len(table)
    markers = table.text(_MARKER)
    if not markers and len(table):
        raise InputError(table.source.path, "a table with a column 'mass' needs one named 'marker'")
    cells, sequences, ptms = (table.text(one) or blank for one in (_MASS, _SEQUENCE, _PTM))
    spellings: dict[str, str] = {}
    for row, marker in enumerate(markers):
        sequence = sequences[row].strip().upper()
        masses = _masses(table, row, cells[row], "mass")
        if not masses and sequence:
            masses = [_mass_of(table, row, sequence, ptms[row])]
        if masses and not marker.strip():
            raise table.error(row, "the row has a mass but no marker")
        # Deamidated forms are looked for anyway, so the intact mass stands for them.
        lost = _count(ptms[row], "D") * DEAMIDATION
        masses = [Typed(mass.mz - lost, 4) if lost and mass.decimals else mass for mass in masses]
        marker = _marker_name(marker, spellings)
        yield _Entry(row, marker, masses, not sequence or bool(re.search("[NQ]", sequence)))


def _count(ptm: str, letters: str) -> int:
    """Return how many of a modification PAMPA's notation, such as 2H1D, gives."""
    return sum(int(count) for count in re.findall(rf"(\d{{1,2}})[{letters}]", ptm.upper()))


def _mass_of(table: Table, row: int, sequence: str, ptm: str) -> Typed:
    if not set(sequence) <= RESIDUES.keys():
        raise table.error(row, f"the row has no mass, and {quote(sequence)} is no peptide")
    if not re.fullmatch(r"(?i)(\d{1,2}[HOD] ?)+|0", ptm.strip()):
        raise table.error(row, "the row has no mass; give it one, or a PTM such as 2H or 2H1D")
    added = _count(ptm, "HO") * OXYGEN + _count(ptm, "D") * DEAMIDATION
    return Typed(peptide_mz(sequence) + added, 4)


def _wide(table: Table) -> Iterator[_Entry]:
    """Yield the cells of each column that holds mostly masses."""
    described = {place for column in _COLUMNS for place in column.find(table.header)}
    spellings: dict[str, str] = {}
    marker = ""
    for position, heading in enumerate(table.header):
        cells = table.cells(position).to_pylist()
        read = [read_masses(cell) for cell in cells]
        has_numbers = any(read) or any(re.match(r"\W*\d[\d.,]{3}", cell) for cell in cells)
        if position in described or _NO_MARKER.search(heading) or not has_numbers:
            marker = ""
            continue
        if sum(map(bool, read)) < read.count(None):
            warn(table.source, f"the column {quote(heading)} holds few masses, and is left out")
            continue
        # A heading that was merged over both forms of a marker leaves the second one empty.
        marker = _marker_name(heading, spellings) or marker
        if not marker:
            raise InputError(table.source.path, f"column {position + 1} has masses but no heading")
        for row, cell in enumerate(cells):
            yield _Entry(row, marker, _masses(table, row, cell, heading))


def _masses(table: Table, row: int, cell: str, heading: str) -> list[Typed]:
    masses = read_masses(cell)
    if masses is None:
        cause = f"{quote(cell)} under {quote(heading)} is not a mass from {LOW} to {HIGH}"
        raise table.error(row, f"{cause}; write 1180.6, 1180.6/1196.6, or ? if it is not known")
    return masses


def _marker_name(text: str, spellings: dict[str, str]) -> str:
    """Return the name as it was first spelled. A and A' are two forms of the marker A."""
    name = " ".join(_SECOND_FORM.sub("", text).split())
    return spellings.setdefault(folded(name), name)


def _whole_number_rule(source: Source, entries: list[_Entry]) -> bool | None:
    whole = {mass.mz for entry in entries for mass in entry.masses if not mass.decimals}
    exact = {mass.mz for entry in entries for mass in entry.masses if mass.decimals}
    cut_off = are_cut_off(whole)
    if cut_off is None and len(whole) > len(exact):
        warn(source, "its whole masses may be rounded or cut off, so both are tried; add decimals")
    return cut_off


def _distinct(forms: list[Form]) -> tuple[Form, ...]:
    """Return the forms in order of mass, with only the most exact of those that are the same."""
    kept: list[Form] = []
    for form in sorted(forms, key=lambda form: (form.sd, form.mz)):
        if all(abs(form.mz - other.mz) > 0.01 + 2 * form.sd for other in kept):
            kept.append(form._replace(mz=round(form.mz, 4), sd=round(form.sd, 3)))
    return tuple(sorted(kept))


def _names(table: Table) -> list[str]:
    """Return each row's taxon. An epithet alone is joined to its genus, and a blank replaced."""
    names = [" ".join(name.replace("_", " ").split()) for name in table.text(_TAXON)]
    for row, genus in enumerate(table.text(_RANKS[-1])):
        is_epithet = re.fullmatch(r"[a-z]+\.?( [a-z]+)?", names[row])
        if is_epithet and not folded(names[row]).startswith(folded(genus)):
            names[row] = f"{genus.strip()} {names[row]}"
    for rank in reversed(_RANKS):
        for row, name in enumerate(table.text(rank)):
            names[row] = names[row] or name.strip()
    return names


def _ancestors(table: Table) -> list[Lineage]:
    """Return what a column of lineages, or the columns of ranks, say of each row."""
    if lineages := table.text(_LINEAGE):
        return [split_lineage(text) for text in lineages]
    columns = [cells for rank in _RANKS if (cells := table.text(rank))]
    rows = [[cells[row].strip() for cells in columns] for row in range(len(table))]
    return [
        tidy_lineage(name.capitalize() for name in names if read_masses(name) != [])
        for names in rows
    ]
