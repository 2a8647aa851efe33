"""Features of one peptide across runs: DBSCAN, then Gaussian mixtures (Kluge 2011, section 3.2)."""

import numpy as np
from numba import njit
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

_REACH = 5.0  # standard deviations, between neighbours
_FAINT = 0.02
_SPARE = 3  # components that are tried beyond the fewest that the runs need


def group(
    points: np.ndarray, charge: np.ndarray, run: np.ndarray, intensity: np.ndarray
) -> np.ndarray:
    """`points` are m/z and time, each in standard deviations of one peptide's features."""
    # With two points to a core, DBSCAN's clusters are the components of the neighbours' graph.
    tree = KDTree(np.column_stack([points, 100.0 * charge]))
    near = tree.query_pairs(_REACH, output_type="ndarray")
    # A peak's faint shoulder must not take the place of the peak itself.
    shoulder = np.zeros(len(run), bool)
    for one, other in (near.T, near.T[::-1]):
        shoulder[one[(run[one] == run[other]) & (intensity[one] < _FAINT * intensity[other])]] = (
            True
        )
    near = near[shoulder[near[:, 0]] == shoulder[near[:, 1]]]
    graph = coo_array((np.ones(len(near), bool), near.T), shape=(len(run),) * 2)
    component = connected_components(graph, directed=False)[1]
    order = np.argsort(component, kind="stable")
    labels = np.empty(len(run), dtype=np.int64)
    labels[order] = _split(
        points[order], run[order], np.append(0, np.cumsum(np.bincount(component)))
    )
    return labels


@njit(cache=True, nogil=True)
def _split(points: np.ndarray, run: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    labels, taken = np.empty(len(run), np.int64), 0
    for c in range(len(bounds) - 1):
        xy, runs = points[bounds[c] : bounds[c + 1]], run[bounds[c] : bounds[c + 1]]
        fullest = runs == np.bincount(runs).argmax()
        centres, best, chosen, tried = xy[fullest], np.inf, np.zeros(len(xy), np.int64), 0
        while tried <= _SPARE and len(centres) <= len(xy):
            own, cost = _fit(xy, runs, centres)
            # BIC, with a price for a centre that does not vanish among two or three runs.
            bic = cost.sum() + len(centres) * max(3 * np.log(len(xy)), _REACH**2 / 2)
            bic -= 2 * np.log(np.bincount(own)[own] / len(own)).sum()  # the mixing weights
            tried += 1
            if bic < best:
                best, chosen, tried = bic, own, 0
            if cost.sum() < 3 * len(xy) and cost.max() < _REACH**2 / 2:
                break
            centres = np.vstack((centres, xy[cost.argmax()].reshape(1, 2)))
        labels[bounds[c] : bounds[c + 1]], taken = chosen + taken, taken + chosen.max() + 1
    return labels


@njit(cache=True, nogil=True)
def _fit(xy: np.ndarray, runs: np.ndarray, centres: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Classification EM for Gaussians of unit variance, each with one feature of a run at most."""
    own, cost = np.zeros(len(xy), np.int64), np.zeros(len(xy))
    for _ in range(20):
        before = own.copy()
        squares = (xy[:, :1] - centres[:, 0]) ** 2 + (xy[:, 1:] - centres[:, 1]) ** 2
        used, nearest = (
            np.zeros((runs.max() + 1, len(centres)), np.bool_),
            np.array([row.min() for row in squares]),
        )
        for i in np.argsort(nearest):
            own[i] = np.where(used[runs[i]], np.inf, squares[i]).argmin()
            used[runs[i], own[i]], cost[i] = True, squares[i, own[i]]
        sizes = np.bincount(own, minlength=len(centres))
        for axis in range(2):
            sums = np.bincount(own, xy[:, axis].copy(), minlength=len(centres))
            centres[:, axis] = np.where(sizes > 0, sums / np.maximum(sizes, 1), centres[:, axis])
        if _ and (own == before).all():
            break
    return own, cost
