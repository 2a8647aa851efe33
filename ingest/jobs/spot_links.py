"""Which spectra lie on which spots.

A link joins a spectrum's id to a name in the stored spots, and stays when other plates come. Each
stored name belongs to one spot, so the second plate's `A1` is stored as `plate2/A1`.
"""

import logging
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from speclib.errors import InputError
from speclib.gels.spot import Spot
from speclib.ingest.jobs.names import StoredNames
from speclib.ingest.sheets.names import ambiguous, how_to_be_exact
from speclib.ingest.sheets.places import EVERY, Match, Place, all_matches, is_like_a_well
from speclib.schema.spectra import SpectrumName

Links = dict[int, str]  # the name in the stored spots, by the spectrum's id


class TableLinks:
    """A new table's spots and the spectra that it names, beside the spots that are stored."""

    def __init__(
        self,
        table: Path,
        new: Sequence[Spot],
        old: Sequence[Spot],
        links: Links,
        spectra: Sequence[SpectrumName],
        inputs: Collection[int],
    ) -> None:
        self._table = table
        self._new, self._old = _by_name(new), _by_name(old)
        self._old_links = links
        names = StoredNames(table, self._new, spectra, inputs, self._moves)
        self._found = names.by_id(self._new)
        table_links = {number: match.name for number, match in self._found.items()}
        self._new_ids, self._old_ids = _ids_by_name(table_links), _ids_by_name(links)
        self._refuse_new_gel_on_old_plate({spot.key[:2] for spot in old}, set(inputs))
        self._refuse_new_plate_on_old_gel(spectra)
        stored_as = self._names_to_store(bool(names.left_out))
        self.spots = [s._replace(spectrum=s.spectrum and stored_as[s.spectrum]) for s in new]
        self.links = {number: stored_as[name] for number, name in table_links.items()}

    def _moves(self, spectrum_id: int, name: str) -> bool:
        """Return whether the row of this name would take the spectrum from another spot."""
        old_name = self._old_links.get(spectrum_id)
        return old_name is not None and self._old[old_name].key != self._new[name].key

    def _is_taken(self, stored: str, name: str) -> bool:
        """Return whether a stored name means other spectra than the table's `name` does."""
        if stored in self._old_ids:
            return not self._old_ids[stored] <= self._new_ids.get(name, set())
        if stored not in self._old:
            return False
        return is_like_a_well(stored) and self._old[stored].key[:2] != self._new[name].key[:2]

    def _refuse_new_gel_on_old_plate(self, gels: set[tuple[str, ...]], inputs: set[int]) -> None:
        """Refuse what may be the table of a plate that has not been read yet."""
        for number, (name, *_) in self._found.items():
            is_new_gel = self._new[name].key[:2] not in gels
            is_on_a_spot = number in self._old_links and number not in inputs
            if is_new_gel and is_on_a_spot and is_like_a_well(name):
                raise self._refusal(name, self._old[self._old_links[number]])

    def _refuse_new_plate_on_old_gel(self, spectra: Sequence[SpectrumName]) -> None:
        """Refuse to replace a spot by one that differs only in the plate of its well."""
        files = {spectrum.spectrum_id: spectrum.source for spectrum in spectra}
        for name in sorted(self._new_ids.keys() & self._old_ids.keys()):
            old_files = {files[number] for number in self._old_ids[name]}
            is_other_plate = old_files.isdisjoint(files[number] for number in self._new_ids[name])
            if is_other_plate and self._old[name].key == self._new[name].key:
                raise self._refusal(name, self._old[name])

    def _names_to_store(self, lacks_wells: bool) -> dict[str, str]:
        """Return each name as it is or, if other plates have it, with its own plate before it."""
        stored_as = {name: name for name in self._new}
        taken = {name for name in self._new if self._is_taken(name, name)}
        if not (taken or lacks_wells):
            return stored_as
        for name, plate in _plates(self._found, self._new).items():
            if name in taken or is_like_a_well(name):
                longer = ["/".join((*plate[-size:], name)) for size in range(1, len(plate) + 1)]
                longer += [f"id:{number}" for number in sorted(self._new_ids.get(name, ()))]
                free = (x for x in longer if not (self._is_taken(x, name) or x in self._new))
                stored_as[name] = next(free, name)
        if name := min((name for name in taken if stored_as[name] == name), default=""):
            raise self._refusal(name, self._old[name])
        return stored_as

    def _refusal(self, name: str, spot: Spot) -> InputError:
        cause = (
            f"{name!r} is already on spot {spot.spot!r} of gel {spot.gel!r} in the set "
            f"{spot.gel_set!r}. If this table is of another gel, give that gel its own name, and "
            "its plate as the input. If it is a correction, put the folder or file before each "
            f"name, as 'plate1/{name}'"
        )
        return InputError(self._table, cause)


def link_latecomers(spots: Sequence[Spot], links: Links, spectra: Sequence[SpectrumName]) -> Links:
    """Return the links, with those of the spectra that came after their spots.

    A name that has spectra takes more only from the same file or folder. One that has none takes
    none from a plate that repeats the other names of its gel.
    """
    gel_of = {name: spot.key[:2] for name, spot in _by_name(spots).items()}
    matches = dict(zip(spectra, all_matches(spectra, gel_of), strict=True))
    linked = {(s.source, s.name) for s in spectra if s.spectrum_id in links}
    taken = set(links.values())
    places = {
        (match.name, match.place)
        for spectrum, each in matches.items()
        for match in each
        if links.get(spectrum.spectrum_id) == match.name
    }
    other_plates = {
        (gel_of[match.name], match.plate)
        for each in matches.values()
        for match in each
        if match.name in taken and (match.name, match.place) not in places
    }

    def fits(spectrum: SpectrumName, match: Match) -> bool:
        if match.name.startswith(EVERY):
            return True
        if match.name not in taken:
            return (gel_of[match.name], match.plate) not in other_plates
        is_later_run = (spectrum.source, spectrum.name) in linked
        return (match.name, match.place) in places and not is_later_run

    found = {
        spectrum.spectrum_id: match
        for spectrum, each in matches.items()
        if spectrum.spectrum_id not in links
        and (match := next((match for match in each if fits(spectrum, match)), None))
    }
    if rivals := ambiguous(match for match in found.values() if match.name not in taken):
        message = "Some spots stay without a spectrum. Give their table again: %s"
        logging.getLogger("speclib").warning(message, how_to_be_exact(rivals))
    return links | {
        number: match.name for number, match in found.items() if match.name not in rivals
    }


def _by_name(spots: Sequence[Spot]) -> dict[str, Spot]:
    return {spot.spectrum: spot for spot in spots if spot.spectrum}


def _ids_by_name(links: Links) -> dict[str, set[int]]:
    ids = defaultdict(set)
    for number, name in links.items():
        ids[name].add(number)
    return dict(ids)


def _plates(found: Mapping[int, Match], names: Collection[str]) -> dict[str, Place]:
    """Return each name's plate. One without a spectrum has that of the rest, if they agree."""
    plates = {match.name: match.plate for match in found.values()}
    distinct = set(plates.values())
    return dict.fromkeys(names, distinct.pop()) if len(distinct) == 1 else plates
