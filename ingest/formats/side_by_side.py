"""Lists that stand side by side, each with its own column of masses."""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from speclib.errors import InputError
from speclib.ingest.files import text
from speclib.ingest.files.text import quote, warn
from speclib.ingest.formats.peak_columns import (
    INTENSITY,
    MZ,
    OF_PICKED_PEAKS,
    SIGNAL_TO_NOISE,
    SPECTRUM,
    PeakColumns,
)
from speclib.ingest.formats.peak_headings import (
    are_same_ions,
    could_be_masses,
    has_decimals,
    has_digit,
    is_repeat,
    names_property,
    rises,
    tagged,
)
from speclib.ingest.tables.layout import Column, head_lines, split
from speclib.ingest.tables.table import Table
from speclib.picking.sampling import is_long_grid

_LEAST_BARE_ROWS = 6  # for a column to show that it is sorted


def lists_side_by_side(table: Table, separator: str, title: str) -> list[tuple[str, PeakColumns]]:
    """Return each list's name and columns, or nothing if the table has one column of masses."""
    if not table.header:
        return _bare_lists(table, separator, title)
    masses = next((group for group in _groups(table, MZ) if len(group) > 1), {})
    if not masses:
        return []
    intensities = _one_each(table, INTENSITY, masses)
    if _describe_first(table, masses, has_intensities=None not in intensities):
        return []
    if None in intensities and (pairs := _named_pairs(table, list(masses))):
        return pairs
    if None in intensities and not _are_bare_masses(table, masses):
        return []
    ratios = _one_each(table, SIGNAL_TO_NOISE, masses)
    picked = None not in ratios or bool(_groups(table, OF_PICKED_PEAKS))
    if named := SPECTRUM.find(table.header):
        cause = f"lists stand side by side, yet {quote(table.header[named[0]])} may name spectra"
        raise InputError(table.source.path, f"{cause} too; remove that column, or keep one list")
    names = _names_above(table, separator, list(masses)) or _tags(list(masses.values()), title)
    return [
        (name, PeakColumns(mz, intensity, None, ratio, picked))
        for name, mz, intensity, ratio in zip(names, masses, intensities, ratios, strict=True)
    ]


def without_tags(header: list[str]) -> list[str]:
    """Return the header of one list, with "mass" for the "mass.spectra..1..." that R makes."""
    if MZ.find(header):
        found = [i for i, heading in enumerate(header) if tagged(heading, INTENSITY)]
        lone = found[0] if len(found) == 1 and has_digit(header[found[0]]) else None
        return [INTENSITY.name if i == lone else heading for i, heading in enumerate(header)]
    parts = (tagged(heading, MZ) or tagged(heading, INTENSITY) for heading in header)
    return [one.word if one else heading for one, heading in zip(parts, header, strict=True)]


def _groups(table: Table, column: Column) -> list[dict[int, str]]:
    """Return the tags of the fitting headings by position, a group for each synonym, best first."""
    groups: dict[int, dict[int, str]] = defaultdict(dict)
    for position, heading in enumerate(table.header):
        if found := tagged(heading, column):
            groups[column.rank(found.word) or 0][position] = found.tag
    return [groups[rank] for rank in sorted(groups)]


def _one_each(table: Table, column: Column, masses: dict[int, str]) -> list[int | None]:
    """Return the column's position in each list, by its tag or else in order, if all have it."""
    for group in _groups(table, column):
        by_tag = {tag: position for position, tag in group.items()}
        if len(by_tag) == len(masses) and by_tag.keys() == set(masses.values()):
            return [by_tag[tag] for tag in masses.values()]
        if len(group) == len(masses):
            return [*group]
    return [None] * len(masses)


def _describe_first(table: Table, masses: dict[int, str], has_intensities: bool) -> bool:
    """Whether columns such as "mz2", beside a plain "mz", are no lists of their own.

    They may hold each peak's isotope or other charge, or the intensities of a sample called "MZ2".
    """
    first, *others = masses
    if masses[first] or not all(masses[i] and not is_repeat(table.header[i]) for i in others):
        return False
    mz, second = (column.values for column in table.numbers(first, others[0]))
    if not are_same_ions(mz, second):
        return not has_intensities and rises(mz) and not rises(second)
    # Replicates have nearly the same masses, and two traces have axes that run alike.
    is_shifted = np.nanmin(np.abs(second - mz)) > 0.3 and not is_long_grid(mz)
    return bool(is_shifted or len(masses) == len(table.header))


def _named_pairs(table: Table, masses: list[int]) -> list[tuple[str, PeakColumns]]:
    """Return the lists of a header such as "mass,A1,mass,A2", or nothing for any other."""
    names = table.header[masses[0] + 1 :: 2]
    if masses != list(range(masses[0], len(table.header) - 1, 2)):
        return []
    if not all(names) or any(map(names_property, names)) or INTENSITY.find(names):
        return []
    return [(name, PeakColumns(mz, mz + 1)) for name, mz in zip(names, masses, strict=True)]


def _are_bare_masses(table: Table, masses: dict[int, str]) -> bool:
    """Whether columns such as "mass" and "mass.1" are lists without intensities."""
    if not all(not tag or has_digit(tag) for tag in masses.values()):
        return False
    if not any(heading for i, heading in enumerate(table.header) if i not in masses):
        return True
    second = table.header[list(masses)[1]]
    if not is_repeat(second) and MZ.rank(second) is None:
        return False  # "mz2" may describe a peak
    both = " and ".join(quote(table.header[i]) for i in list(masses)[:2])
    cause = f"the columns {both} could each be the mz; if they are lists side by side"
    raise InputError(table.source.path, f"{cause}, give each its 'intensity'; or else rename one")


def _names_above(table: Table, separator: str, masses: list[int]) -> list[str]:
    """Return the names in a line above the header, if it has one over each list."""
    if not separator:
        return []
    above = [
        line for number, line in head_lines(text.head(table.source)) if number < table.lines[0]
    ]
    step = masses[1] - masses[0]
    starts = [max(0, position - masses[0] % step) for position in masses]
    for line in reversed(above):
        cells = split(line, separator)
        if any(tagged(cell, MZ) for cell in cells):
            continue
        names = [
            next(filter(None, cells[mz:end] + cells[start:mz]), "")
            for mz, (start, end) in zip(masses, pairwise([*starts, len(cells)]), strict=True)
        ]
        if all(names) and len(set(names)) == len(names):
            return names
    return []


def _tags(tags: list[str], title: str) -> list[str]:
    """Return the tags as names, unless they are only the numbers that keep headings apart."""
    if len(set(tags)) == len(tags) and all(tags) and not all(map(str.isdigit, tags)):
        return tags
    return [f"{title}:{index + 1}" for index in range(len(tags))]


def _bare_lists(table: Table, separator: str, title: str) -> list[tuple[str, PeakColumns]]:
    """Find pairs of columns without a header, where each first column is a sorted mass list."""
    if table.widths[0] < 4 or len(table) < _LEAST_BARE_ROWS:
        return []
    filled = [position for position, cell in enumerate(table.row(0)) if cell]
    if len(filled) < 4 or len(filled) % 2:
        return []
    first = table.numbers(filled[0])[0].values
    for position in filled[::2]:
        values = table.numbers(position)[0].values
        masses = values[~np.isnan(values)]
        if not (could_be_masses(masses) and has_decimals(masses) and rises(masses)):
            return []
        if position != filled[0] and _follows(first, values):
            return []
    warn(table.source, f"no header, so the columns are read as {len(filled) // 2} peak lists")
    names = _names_above(table, separator, filled[::2]) or _tags([""] * (len(filled) // 2), title)
    return list(zip(names, map(PeakColumns, filled[::2], filled[1::2]), strict=True))


def _follows(mz: np.ndarray, other: np.ndarray) -> bool:
    """Whether a column is a smooth function of the mass, as a flight time or a resolution is."""
    if (np.isnan(mz) != np.isnan(other)).any():
        return False
    with np.errstate(all="ignore"):
        slopes = np.diff(other) / np.diff(mz)
        return not np.nanmedian(np.abs(np.log(slopes[1:] / slopes[:-1]))) > 0.4
