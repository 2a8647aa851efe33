"""Names as people type them: with stray spaces, in several spellings, or as a mark for "none"."""

import logging
import re
from collections.abc import Collection, Iterable

from speclib.ingest.tables.table import Table
from speclib.taxa.lineages import folded

# "Na" and "None" are not among these, because they may be a species' initials or a treatment.
_NO_VALUE = re.compile(
    r"NA|na|NaN|nan|NAN|<NA>|NULL|null|[-?\u2013\u2014]+"
    r"|(?i:#?n/a|n\.a\.?|#NV|#NAME\?|#(?:REF|VALUE|NULL)!)"
)
_IDLE_SPACE = re.compile(r"(?<!\d) | (?!\d)")  # one between digits parts "1 11" from "11 1"


def single_spaced(text: str) -> str:
    return " ".join(text.split())


def is_no_value(text: str) -> bool:
    return bool(_NO_VALUE.fullmatch(text))


def filled_cells(table: Table, position: int | None, real: Collection[str] = ()) -> list[str]:
    """Return a column's cells with single spaces, and "" for marks such as NA that are not `real`.

    A dash is a value in a column that also has a plus, as for a Gram stain.
    """
    if position is None:
        return [""] * len(table)
    cells = [single_spaced(cell) for cell in table.cells(position).to_pylist()]
    if "+" in cells:
        real = {*real, "-", "\u2013"}
    return ["" if is_no_value(cell) and cell not in real else cell for cell in cells]


def warn_of_spellings(what: str, names: Iterable[str], new: Collection[str]) -> None:
    """Warn of names that differ only in case, spaces or underscores, if one of them is `new`."""
    spellings: dict[str, list[str]] = {}
    for name in sorted(set(names)):
        spellings.setdefault(_IDLE_SPACE.sub("", folded(name)), []).append(name)
    alike = [
        group
        for group in spellings.values()
        if len(group) > 1 and any(name in new for name in group)
    ]
    if alike:
        logging.getLogger("speclib").warning(
            "%s that differ only in case, spaces or underscores: %d, such as %r and %r. "
            "They are kept apart. If they are the same, spell them alike in the table.",
            what,
            sum(map(len, alike)),
            *alike[0][:2],
        )
