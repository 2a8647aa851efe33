"""Which spectra the names in a user's table mean, although well names repeat on every plate."""

import logging
import os
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from os import PathLike
from pathlib import Path

from speclib.errors import InputError
from speclib.ingest.sheets.places import (
    EVERY,
    Match,
    Named,
    Place,
    all_matches,
    is_like_a_well,
    parts_of,
)

log = logging.getLogger("speclib")

# Whether the row of this name would overwrite what the spectrum at this position has.
Overwrites = Callable[[int, str], bool]


class TableNames:
    """The spectra that the names of one table mean.

    A name means those of the command's `inputs` (positions in `spectra`) before any others. If it
    is still ambiguous, it means those of the plate that the table lies in or beside.
    """

    def __init__(
        self,
        table: str | PathLike[str],
        names: Iterable[str],
        spectra: Sequence[Named],
        inputs: Collection[int] = (),
        overwrites: Overwrites = lambda position, name: False,
    ) -> None:
        self.table = table
        self.left_out: set[str] = set()  # names that were not let through to another plate
        self._spectra = spectra
        self._overwrites = overwrites
        everywhere = all_matches(spectra, names)
        self._matches = self._narrowed(everywhere, set(inputs))
        if home := _home(_real(table), self._rival_files()):
            among = inputs or range(len(spectra))
            at_home = {i for i in among if _real(spectra[i].source).is_relative_to(home)}
            self._matches = self._narrowed(everywhere, at_home)
            if not self._rival_files():
                message = "%s: several plates have its names, so they are taken to mean those in %s"
                log.warning(message, table, home)
        if self.left_out:
            log.warning(
                "%s: rows that name only a spectrum of another plate, and are not applied to it: "
                "%d, such as %r. If you mean that one, put its folder or file before the name.",
                table,
                len(self.left_out),
                min(self.left_out),
            )

    @property
    def fitting(self) -> set[str]:
        """The names that mean some spectrum, even if another name means it more exactly."""
        return {match.name for matches in self._matches for match in matches}

    def best(self, names: Collection[str]) -> list[Match | None]:
        """Return each spectrum's most exact match among these names. Refuse an ambiguous one."""
        best = [next((m for m in matches if m.name in names), None) for matches in self._matches]
        if rivals := ambiguous(filter(None, best)):
            raise InputError(self.table, how_to_be_exact(rivals))
        return best

    def _rival_files(self) -> set[Path]:
        """Return the files of the spectra whose most exact name is ambiguous."""
        best = {i: matches[0] for i, matches in enumerate(self._matches) if matches}
        rivals = ambiguous(best.values())
        return set(map(_real, {self._spectra[i].source for i in best if best[i].name in rivals}))

    def _narrowed(self, everywhere: list[list[Match]], scope: set[int]) -> list[list[Match]]:
        """Return the matches without those that reach from the `scope` to another plate."""
        self.left_out = set()
        if len(scope) in (0, len(everywhere)):
            return everywhere
        inside = defaultdict(set)
        for i in scope:
            for match in everywhere[i][:1]:
                inside[match.name].add(match.place)
        outside = [i for i in range(len(everywhere)) if i not in scope]
        other_plates = {
            match.plate
            for i in outside
            for match in everywhere[i]
            if match.place and match.name in inside and match.place not in inside[match.name]
        }
        files = {self._spectra[i].source for i in scope}

        def reaches(i: int, match: Match) -> bool:
            if match.name.startswith(EVERY) or not (match.place or match.name in inside):
                return True
            if match.name in inside:  # the rest of a folder, but no earlier run of the same file
                is_same = bool(match.place) and match.place in inside[match.name]
                return is_same and self._spectra[i].source not in files
            # The table may list a well that its own plate lacks.
            if match.plate in other_plates or (
                is_like_a_well(match.name) and self._overwrites(i, match.name)
            ):
                self.left_out.add(match.name)
                return False
            return True

        narrowed = list(everywhere)
        for i in outside:
            narrowed[i] = [match for match in everywhere[i] if reaches(i, match)]
        self.left_out -= {match.name for each in narrowed for match in each}
        return narrowed


def match_names(spectra: Sequence[Named], names: Iterable[str]) -> list[str | None]:
    """Return for each spectrum the most exact of the names that may mean it, or None."""
    return [matches[0].name if matches else None for matches in all_matches(spectra, names)]


def ambiguous(matches: Iterable[Match]) -> dict[str, list[Place]]:
    """Return the places of each name that stands for several.

    A folder whose name has no digit, such as `Sheep`, is no well. It may be in every batch.
    """
    matches = list(matches)
    repeated = {name for name, count in Counter(m.name for m in matches).items() if count > 1}
    places: dict[str, dict[str, Place]] = defaultdict(dict)
    for name, place, is_folder in sorted({match for match in matches if match.name in repeated}):
        is_group = is_folder and not any(map(str.isdigit, name))
        if place and not is_group and not name.startswith(EVERY):
            places[name]["/".join(place).casefold()] = place
    several = {name: _outermost(each.values()) for name, each in places.items() if len(each) > 1}
    return {name: each for name, each in several.items() if len(each) > 1}


def how_to_be_exact(rivals: dict[str, list[Place]]) -> str:
    """Return a message that gives, for the first ambiguous name, what to write instead."""
    name = min(rivals)
    places = rivals[name]
    size = len(parts_of(name))
    while len({place[-size:] for place in places}) < len(places):
        size += 1
    first, second = ("/".join(place[-size:]) for place in places[:2])
    others = f" (ambiguous names: {len(rivals):,})" if len(rivals) > 1 else ""
    return (
        f"{name!r} is in {len(places):,} places{others}; write {first!r} or {second!r}, "
        f"or {EVERY + name!r} for all, or give one plate as the input"
    )


def check_matches(
    table: str | PathLike[str], names: Collection[str], used: Collection[str], spectra: str
) -> None:
    """Warn of a table's names that are not `used`, and refuse it if none is.

    `spectra` says what the table was matched with, for the message.
    """
    if not used:
        raise InputError(table, f"none of its rows names a spectrum of {spectra}")
    if unused := sorted(set(names).difference(used)):
        log.warning("%s: rows that name no spectrum: %d, such as %r", table, len(unused), unused[0])


def _outermost(places: Iterable[Place]) -> list[Place]:
    """Return the places that lie in none of the others, in order."""
    kept: list[Place] = []
    for place in sorted(places):
        if not kept or place[: len(kept[-1])] != kept[-1]:
            kept.append(place)
    return kept


def _home(table: Path, files: set[Path]) -> Path | None:
    """Return the folder or file that a table's own path marks as its plate, among these files.

    That is `plate2` for `plate2/labels.csv` and for `plate2_labels.csv`. It is `run2` for
    `run2/labels.csv` beside `run2/plate`, if the other plates are in folders beside `run2`.
    """
    folder = table.parent
    near = [file.relative_to(folder).parts for file in files if file.is_relative_to(folder)]
    beside = {parts[0] for parts in near if parts}
    named = [name for name in beside if _has_word(table.stem, name.partition(".")[0])]
    if len(named) == 1:
        return folder / named[0]
    has_siblings = all(file.is_relative_to(folder.parent) for file in files)
    return folder if has_siblings and 0 < len(near) < len(files) else None


def _has_word(text: str, word: str) -> bool:
    return bool(re.search(rf"(?<![^\W_]){re.escape(word)}(?![^\W_])", text, re.IGNORECASE))


def _real(path: str | PathLike[str]) -> Path:
    return Path(os.path.realpath(path))
