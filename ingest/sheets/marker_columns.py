"""The columns of a marker table, and which of them hold markers rather than other numbers."""

import re
from statistics import median

from speclib.errors import InputError
from speclib.ingest.files.text import quote, warn
from speclib.ingest.sheets.marker_cells import (
    Typed,
    are_forms,
    fits_collagen,
    plain_text,
    read_masses,
)
from speclib.ingest.tables.label_columns import LINEAGE as ANY_LINEAGE
from speclib.ingest.tables.layout import Column
from speclib.ingest.tables.table import Table
from speclib.taxa.lineages import folded

TAXON = Column(
    "taxon",
    "taxonname scientificname latinname speciesname binomial species taxa organism"
    " zoomstaxon zoomsid identification name animal commonname genus",
)
NUMBER = Column("taxid", "taxonid ncbitaxid ncbitaxonid taxonomyid", required=False)
MARKER = Column("marker", "markername code peptidemarker peptidename peptide", required=False)
MASS = Column("mass", "mz mh masses peptidemass markermass", required=False)
SEQUENCE = Column("sequence", "peptidesequence", required=False)
PTM = Column("ptm", "ptms", required=False)
LINEAGE = ANY_LINEAGE._replace(required=False)
FAMILY = Column("family", required=False)
GENUS = Column("genus", required=False)
_ABOVE_FAMILY = ("class", "order", "suborder", "infraorder", "superfamily")
RANKS = [
    *(Column(rank, required=False) for rank in _ABOVE_FAMILY),
    FAMILY,
    Column("subfamily", required=False),
    Column("tribe", required=False),
    GENUS,
]
COLUMNS = (TAXON, NUMBER, MARKER, MASS, SEQUENCE, PTM, LINEAGE, *RANKS)

_NO_MARKER = re.compile(
    r"(?i)year|date|ref|source|doi|note|comment|citation|publi|weight|length|count"
    r"|\b(id|no|nr|age|box|bp|kg)\b"
)
# The names that papers give to markers, such as A, P1, COL1A2 484, a2 484 and 2t85.
_USUAL_NAME = re.compile(
    r"(?i)([a-g]|p ?\d|cet ?\d)(\W.*)?|.*(col ?1|[a\u03b1\u0251] ?[12]\W+\d|[12]t\d).*"
)
_CODE = re.compile(r"(?i)[a-z]\d*|[\d.,]+|.*(marker|peptide|m/z).*")
# What marks the second form of a marker, as in A' or A (+16).
_SECOND_FORM = re.compile(r"(?i)\s*(['\u2019\u2032\u00b4`]+|\(?\+ ?16\)?|\bprime\b)")
_LIKE_A_MASS = re.compile(r"\W*\d[\d.,]{3}")
MARKER_SPREAD = 200  # Da: the masses of one marker lie about this close in all taxa


def is_long(table: Table) -> bool:
    """Return whether the table has a row for each mass, as PAMPA's has."""
    return any(table.position(column) is not None for column in (MASS, PTM))


def marker_name(text: str, spellings: dict[str, str]) -> str:
    """Return the name as it was first spelled. A and A' are two forms of the marker A."""
    name = plain_text(_SECOND_FORM.sub("", text))
    return spellings.setdefault(folded(name), name)


def marker_columns(table: Table) -> dict[int, str]:
    """Return the marker of each such column of a wide sheet, and name the columns left out."""
    described = {place for column in COLUMNS for place in column.find(table.header)}
    columns = {
        position: table.cells(position).to_pylist()
        for position in range(len(table.header))
        if position not in described
    }
    has_decimals = any(
        mass.decimals and fits_collagen(mass.mz)
        for position, cells in columns.items()
        if not _NO_MARKER.search(table.header[position])
        for cell in cells
        for mass in read_masses(cell) or ()
    )
    spellings: dict[str, str] = {}
    markers: dict[int, str] = {}
    left_out = []
    for position, cells in columns.items():
        name = marker_name(table.header[position], spellings)
        # A heading that was merged over both forms of a marker leaves the second one empty.
        if not name and position - 1 in markers and are_forms(columns[position - 1], cells):
            name = markers[position - 1]
        if _holds_marker(name, cells, has_decimals):
            if not name:
                cause = f"column {position + 1} has masses but no heading"
                raise InputError(table.source.path, cause)
            markers[position] = name
        elif example := _example(name, cells):
            heading = quote(name) if name else f"column {position + 1}"
            left_out.append(f"{heading} (as {quote(example)})")
            table.taken.add(position)  # It is named here, so the general warning need not.
    if left_out:
        cause = f"these hold no marker's masses, and are left out: {', '.join(left_out[:20])}"
        if len(left_out) > 20:
            cause += f", and {len(left_out) - 20} more"
        warn(table.source, f"{cause}. If one is a marker, write its masses as 1180.6")
    return markers


def _holds_marker(name: str, cells: list[str], sheet_has_decimals: bool) -> bool:
    """Return whether the heading, or else the numbers themselves, show a column to be a marker."""
    if _NO_MARKER.search(name):
        return False
    read = [read_masses(cell) for cell in cells]
    filled = [masses for masses in read if masses]
    if _USUAL_NAME.fullmatch(name):
        return bool(filled) or any(map(_LIKE_A_MASS.match, cells))
    if not filled or len(filled) < read.count(None):
        return False
    if any(mass.decimals for masses in filled for mass in masses):
        return bool(_CODE.fullmatch(name)) or _are_one_peptide(filled)
    has_oxidised_form = any(round(masses[-1].mz - masses[0].mz) == 16 for masses in filled)
    return has_oxidised_form or (not sheet_has_decimals and bool(_CODE.fullmatch(name)))


def _are_one_peptide(cells: list[list[Typed]]) -> bool:
    """Return whether three quarters of the masses lie close, and have the decimals of collagen."""
    masses = [mass.mz for cell in cells for mass in cell]
    middle = median(masses)
    fitting = sum(fits_collagen(mz) and abs(mz - middle) <= MARKER_SPREAD for mz in masses)
    return fitting >= 0.75 * len(masses)


def _example(name: str, cells: list[str]) -> str:
    """Return a cell that the user may have meant as a mass, or "" if the column is plainly text."""
    for cell in cells:
        if read_masses(cell) != [] and (_USUAL_NAME.fullmatch(name) or re.search(r"\d", cell)):
            return cell
    return ""
