"""Columns such as `plate`, which say whose `A3` a row means.

Each row's name gets its plate's path before it, and is then matched like a name that was typed so.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from speclib.ingest.files.text import quote, warn
from speclib.ingest.sheets.cells import filled_cells
from speclib.ingest.sheets.names import ambiguous, how_to_be_exact
from speclib.ingest.sheets.places import EVERY, Match, Named, Place, all_matches, holder, parts_of
from speclib.ingest.tables.layout import Column
from speclib.ingest.tables.table import Table

_COLUMNS = (
    Column("folder", "foldername directory dir path"),
    Column("run", "runname runid runno runnumber"),
    Column("plate", "platename plateid plateno platenumber targetplate maldiplate"),
    Column("file", "filename filepath sourcefile"),
)
_ENDING = re.compile(r"(?<=.)(\.[a-z][a-z\d]*)+$")
_WORD = re.compile(r"[^\W\d_]+|\d+")

_Spellings = tuple[Place, ...]  # the paths that a cell may stand for, with plain parts


class Naming(NamedTuple):
    """What the rows of a table call their spectra."""

    position: int  # of the column with the names
    names: list[str]
    used: Collection[int] = ()  # the columns that have gone into them
    unknown: str = ""  # says which column names plates that are none of the spectra's


class _Found(NamedTuple):
    """A place that a row's name may mean."""

    match: Match
    is_input: bool


def plate_columns(table: Table) -> dict[int, str]:
    """Return the positions of the columns of plates, folders, runs and files, with their nouns."""
    return {i: column.name for column in _COLUMNS for i in column.find(table.header)}


def has_plates(table: Table, positions: Sequence[int]) -> bool:
    """Return whether a column may say on which plate the names at one of these positions are."""
    return any(i != position for i in plate_columns(table) for position in positions)


def names_on_plates(
    table: Table,
    positions: Sequence[int],
    spectra: Sequence[Named],
    inputs: Collection[int],
    may_precede: bool = False,
) -> Naming:
    """Return each row's name, made exact by the columns that name a folder or file of the spectra.

    The first of `positions` holds the names. If it is a column of files, another of them is taken
    where that names spectra within the files. `inputs` are positions in `spectra`. A table that
    `may_precede` its spectra keeps its plates for them.
    """
    first, *others = positions
    if not has_plates(table, positions):
        return Naming(first, table.cells(first).to_pylist())
    if joined := _as_read_from_one_table(table, first, spectra):
        return joined
    if first in plate_columns(table):
        for position in others:
            rows = _Rows(table, position, spectra, inputs, may_precede)
            if rows.lie_within(first):
                return rows.naming()
    return _Rows(table, first, spectra, inputs, may_precede).naming()


def _as_read_from_one_table(table: Table, position: int, spectra: Sequence[Named]) -> Naming | None:
    """Return names such as `2:A1`, if a table of peaks with a column of plates gave them so."""
    known, wells = {spectrum.name for spectrum in spectra}, table.cells(position).to_pylist()
    for column in plate_columns(table).keys() - {position}:
        plates = filled_cells(table, column)
        names = [well and f"{plate}:{well}" for plate, well in zip(plates, wells, strict=True)]
        if not known.isdisjoint(names):
            return Naming(position, names, [column])
    return None


class _Rows:
    """A table's names and plates, beside the spectra."""

    def __init__(
        self,
        table: Table,
        position: int,
        spectra: Sequence[Named],
        inputs: Collection[int],
        may_precede: bool,
    ) -> None:
        self.table, self.position, self.may_precede = table, position, may_precede
        self.names: list[str] = table.cells(position).to_pylist()
        nouns = {i: noun for i, noun in plate_columns(table).items() if i != position}
        self.cells = {i: filled_cells(table, i) for i in nouns}
        self.spellings = {
            i: {cell: _spellings(cell, noun) for cell in set(self.cells[i]) if cell}
            for i, noun in nouns.items()
        }
        self.holders = set(map(holder, spectra))
        self.has_spectra = False  # whether any row names one by its place
        self.placeless: set[str] = set()  # the names of ids and samples
        # By a name and one plain part of its place, so that a row need not try every plate.
        self.found: dict[tuple[str, str], list[_Found]] = defaultdict(list)
        if any(self.spellings.values()):
            self._find(spectra, set(inputs))
        self.used = [i for i in nouns if self._names_plates(i)]

    def _find(self, spectra: Sequence[Named], inputs: set[int]) -> None:
        wanted = {path[-1] for i in self.spellings for path in self._paths(i)}
        spelled = defaultdict(set)  # `all_matches` reports one of the names that differ in case
        for name in filter(None, self.names):
            spelled[name.casefold()].add(name)
        for i, matches in enumerate(all_matches(spectra, set(filter(None, self.names)))):
            for match in matches:
                self.has_spectra |= bool(match.place)
                for name in spelled[match.name.casefold()]:
                    if not match.place:
                        self.placeless.add(name)
                    for part in wanted.intersection(map(_plain, match.place)):
                        self.found[name, part].append(_Found(match, i in inputs))

    def _paths(self, column: int) -> set[Place]:
        return {path for paths in self.spellings[column].values() for path in paths}

    def _names_plates(self, column: int) -> bool:
        """Return whether any cell of a column names a folder or file of the spectra."""
        paths = self._paths(column)
        if not (paths and (self.has_spectra or self.may_precede)):
            return False
        sizes = set(map(len, paths))
        for plate in self.holders:
            plain = tuple(map(_plain, parts_of(plate)))
            if any(plain[i : i + size] in paths for i in range(len(plain)) for size in sizes):
                return True
        # The file of a single spectrum says more than its name only with a folder before it.
        if max(sizes) > 1 and any(self._fits(row, [column]) for row in range(len(self.names))):
            return True
        if not self.has_spectra and self._tells_apart(column):
            return True
        return any((plate,) in paths for plate in self._unread_plates())

    def _tells_apart(self, column: int) -> bool:
        pairs = {pair for pair in zip(self.names, self.cells[column], strict=True) if all(pair)}
        return len(pairs) > len({name for name, _ in pairs})

    def _unread_plates(self) -> Iterator[str]:
        """Yield the plain names of what lies on disk, and is likely a plate that was not given.

        That is `plate2` beside `plate1`, or anything beside a table that precedes its spectra.
        """
        table = self.table.source.on_disk
        if table and not self.has_spectra:
            yield from _listing(table.parent)
        elif table:
            series = defaultdict(set)
            for plate in map(Path, self.holders):
                series[plate.parent].add(_unnumbered(_plain(plate.name)))
            for folder, names in series.items():
                yield from (name for name in _listing(folder) if _unnumbered(name) in names)

    def _fits(self, row: int, columns: Sequence[int]) -> list[tuple[_Found, int]]:
        """Return the places that fit all of a row's cells, each with where they begin in it."""
        cells = [self.spellings[i][cell] for i in columns if (cell := self.cells[i][row])]
        lists = (
            [found for path in paths for found in self.found.get((self.names[row], path[-1]), ())]
            for paths in cells
        )
        fits = []
        for found in min(lists, key=len, default=[]):
            start = min(_start(paths, found.match.place) for paths in cells)
            if start >= 0:
                fits.append((found, start))
        return fits

    def lie_within(self, column: int) -> bool:
        """Return whether some row names a spectrum inside the file or folder of this column."""
        return column in self.used and any(
            _start(self.spellings[column][self.cells[column][row]], found.match.place[:-1]) >= 0
            for row in range(len(self.names))
            for found, _ in self._fits(row, [column])
        )

    def _exact(self, row: int) -> str:
        """Return a row's name with its plate before it. An absent plate is written as it stands."""
        name = self.names[row]
        cells = [cell for i in self.used if (cell := self.cells[i][row])]
        if not (name and cells) or name.startswith(EVERY):
            return name
        fits = self._fits(row, self.used)
        if not fits:
            return name if name in self.placeless else "/".join([*cells, name])
        fits = [fit for fit in fits if fit[0].is_input] or fits
        size = len(parts_of(name))
        tails = {
            found.match.place[min(start, len(found.match.place) - size) :] for found, start in fits
        }
        nearest = min(tails, key=lambda tail: (len(tail), tail))
        if sum(len(tail) == len(nearest) for tail in tails) > 1:
            rivals = [found.match._replace(is_folder=False) for found, _ in fits]
            if several := ambiguous(rivals):
                raise self.table.error(row, how_to_be_exact(several))
        return "/".join(nearest)

    def naming(self) -> Naming:
        names = [self._exact(row) for row in range(len(self.names))]
        for row, name in enumerate(self.names if self.used else ()):
            if name and not any(self.cells[i][row] for i in self.used):
                cause = f"{quote(name)} has no plate, unlike other rows, and may mean any"
                warn(self.table.source, cause, int(self.table.lines[row]))
                break
        return Naming(self.position, names, self.used, next(self._unknown(), ""))

    def _unknown(self) -> Iterator[str]:
        for i, cells in self.spellings.items() if self.has_spectra else ():
            rows = range(len(self.names))
            if cells and i not in self.used and not any(self._fits(row, [i]) for row in rows):
                yield (
                    f"the column {quote(self.table.header[i])} names no folder or file of the "
                    f"spectra (it has {quote(min(cells))})"
                )


@lru_cache(maxsize=4096)
def _plain(part: str) -> str:
    """Return `plate 2` for `Plate_02` and for `plate2.mgf`."""
    words = _WORD.findall(_ENDING.sub("", part.casefold()))
    return " ".join(word.lstrip("0") or "0" for word in words) or part


def _unnumbered(plain: str) -> str:
    return re.sub(r"\d+", "0", plain)


def _spellings(cell: str, noun: str) -> _Spellings:
    """Return what a cell may stand for. Under `plate`, `2` may be `plate2` too."""
    path = tuple(map(_plain, parts_of(cell)))
    return (path, (f"{noun} {path[0]}",)) if cell.isdigit() else (path,)


def _start(paths: _Spellings, place: Place) -> int:
    """Return where one of the paths last begins in a place, or -1."""
    plain = tuple(map(_plain, place))
    starts = (i for path in paths for i in range(len(plain)) if plain[i : i + len(path)] == path)
    return max(starts, default=-1)


def _listing(folder: Path) -> list[str]:
    with suppress(OSError, ValueError):
        return [_plain(entry.name) for entry in folder.iterdir()]
    return []
