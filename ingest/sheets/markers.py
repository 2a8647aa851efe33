"""Tables of collagen markers: PAMPA's, with a row for each mass, and the wide sheet of labs."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from speclib.chemistry.residues import RESIDUES, peptide_mz
from speclib.errors import InputError
from speclib.ingest.files.source import Source
from speclib.ingest.files.text import quote, warn
from speclib.ingest.sheets.marker_cells import HIGH, LOW, Typed, are_cut_off, forms_of, read_masses
from speclib.ingest.sheets.marker_columns import (
    MARKER,
    MASS,
    NUMBER,
    PTM,
    SEQUENCE,
    TAXON,
    is_long,
    marker_columns,
    marker_name,
)
from speclib.ingest.sheets.marker_layouts import read_marker_sheet
from speclib.ingest.sheets.marker_taxa import read_taxa
from speclib.ingest.tables.accounting import warn_of_unused, without_summaries
from speclib.ingest.tables.layout import Column
from speclib.ingest.tables.summary_rows import named_summaries
from speclib.ingest.tables.table import Table
from speclib.taxa.lineages import Lineage, folded
from speclib.taxa.markers.panel import DEAMIDATION, OXYGEN, Form, Peptide

_LEAST_MARKERS = 2
# What PAMPA's tables and labs' sheets say beside the markers, and no search needs.
_REMARKS = Column(
    "comment",
    "comments note notes remarks reference references source commonname rank gene hel length"
    " seqid begin end status digestion",
)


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
    table = read_marker_sheet(source)
    if len(table) and (key := table.position(TAXON)) is not None:
        table = without_summaries(table, named_summaries(table, key))
    entries = [one for one in (_long if is_long(table) else _wide)(table) if one.masses]
    if len({entry.marker for entry in entries}) < _LEAST_MARKERS:
        cause = "it has fewer than two markers; give each a column of masses"
        raise InputError(source.path, f"{cause}, or use the columns 'marker' and 'mass'")
    cut_off = _whole_number_rule(source, entries)
    lightest: dict[int, dict[str, float]] = {}
    for entry in entries:
        lightest.setdefault(entry.row, {}).setdefault(entry.marker, min(entry.masses).mz)
    names, ancestors = read_taxa(table, lightest)
    numbers = table.text(NUMBER) or [""] * len(table)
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
    table.pass_over(_REMARKS)
    warn_of_unused(table)
    return list(taxa.values())


def _long(table: Table) -> Iterator[_Entry]:
    """Yield each row's mass. Where there is none, the sequence and its PTM give it."""
    blank = [""] * len(table)
    markers = table.text(MARKER)
    if not markers and len(table):
        raise InputError(table.source.path, "a table with a column 'mass' needs one named 'marker'")
    cells, sequences, ptms = (table.text(one) or blank for one in (MASS, SEQUENCE, PTM))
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
        marker = marker_name(marker, spellings)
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
    """Yield the cells of each column that holds a marker."""
    for position, marker in marker_columns(table).items():
        for row, cell in enumerate(table.text_at(position)):
            yield _Entry(row, marker, _masses(table, row, cell, table.header[position] or marker))


def _masses(table: Table, row: int, cell: str, heading: str) -> list[Typed]:
    masses = read_masses(cell)
    if masses is None:
        cause = f"{quote(cell)} under {quote(heading)} is not a mass from {LOW} to {HIGH}"
        raise table.error(row, f"{cause}; write 1180.6, 1180.6/1196.6, or ? if it is not known")
    return masses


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
