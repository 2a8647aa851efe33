"""The taxon that each row of a marker table names, and its ancestors."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

from speclib.ingest.files.text import quote, warn
from speclib.ingest.sheets.marker_cells import plain_text, read_masses
from speclib.ingest.sheets.marker_columns import FAMILY, GENUS, LINEAGE, RANKS, TAXON
from speclib.ingest.tables.layout import Column
from speclib.ingest.tables.table import Table
from speclib.taxa.lineages import Lineage, folded, implied_lineage, split_lineage, tidy_lineage

_EPITHET = re.compile(r"[a-z]+\.?( [a-z]+)?")
_FULL_STOP = re.compile(r"(?<=[A-Za-z]{4})\.$")  # but not that of "sp." or "spp."
_TWO_NAMES = re.compile(r"(.+?)(?: ?[(\[]| [-\u2013\u2014=/] |[,:] )([A-Z][^()\[\]]*)[)\]]?")
_LATIN_ENDING = re.compile(r".*([aeiosx]|um|[eou]r|on|ens)")
_LEAST_COMPARED = 4  # markers, to say that two rows are unlike

RowMasses = Mapping[int, Mapping[str, float]]  # the lightest mass, by row and marker


def read_taxa(table: Table, masses: RowMasses) -> tuple[list[str], list[Lineage]]:
    """Return each row's taxon and its ancestors. A row without a taxon is of its lowest rank."""
    names = _scientific_first(_plain_cells(table, TAXON))
    ranks: dict[Column, list[str]] = {}
    for rank in RANKS:
        if cells := _plain_cells(table, rank):
            ranks[rank] = ["" if read_masses(cell) == [] else cell for cell in cells]
    ranks = {rank: _carried_down(table, rank, ranks, names, masses) for rank in ranks}
    for row, genus in enumerate(ranks.get(GENUS, [])):
        is_epithet = _EPITHET.fullmatch(names[row])
        if is_epithet and not folded(names[row]).startswith(folded(genus)):
            names[row] = f"{genus} {names[row]}"
    unnamed = [row for row in masses if not names[row]]
    for cells in reversed(ranks.values()):
        names = [name or cell for name, cell in zip(names, cells, strict=True)]
    if ranked := [row for row in unnamed if names[row]]:
        cause = f"rows without a taxon count as their lowest rank: {len(ranked)}"
        warn(table.source, f"{cause}, such as {quote(names[min(ranked)])}")
    if lineages := table.text(LINEAGE):
        return names, [split_lineage(text) for text in lineages]
    ancestors = [
        tidy_lineage(cells[row].capitalize() for cells in ranks.values())
        for row in range(len(table))
    ]
    return names, ancestors


def plain_name(text: str) -> str:
    """Return a taxon's name without underscores, footnote marks or a sentence's full stop."""
    return _FULL_STOP.sub("", plain_text(text.replace("_", " ")))


def second_name(name: str) -> str:
    """Return the "Capra" of "Goat (Capra)", or "" if the taxon has one name."""
    parts = _TWO_NAMES.fullmatch(name)
    return parts[2].strip() if parts else ""


def _plain_cells(table: Table, column: Column) -> list[str]:
    return [plain_name(cell) for cell in table.text(column)]


def _scientific_first(names: list[str]) -> list[str]:
    """Turn "Sheep (Ovis aries)" into "Ovis aries". Taxa that share a binomial stay apart."""
    pairs = {}
    for name in set(names):
        parts = _TWO_NAMES.fullmatch(name)
        if parts and _latinity(parts[2]) > _latinity(parts[1]):
            pairs[name] = (parts[1], parts[2].strip())
    uses = Counter(pairs[name][1] if name in pairs else name for name in set(names))
    renamed = {
        name: scientific if uses[scientific] == 1 else f"{scientific} ({common})"
        for name, (common, scientific) in pairs.items()
    }
    return [renamed.get(name, name) for name in names]


def _latinity(name: str) -> int:
    """Return 0 for a name that is no binomial, and more for one whose words end as Latin does."""
    if not implied_lineage(name):
        return 0
    return 1 + sum(bool(_LATIN_ENDING.fullmatch(word)) for word in name.split()[:2])


def _carried_down(
    table: Table,
    rank: Column,
    ranks: Mapping[Column, list[str]],
    names: list[str],
    masses: RowMasses,
) -> list[str]:
    """Return a rank's cells, with a name that is written once for its group in all of its rows."""
    cells = ranks[rank]
    heads = _group_heads(table, rank, ranks, names)
    if not heads:
        return cells
    carried = [cells[heads.get(row, row)] for row in range(len(cells))]
    doubt = _doubt_of_groups(cells, carried, names, heads)
    if not doubt and RANKS.index(rank) >= RANKS.index(FAMILY):
        doubt = _doubt_of_markers(names, heads, masses)
    last = max(heads)
    if not doubt:
        example = f"{quote(names[last])} is in {quote(carried[last])}"
        warn(table.source, f"an empty {rank.name} is taken from above, so {example}")
        return carried
    if rank in (FAMILY, GENUS):
        cause = f"{quote(names[last])} has no {rank.name} ({len(heads)} such rows)"
        warn(table.source, f"{cause}. It is not taken from above, since {doubt}; fill it in")
    return cells


def _group_heads(
    table: Table, rank: Column, ranks: Mapping[Column, list[str]], names: list[str]
) -> dict[int, int]:
    """Return for each row with an empty rank the row above that may give it."""
    higher = [ranks[other] for other in RANKS[: RANKS.index(rank)] if other in ranks]
    heads = {}
    head: int | None = None
    for row, written in enumerate(table.text(rank)):
        leaves_group = head is not None and any(
            cells[row] not in ("", cells[head]) for cells in higher
        )
        if ranks[rank][row]:
            head = row
        elif head is None or written or names[row].endswith("idae") or leaves_group:
            head = None
        elif names[row] and (rank != GENUS or _EPITHET.fullmatch(names[row])):
            heads[row] = head
    return heads


def _doubt_of_groups(
    cells: list[str], carried: list[str], names: list[str], heads: Mapping[int, int]
) -> str:
    """Return why the empty cells may mean "not known", or "" if the layout shows groups."""
    written = Counter(folded(cell) for cell in cells if cell)
    if max(written.values()) > 1:
        return "other rows repeat theirs"
    if not cells[0]:
        return "the first row has none"
    are_epithets = all(_EPITHET.fullmatch(names[row]) for row in heads)
    if not any(cells[min(heads) :]) and not are_epithets:
        return "only the last rows lack one"
    group_of: dict[str, str] = {}
    for name, group in zip(names, carried, strict=True):
        for genus in implied_lineage(name)[:1]:
            if group and group_of.setdefault(genus, group) != group:
                return f"{quote(genus)} would then be in two"
    return ""


def _doubt_of_markers(names: Sequence[str], heads: Mapping[int, int], masses: RowMasses) -> str:
    """Return a reason if a row differs from the first of its group in half of their markers."""
    first_with_masses: dict[int, int] = {}
    for row, head in heads.items():
        if row not in masses:
            continue
        first = first_with_masses.setdefault(head, head if head in masses else row)
        shared = masses[row].keys() & masses[first].keys()
        unlike = sum(abs(masses[row][marker] - masses[first][marker]) > 0.5 for marker in shared)
        if len(shared) >= _LEAST_COMPARED and 2 * unlike >= len(shared):
            return f"the markers of {quote(names[row])} are unlike those of {quote(names[first])}"
    return ""
