"""Group one peptide's features across runs: DBSCAN, then Gaussian mixtures (Kluge 2011, 3.2)."""

import numpy as np
from numba import njit
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

_REACH = 5.0  # Features are neighbours within this many standard deviations.
_FAINT = 0.02  # A feature below this share of a neighbour in its own run is that one's shoulder.
_SPARE = 3  # This many more components are tried after the best mixture so far.


def group(
    points: np.ndarray, charge: np.ndarray, run: np.ndarray, intensity: np.ndarray
) -> np.ndarray:
    """Return the number of each feature's group. A group has at most one feature of each run.

    `points` hold m/z and time, each in standard deviations of one peptide's features.
    """
    # With two points to a core, DBSCAN's clusters are the components of the neighbours' graph.
    tree = KDTree(np.column_stack([points, 100.0 * charge]))
    near = tree.query_pairs(_REACH, output_type="ndarray")
    # A peak's faint shoulder must not take the place of the peak itself.
    shoulder = np.zeros(len(run), bool)
    for one, other in (near.T, near.T[::-1]):
        faint = (run[one] == run[other]) & (intensity[one] < _FAINT * intensity[other])
        shoulder[one[faint]] = True
    near = near[shoulder[near[:, 0]] == shoulder[near[:, 1]]]
    graph = coo_array((np.ones(len(near), bool), near.T), shape=(len(run),) * 2)
    component = connected_components(graph, directed=False)[1]
    order = np.argsort(component, kind="stable")
    labels = np.empty(len(run), dtype=np.int64)
    bounds = np.append(0, np.cumsum(np.bincount(component)))
    labels[order] = _split(points[order], run[order], bounds)
    return labels


@njit(cache=True, nogil=True)
def _split(points: np.ndarray, run: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """Split each cluster into groups, and return their numbers. Clusters lie between `bounds`."""
    labels = np.empty(len(run), np.int64)
    taken = 0
    for cluster in range(len(bounds) - 1):
        start, end = bounds[cluster], bounds[cluster + 1]
        chosen = _best_mixture(points[start:end], run[start:end])
        labels[start:end] = chosen + taken
        taken += chosen.max() + 1
    return labels


@njit(cache=True, nogil=True)
def _best_mixture(points: np.ndarray, runs: np.ndarray) -> np.ndarray:
    """Return each point's component in the mixture with the lowest BIC.

    The first centres are the points of the fullest run. Each try adds the point that fits worst.
    """
    centres = points[runs == np.bincount(runs).argmax()]
    chosen = np.zeros(len(points), np.int64)
    lowest_bic = np.inf
    tried = 0
    while tried <= _SPARE and len(centres) <= len(points):
        component, cost = _fit(points, runs, centres)
        # The price of a centre has a floor. Otherwise it would vanish with two or three runs.
        bic = cost.sum() + len(centres) * max(3 * np.log(len(points)), _REACH**2 / 2)
        mixing_weight = np.bincount(component)[component] / len(component)
        bic -= 2 * np.log(mixing_weight).sum()
        tried += 1
        if bic < lowest_bic:
            lowest_bic = bic
            chosen = component
            tried = 0
        if cost.sum() < 3 * len(points) and cost.max() < _REACH**2 / 2:
            break
        centres = np.vstack((centres, points[cost.argmax()].reshape(1, 2)))
    return chosen


@njit(cache=True, nogil=True)
def _fit(
    points: np.ndarray, runs: np.ndarray, centres: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Move the centres in place, and return each point's component and squared distance to it.

    This is classification EM for Gaussians of unit variance. Each takes at most one point of a run.
    """
    component = np.zeros(len(points), np.int64)
    cost = np.zeros(len(points))
    for iteration in range(20):
        before = component.copy()
        squares = (points[:, :1] - centres[:, 0]) ** 2 + (points[:, 1:] - centres[:, 1]) ** 2
        used = np.zeros((runs.max() + 1, len(centres)), np.bool_)
        nearest = np.array([row.min() for row in squares])
        for i in np.argsort(nearest):
            component[i] = np.where(used[runs[i]], np.inf, squares[i]).argmin()
            used[runs[i], component[i]] = True
            cost[i] = squares[i, component[i]]
        sizes = np.bincount(component, minlength=len(centres))
        for axis in range(2):
            sums = np.bincount(component, points[:, axis].copy(), minlength=len(centres))
            centres[:, axis] = np.where(sizes > 0, sums / np.maximum(sizes, 1), centres[:, axis])
        if iteration > 0 and (component == before).all():
            break
    return component, cost
