"""Which headings beside a column of masses may name spectra."""

import numpy as np

from speclib.ingest.files.text import quote, warn
from speclib.ingest.formats.peak_columns import INTENSITY, MZ
from speclib.ingest.formats.peak_headings import (
    has_digit,
    is_repeat,
    is_unnamed,
    names_property,
    only_property_words,
    rises,
    surely_property,
    tagged,
)
from speclib.ingest.tables.headings import OF_ANALYTES, STATISTIC, series, why_not_data
from speclib.ingest.tables.table import Table


def intensity_columns(table: Table, title: str) -> dict[int, str]:
    """Return the name of each spectrum whose heading is like "Intensity A1" or "intensity.1"."""
    found = {i: one for i, cell in enumerate(table.header) if (one := tagged(cell, INTENSITY))}
    best = min((INTENSITY.rank(one.word) or 0 for one in found.values()), default=0)
    tags = {i: one.tag for i, one in found.items() if INTENSITY.rank(one.word) == best}
    if len(set(tags.values())) < 2:
        return {}
    named = {position: tag for position, tag in tags.items() if tag}
    are_numbered = len(named) == len(tags) and all(map(str.isdigit, tags.values()))
    if are_numbered or (len(named) < len(tags) and _are_repeats(table, tags)):
        return {position: f"{title}:{index + 1}" for index, position in enumerate(tags)}
    # Beside a plain "intensity", the others are more likely to be its variants than spectra.
    are_variants = len(named) < len(tags) and not all(map(has_digit, named.values()))
    return {} if are_variants or len(named) < 2 else named


def _are_repeats(table: Table, tags: dict[int, str]) -> bool:
    """Whether the columns beside a plain "intensity" are further spectra, and not its variants."""
    plain = next(position for position, tag in tags.items() if not tag)
    others = [position for position, tag in tags.items() if tag]
    if all(is_repeat(table.header[i]) for i in others):
        return True
    if sum(bool(tagged(heading, MZ)) for heading in table.header) > 1:
        return False  # "intensity2" belongs to "mz2"
    counts = ([str(first + n) for n in range(len(others))] for first in (1, 2))
    if [tags[i] for i in others] not in counts:
        return False
    first, second = (column.values for column in table.numbers(plain, others[0]))
    if rises(second[np.lexsort((second, first))]):  # the same heights on another scale
        return False
    cause = f"{quote(table.header[others[0]])} is read as a further spectrum"
    warn(table.source, f"{cause}; if it describes the peaks of the first, rename it")
    return True


def unknown_columns(table: Table, mz: int, title: str) -> tuple[dict[int, str], dict[int, str]]:
    """Return the headings that may name spectra, and then those that may also name a property.

    None names a spectrum beside a column of intensities.
    """
    if INTENSITY.find(table.header):
        return {}, {}
    headings = {
        position: heading
        for position, heading in enumerate(table.header)
        if position != mz
        and not (position < mz and (is_unnamed(heading) or numbers_rows(table, position)))
        and (heading or any(table.cells(position)[:100].to_pylist()))
    }
    odd = {i: name for i, name in headings.items() if names_property(name) or _why_not(name)}
    plain = {
        position: f"{title}:{position}" if is_unnamed(heading) else heading
        for position, heading in headings.items()
        if position not in odd
    }
    return plain, _suspects(odd, list(plain.values()))


def _suspects(odd: dict[int, str], plain: list[str]) -> dict[int, str]:
    """Return the headings that sound like a property and yet may be samples, such as "Time 0"."""
    in_series = {i for group in series(odd) for i in group if has_digit(odd[i])}
    are_numbered = len(plain) > 1 and all(map(has_digit, plain))
    starts = tuple(name + gap for name in plain for gap in " _.")  # "A1 S/N" describes "A1"
    suspects = {}
    for position, heading in odd.items():
        may_be_name = not (
            are_numbered
            or surely_property(heading)
            or _why_not(heading) not in ("", STATISTIC)
            or (len(plain) < 2 and only_property_words(heading))
        )
        if (position in in_series or may_be_name) and not heading.startswith(starts):
            suspects[position] = heading
    return suspects


def _why_not(heading: str) -> str:
    return why_not_data(heading, OF_ANALYTES, in_series=False)


def numbers_rows(table: Table, position: int) -> bool:
    return bool((np.diff(table.numbers(position)[0].values) == 1).all())
