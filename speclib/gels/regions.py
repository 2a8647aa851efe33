"""Each spot's part of its gel (Monigatti 2005, section 4.7)."""

import numpy as np
from scipy.spatial import Voronoi


def frame_of(xy: np.ndarray) -> np.ndarray:
    """Return two opposite corners of a gel without an image: its spots' range, and a margin."""
    span = np.ptp(xy, axis=0)
    margin = 0.03 * np.where(span > 1e-6 * span.max(), span, span.max() or 1.0)
    return np.array([xy.min(axis=0) - margin, xy.max(axis=0) + margin])


def voronoi(xy: np.ndarray, frame: np.ndarray) -> tuple[list[np.ndarray], list[list[int]]]:
    """Return each spot's polygon and its neighbours. The neighbour -1 is the gel's edge.

    Mirroring the spots in the four edges clips the regions, and needs no special case for one,
    two or collinear points. Spots at one place share a region.
    """
    scale = np.ptp(frame, axis=0).max()
    scaled = ((xy - frame[0]) / scale).round(7)
    places, first, place = np.unique(scaled, return_index=True, return_inverse=True, axis=0)
    diagram = Voronoi(_with_mirror_images(places, (frame - frame[0]) / scale))
    neighbours: list[list[int]] = [[] for _ in places]
    spot = np.append(first, np.full(4 * len(places), -1)).tolist()
    for own, beside in np.vstack([diagram.ridge_points, diagram.ridge_points[:, ::-1]]).tolist():
        if own < len(places):
            neighbours[own].append(spot[beside])
    polygons = []
    for centre, region in zip(places, diagram.point_region, strict=False):
        points = diagram.vertices[diagram.regions[region]]
        x, y = (points - centre).T
        polygons.append(frame[0] + scale * points[np.argsort(np.arctan2(x, y))])
    return [polygons[i] for i in place], [neighbours[i] for i in place]


def _with_mirror_images(places: np.ndarray, corners: np.ndarray) -> np.ndarray:
    """Return the places, followed by their images in each of the frame's four edges."""
    parts = [places]
    for side, axis in np.ndindex(2, 2):
        image = places.copy()
        image[:, axis] = 2 * corners[side, axis] - places[:, axis]
        parts.append(image)
    return np.vstack(parts)
