"""The spots job: store the spots of gels, and link them to their spectra."""

import logging
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path

from duckdb import DuckDBPyConnection

from speclib.errors import InputError
from speclib.gels.spot import Spot
from speclib.ingest.jobs.names import positions_of
from speclib.ingest.jobs.spot_links import TableLinks, link_latecomers
from speclib.ingest.sheets.spots import SpotTable
from speclib.schema import gels, history
from speclib.schema.spectra import load_names

log = logging.getLogger("speclib")

_RARE = 5  # a gel set may be a typing error if a similar name has this many times its rows


def store_spots(
    db: DuckDBPyConnection, tables: Mapping[Path, SpotTable], inputs: Collection[int]
) -> bool:
    """Store the tables' spots in place of any of the same name. Return whether anything changed.

    `inputs` are the ids of the spectra that the same command read.
    """
    old_spots = gels.load_spots(db)
    old_images = gels.load_images(db)
    old_links = gels.load_spot_links(db)
    spectra = load_names(db)
    sets = {gel: (path, names) for path in tables for gel, names in tables[path].sets.items()}
    spots = _moved_to_sets(old_spots, sets)
    links = old_links
    images = dict(old_images)
    for path, table in tables.items():
        rows = table.on_plates(spectra, positions_of(inputs, spectra))
        new = TableLinks(path, _moved_to_sets(rows, sets), spots, links, spectra, inputs)
        others = {number: name for number, name in links.items() if number not in new.links}
        spots = _updated(spots, new.spots, set(links.values()).difference(others.values()))
        kept = {spot.spectrum for spot in spots} - {spot.spectrum for spot in new.spots}
        lost = [name for name in others.values() if name not in kept]
        _report(f"{path}: spectra whose spots it replaces, and which now have none", lost)
        links = {number: name for number, name in others.items() if name in kept} | new.links
        images |= {(image.gel_set, image.gel): image for image in table.images}
    for path, table in tables.items():
        if table.sets and not table.sets.keys() & {spot.gel for spot in spots}:
            raise InputError(path, "none of its gels is in the library or in a spot table")
    if set(spots) == set(old_spots) and images == old_images and links == old_links:
        return False
    files = [*tables, *(file for table in tables.values() for file in table.image_files)]
    with history.recorded(db, "spots", [str(path.absolute()) for path in files], {}) as counts:
        gels.save_images(db, images.values())
        gels.save_spots(db, spots)
        gels.save_spot_links(db, links)
        counts["spots"] = len({spot.key for spot in spots})
    _warn_of_misspelling(Counter(spot.gel_set for spot in spots))
    return True


def _gel_of(spot: Spot) -> tuple[str, str]:
    return spot.gel_set, spot.gel


def _updated(old: Sequence[Spot], new: Sequence[Spot], renamed_spectra: set[str]) -> list[Spot]:
    """Return the new spots, after the old ones that they do not replace.

    A spectrum that a new spot names leaves its old spot, even if it had another name there, which
    is then among `renamed_spectra`. An old gel that loses all its spectra in this way is taken to
    have been renamed, and is dropped.
    """
    replaced = {spot.key for spot in new}
    moved = {spot.spectrum for spot in new if spot.spectrum} | renamed_spectra
    left = [spot for spot in old if spot.key not in replaced]

    losing = {_gel_of(spot) for spot in left if spot.spectrum in moved}
    keeping = {_gel_of(spot) for spot in left if spot.spectrum and spot.spectrum not in moved}
    renamed = losing - keeping - {_gel_of(spot) for spot in new}
    left = [spot for spot in left if _gel_of(spot) not in renamed]
    _report("Gels that are dropped, as all their spectra moved to others", map("/".join, renamed))

    kept = [spot for spot in left if spot.spectrum not in moved]
    kept_keys = {spot.key for spot in kept}
    emptied = {spot.key: spot._replace(spectrum=None) for spot in left if spot.key not in kept_keys}
    return [*kept, *emptied.values(), *new]


def _moved_to_sets(spots: Sequence[Spot], sets: Mapping[str, tuple[Path, set[str]]]) -> list[Spot]:
    """Return the spots with each gel in the set that a table gives it. No two gels become one.

    `sets` has, for the name of a gel, that table and the sets in which it lists such a gel.
    """
    contents: dict[str, dict[str, set[Spot]]] = defaultdict(lambda: defaultdict(set))
    for spot in spots:
        if spot.gel in sets:
            contents[spot.gel][spot.gel_set].add(spot._replace(gel_set=""))
    new_sets = {}
    for gel, by_set in contents.items():
        table, listed = sets[gel]
        if listed.issuperset(by_set):
            continue
        are_copies = len(set(map(frozenset, by_set.values()))) == 1
        if len(listed) > 1 or not are_copies:
            first, second, *_ = sorted(listed if len(listed) > 1 else by_set)
            cause = f"the sets {first!r} and {second!r} each have a gel {gel!r}"
            advice = "give each gel a name of its own, or its set in the table of its spots"
            raise InputError(table, f"{cause}, so it is not clear which is meant; {advice}")
        new_sets[gel] = min(listed)
    moved = (spot._replace(gel_set=new_sets.get(spot.gel, spot.gel_set)) for spot in spots)
    return list(dict.fromkeys(moved))


def _warn_of_misspelling(rows: Counter[str]) -> None:
    """Warn of a gel set whose name is close to another's. `rows` counts the rows of each set."""
    for name in rows:
        for other in get_close_matches(name, rows.keys() - {name}, cutoff=0.7):
            is_rare = _RARE * rows[name] < rows[other]
            differs_in_case = name > other and name.lower() == other.lower()  # once for a pair
            if is_rare or differs_in_case:
                log.warning(
                    "The gel set %r has %d rows. Is it %r misspelled?", name, rows[name], other
                )


def link_spots(db: DuckDBPyConnection) -> None:
    """Find the spectra that spots name, whichever of the two came first, and report the rest."""
    spots = gels.load_spots(db)
    if names := {spot.spectrum for spot in spots if spot.spectrum}:
        found = link_latecomers(spots, gels.load_spot_links(db), load_names(db))
        gels.save_spot_links(db, found)
        _report("Names in the spot table that no spectrum has", names - set(found.values()))
        _report("Spectra without a spot", gels.spectra_without_spot(db))
        _report("Spots without a spectrum", gels.spots_without_spectrum(db))


def _report(what: str, names: Iterable[str]) -> None:
    if names := sorted(names):
        log.warning("%s: %d, such as %r", what, len(names), names[0])
