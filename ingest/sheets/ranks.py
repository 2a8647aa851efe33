"""The lineages in a labels table: in one column, or in a column for each rank."""

import re
from collections.abc import Sequence

from speclib.ingest.files.text import quote, warn
from speclib.ingest.sheets.cells import filled_cells, is_no_value
from speclib.ingest.tables.label_columns import LINEAGE
from speclib.ingest.tables.layout import Column
from speclib.ingest.tables.table import Table
from speclib.taxa.lineages import (
    Lineage,
    ancestors_only,
    binomial,
    down_to_label,
    folded,
    implied_lineage,
    is_reversed,
    opposite_orders,
    split_lineage,
    tidy_lineage,
    without_rank,
)

SPECIES = Column("species")
_GENUS = Column("genus")
_FAMILY = Column("family")
_ABOVE_GENUS = (
    Column("domain", "superkingdom"),
    Column("kingdom"),
    Column("phylum"),
    Column("class"),
    Column("order"),
    Column("suborder"),
    Column("superfamily"),
    _FAMILY,
    Column("subfamily"),
    Column("tribe"),
)
_NAMED_GENUS = re.compile(r"\bg__\w")
_HIGHEST_FIRST = "list the ancestors from the highest down"


def species_names(table: Table) -> list[str]:
    """Return the cells of the column `species`, with each epithet joined to its row's genus."""
    genera = _rank_cells(table, _GENUS)
    return list(map(binomial, genera, _rank_cells(table, SPECIES)))


def warn_of_bare_epithets(table: Table) -> None:
    """Warn of a species of one word whose genus is left empty, as under a merged cell."""
    genera = _rank_cells(table, _GENUS)
    species = _rank_cells(table, SPECIES)
    bare = [row for row, name in enumerate(species) if name.isalpha() and not genera[row]]
    if bare and any(genera):
        cause = f"the species {quote(species[bare[0]])} has no genus ({len(bare)} such rows)"
        warn(table.source, cause, int(table.lines[bare[0]]))


def read_lineages(table: Table, labels: Sequence[str]) -> dict[str, Lineage]:
    """Return the ancestors that the table gives its labels. `labels` has an item for each row."""
    return _of_rank_columns(table, labels) | _of_lineage_column(table, labels)


def _rank_cells(table: Table, rank: Column) -> list[str]:
    return [without_rank(cell) for cell in filled_cells(table, table.position(rank))]


def _rank_columns(table: Table) -> list[list[str]]:
    """Return the cells of each rank's column, highest first.

    Headings such as `class` and `order` have other meanings, so they count only beside a family or
    a genus, and only if they hold names.
    """
    if not (_GENUS.find(table.header) or _FAMILY.find(table.header)):
        return []
    columns = [_rank_cells(table, rank) for rank in _ABOVE_GENUS]
    columns = [cells for cells in columns if any(cell[:1].isalpha() for cell in cells)]
    if _GENUS.find(table.header):
        columns += [_rank_cells(table, _GENUS), species_names(table)]
    return columns


def _of_rank_columns(table: Table, labels: Sequence[str]) -> dict[str, Lineage]:
    """Return each label's ranks, down to the first in which its rows differ."""
    columns = _rank_columns(table)
    rows_of: dict[str, list[int]] = {}
    for row, label in enumerate(labels):
        if label and columns:
            rows_of.setdefault(label, []).append(row)
    lineages = {}
    disagreements = []
    for label, rows in rows_of.items():
        ancestors = []
        for cells in columns:
            names = sorted({cells[row] for row in rows} - {""})
            if folded(label) in map(folded, names):
                break
            if len(set(map(folded, names))) > 1:
                disagreements.append(f"{quote(label)} is {quote(names[0])} and {quote(names[1])}")
                break
            ancestors += names[:1]
        if lineage := tidy_lineage(ancestors):
            has_genus = bool(_GENUS.find(table.header)) and any(columns[-2][row] for row in rows)
            lineages[label] = lineage if has_genus else down_to_label(label, lineage)
    if disagreements:
        cause = f"{disagreements[0]} ({len(disagreements)} such labels)"
        warn(table.source, f"{cause}; its lineage ends above them")
    return lineages


def _of_lineage_column(table: Table, labels: Sequence[str]) -> dict[str, Lineage]:
    """Return each label's lineage. One that is reversed, or two for a label, are an error."""
    cells = filled_cells(table, table.position(LINEAGE))
    genera = {genus for label in set(labels) for genus in implied_lineage(label)[:1]}
    lineages: dict[str, Lineage] = {}
    first_row: dict[str, int] = {}
    seen = set()
    for row, (label, cell) in enumerate(zip(labels, cells, strict=True)):
        if not (label and cell) or (label, cell) in seen:
            continue
        seen.add((label, cell))
        names = tuple(name for name in split_lineage(cell) if not is_no_value(name))
        if is_reversed(label, names):
            raise table.error(row, f"the lineage {_shown(names)} runs upwards; {_HIGHEST_FIRST}")
        if not (lineage := ancestors_only(label, names)):
            continue
        # A label may keep a former genus in its name, so one that the lineage gives stands.
        if lineage[-1] in implied_lineage(label) or not (
            lineage[-1] in genera or _NAMED_GENUS.search(cell)
        ):
            lineage = down_to_label(label, lineage)
        first_row.setdefault(label, row)
        if lineages.setdefault(label, lineage) != lineage:
            here = f"{quote(label)} has the lineage {_shown(lineage)} here"
            there = f"{_shown(lineages[label])} on line {table.lines[first_row[label]]}"
            raise table.error(row, f"{here} and {there}; keep one")
    if opposite := opposite_orders(lineages):
        earlier, later = opposite
        here = f"the lineage {_shown(lineages[later])}"
        there = f"{_shown(lineages[earlier])} on line {table.lines[first_row[earlier]]}"
        raise table.error(first_row[later], f"{here} runs against {there}; {_HIGHEST_FIRST}")
    return lineages


def _shown(lineage: Lineage) -> str:
    return repr(";".join(lineage)[:300])
