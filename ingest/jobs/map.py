"""The map job: give each gel spot a cluster and a region (Monigatti 2005, sections 4.7 and 5.8)."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.gels.spot import Image
from speclib.schema.gels import (
    MappedSpot,
    MeasuredSpot,
    load_images,
    load_measured_spots,
    save_spot_map,
)
from speclib.settings import Settings

# The code for gels needs scipy.spatial, which is slow to import, so it is loaded only for gels.
if TYPE_CHECKING:
    from speclib.gels.filling import Gel

GelKey = tuple[str, str]  # the gel set and the gel


def map_spots(db: DuckDBPyConnection, settings: Settings) -> dict[str, int]:
    """Give each spot the cluster of its own spectra, or else one inferred from other spots."""
    mapped = []
    placed: dict[GelKey, list[MeasuredSpot]] = defaultdict(list)
    for spot in load_measured_spots(db):
        if spot.x is None or spot.y is None:
            mapped.append(MappedSpot(spot.gel_set, spot.gel, spot.spot, _or_none(spot.cluster_id)))
        else:
            placed[spot.gel_set, spot.gel].append(spot)
    if placed:
        mapped += _without_lone_guesses(list(_map_gels(placed, load_images(db))))
    save_spot_map(db, mapped)
    return {
        "spots": len(mapped),
        "assigned": sum(spot.cluster_id is not None for spot in mapped),
        "inferred": sum(spot.inferred_from is not None for spot in mapped),
    }


def _map_gels(
    spots: Mapping[GelKey, list[MeasuredSpot]], images: Mapping[GelKey, Image]
) -> Iterator[MappedSpot]:
    from speclib.gels.filling import Gel
    from speclib.gels.regions import frame_of, voronoi

    places = {key: np.array([(spot.x, spot.y) for spot in spots[key]]) for key in spots}
    gels = {}
    for key, xy in places.items():
        low, high = frame_of(xy)
        clusters = np.array([spot.cluster_id for spot in spots[key]])
        gels[key] = Gel((xy - low) / (high - low), clusters)
    for key, xy in places.items():
        frame = _frame_of_image(images[key]) if key in images else frame_of(xy)
        regions, neighbours = voronoi(xy, frame)
        clusters, inferred_from = _infer_clusters(key, gels, neighbours)
        for i, spot in enumerate(spots[key]):
            region_x, region_y = regions[i].T.tolist()
            yield MappedSpot(
                gel_set=spot.gel_set,
                gel=spot.gel,
                spot=spot.spot,
                cluster_id=_or_none(int(clusters[i])),
                inferred_from=inferred_from[i],
                region_x=region_x,
                region_y=region_y,
            )


def _without_lone_guesses(spots: list[MappedSpot]) -> Iterator[MappedSpot]:
    """Undo an inference from other sets if under half of the spot's own set has that cluster.

    One stray spot in the right place would otherwise make an absent protein present.
    """
    gels_of_set = defaultdict(set)
    gels_with = defaultdict(set)
    for spot in spots:
        gels_of_set[spot.gel_set].add(spot.gel)
        gels_with[spot.gel_set, spot.cluster_id].add(spot.gel)
    for spot in spots:
        is_lone = 2 * len(gels_with[spot.gel_set, spot.cluster_id]) < len(gels_of_set[spot.gel_set])
        if spot.inferred_from == "other set" and is_lone:
            spot = spot._replace(cluster_id=None, inferred_from=None)
        yield spot


def _frame_of_image(image: Image) -> np.ndarray:
    """Return the image's corners, moved out a little so that no spot lies on the edge."""
    return np.outer([-1e-4, 1 + 1e-4], (image.width, image.height))


def _infer_clusters(
    key: GelKey, gels: Mapping[GelKey, "Gel"], neighbours: list[list[int]]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the cluster of each spot of one gel, or -1, and what it was inferred from, or None.

    A spot without a cluster takes that of the spots that enclose it, or else that of its
    counterparts on the gels of its set, or else that of its counterparts in other sets.
    """
    from speclib.gels.filling import enclosed, from_partners

    gel = gels[key]
    from_around = enclosed(gel.cluster, neighbours)
    clusters = np.maximum(gel.cluster, from_around)
    inferred_from = np.full(len(clusters), None, dtype=object)
    inferred_from[from_around >= 0] = "enclosed"

    own_set, _ = key
    partners: dict[str, list[Gel]] = {"replicate": [], "other set": []}
    for (gel_set, _), other in gels.items():
        if other is not gel and len(other.known):
            partners["replicate" if gel_set == own_set else "other set"].append(other)
    for source, others in partners.items():
        wanted = np.flatnonzero(clusters < 0)
        clusters[wanted] = from_partners(gel, wanted, others)
        inferred_from[wanted[clusters[wanted] >= 0]] = source
    return clusters, inferred_from


def _or_none(cluster_id: int) -> int | None:
    return cluster_id if cluster_id >= 0 else None
