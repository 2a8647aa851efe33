"""The jobs of gels: store spots, link them to spectra, and give each a cluster and a region."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.errors import InputError
from speclib.gels.spot import Spot
from speclib.ingest.jobs.label import named_spectra
from speclib.ingest.sheets.spots import SpotTable
from speclib.schema import bulk, history
from speclib.schema.gels import load_images, load_spots, save_images, save_spots
from speclib.settings import Settings

log = logging.getLogger("speclib")

_INFERRED = (None, "enclosed", "replicate", "other set")


def store_spots(db: DuckDBPyConnection, tables: Mapping[Path, SpotTable]) -> bool:
    """A table's spots replace the stored ones of the same name. True if anything changed."""
    before, images = load_spots(db), load_images(db)
    spots, new_images = before, dict(images)
    for table in tables.values():
        spots = _updated(spots, table.spots)
        new_images |= {image[:2]: image for image in table.images}
    for path, table in tables.items():
        if table.sets and not table.sets.keys() & {spot.gel for spot in spots}:
            raise InputError(path, "none of its gels is in the library or in a spot table")
        moved = {(s.gel_set, s.gel): table.sets.get(s.gel, s.gel_set) for s in spots}
        spots = list(
            {
                (s[0], moved[s[1:3]], *s[2:4]): s._replace(gel_set=moved[s[1:3]]) for s in spots
            }.values()
        )
    if set(spots) == set(before) and new_images == images:
        return False
    with history.recorded(db, "spots", [str(path.absolute()) for path in tables], {}) as counts:
        save_images(db, new_images.values())
        save_spots(db, spots)
        counts["spots"] = len({spot.key for spot in spots})
    _warn_of_misspelling(Counter(spot.gel_set for spot in spots))
    return True


def _updated(old: Sequence[Spot], new: Sequence[Spot]) -> list[Spot]:
    """A spectrum that is named again moves. A gel that so loses all its spectra was renamed."""
    keys, names = {spot.key for spot in new}, {spot.spectrum for spot in new} - {None}
    left = [s for s in old if s.key not in keys]
    renamed = {s.key[:2] for s in left if s.spectrum in names} - {key[:2] for key in keys}
    renamed -= {s.key[:2] for s in left if s.spectrum and s.spectrum not in names}
    left = [s for s in left if s.key[:2] not in renamed]
    kept = [spot for spot in left if spot.spectrum not in names]
    measured = {spot.key for spot in kept}
    emptied = {s.key: s._replace(spectrum=None) for s in left if s.key not in measured}
    return [*kept, *emptied.values(), *new]


def _warn_of_misspelling(rows: Counter[str]) -> None:
    for name in rows:
        for other in get_close_matches(name, rows.keys() - {name}, cutoff=0.7):
            if 5 * rows[name] < rows[other] or (name > other and name.lower() == other.lower()):
                log.warning(
                    "The gel set %r has %d rows. Is it %r misspelled?", name, rows[name], other
                )


def link_spots(db: DuckDBPyConnection) -> None:
    """Find the spectra that spots name, whichever of the two came first, and report the rest."""
    bulk.clear(db, "spot_spectra")
    names = {spot.spectrum for spot in load_spots(db) if spot.spectrum}
    if not names:
        return
    found = named_spectra(db, names)
    bulk.insert_rows(db, "spot_spectra", ("spectrum_id", "spectrum"), found.items())
    _report("Names in the spot table that no spectrum has", names - set(found.values()))
    query = "SELECT name FROM stored_spectra ANTI JOIN stored_spot_spectra USING (spectrum_id)"
    _report("Spectra without a spot", [name for (name,) in db.execute(query).fetchall()])
    query = """SELECT concat_ws('/', gel_set, gel, spot) FROM spots
               GROUP BY ALL HAVING count(spectrum_id) = 0"""
    _report("Spots without a spectrum", [name for (name,) in db.execute(query).fetchall()])


def _report(what: str, names: Iterable[str]) -> None:
    if names := sorted(names):
        log.warning("%s: %d, such as %r", what, len(names), names[0])


def map_spots(db: DuckDBPyConnection, settings: Settings) -> dict[str, int]:
    """A spot's own cluster is that of most of its spectra, and of equals the largest."""
    bulk.clear(db, "spot_map")
    gels = defaultdict(list)
    query = """SELECT gel_set, gel, spot, x, y,
                   coalesce(arg_max(cluster_id, (n, size, -cluster_id)), -1)
               FROM (SELECT gel_set, gel, spot, x, y, c.cluster_id, size, count(*) AS n
                     FROM stored_spots LEFT JOIN stored_spot_spectra USING (spectrum)
                     LEFT JOIN stored_members m USING (spectrum_id)
                     LEFT JOIN stored_clusters c ON c.cluster_id = m.cluster_id AND NOT is_noise
                     GROUP BY ALL)
               GROUP BY ALL ORDER BY ALL"""
    rows = []
    for gel_set, gel, spot, x, y, cluster in db.execute(query).fetchall():
        if x is None or y is None:
            rows.append((gel_set, gel, spot, cluster if cluster >= 0 else None, None, None, None))
        else:
            gels[gel_set, gel].append((spot, x, y, cluster))
    if gels:
        rows += _mapped(gels, {key: image[3:] for key, image in load_images(db).items()})
    columns = ("gel_set", "gel", "spot", "cluster_id", "inferred_from", "region_x", "region_y")
    bulk.insert_rows(db, "spot_map", columns, rows)
    assigned, inferred = (sum(row[i] is not None for row in rows) for i in (3, 4))
    return {"spots": len(rows), "assigned": assigned, "inferred": inferred}


def _mapped(
    gels: Mapping[tuple[str, str], list], sizes: Mapping[tuple[str, str], tuple]
) -> Iterable[tuple]:
    from speclib.gels.filling import Gel, enclosed, from_partners  # scipy.spatial is slow to import
    from speclib.gels.regions import frame_of, voronoi

    places = {key: np.array([spot[1:3] for spot in spots]) for key, spots in gels.items()}
    known = {}
    for key, xy in places.items():
        low, high = frame_of(xy)
        known[key] = Gel((xy - low) / (high - low), np.array([spot[3] for spot in gels[key]]))
    for key, gel in known.items():
        frame = frame_of(places[key])
        if key in sizes:  # a hair wider, so that no spot lies on the edge
            frame = np.outer([-1e-4, 1 + 1e-4], sizes[key])
        regions, neighbours = voronoi(places[key], frame)
        filled = enclosed(gel.cluster, neighbours)
        cluster, how = np.maximum(gel.cluster, filled), (filled >= 0).astype(int)
        for step, same_set in ((2, True), (3, False)):
            wanted = np.flatnonzero(cluster < 0)
            others = (k for k in known if k != key and (k[0] == key[0]) == same_set)
            cluster[wanted] = from_partners(
                gel, wanted, [known[k] for k in others if len(known[k].known)]
            )
            how[wanted] = step * (cluster[wanted] >= 0)
        for (spot, *_), number, way, region in zip(
            gels[key], cluster.tolist(), how, regions, strict=True
        ):
            yield *key, spot, number if number >= 0 else None, _INFERRED[way], *region.T.tolist()
