"""Ways to cut a similarity graph into clusters. Its edges are the hits of an all-pairs search."""

import heapq

import numpy as np
from numba import njit
from scipy.sparse import coo_array

from speclib.similarity.index import Hits


def numbered(labels: np.ndarray, smallest: int = 2) -> np.ndarray:
    """Number the clusters from 0, largest first, and of equals by their first member.

    Spectra with a negative label, or in a cluster of fewer than `smallest`, get -1.
    """
    values, first, inverse, sizes = np.unique(
        labels, return_index=True, return_inverse=True, return_counts=True
    )
    sizes[(values < 0) | (sizes < smallest)] = 0
    number = np.empty(len(values), dtype=np.int64)
    number[np.lexsort((first, -sizes))] = np.arange(len(values))
    return np.where(sizes > 0, number, -1)[inverse]


def best_later_link(count: int, edges: Hits) -> np.ndarray:
    """Link each spectrum to the best of those after it (Monigatti 2005, section 4.2.2)."""
    return numbered(linked(count, edges.take(edges.best_rows(1))))


def linked(count: int, edges: Hits) -> np.ndarray:
    """Return the connected component of each of `count` spectra."""
    from scipy.sparse.csgraph import connected_components  # slow to import

    links = coo_array((np.ones(len(edges.query)), (edges.query, edges.entry)), shape=(count, count))
    return connected_components(links, directed=False)[1]


def upgma(count: int, edges: Hits, floor: float) -> np.ndarray:
    """Join the two clusters of highest mean similarity, while it is at least `floor`.

    A pair without an edge has similarity 0, so only pairs of clusters with edges are tracked.
    """
    # For each cluster, the summed similarity to each cluster that it has edges with.
    totals: list[dict[int, float]] = [{} for _ in range(count)]
    queue = []
    links = zip(edges.query.tolist(), edges.entry.tolist(), edges.score.tolist(), strict=True)
    for first, second, score in links:
        totals[first][second] = totals[second][first] = score
        if score >= floor:
            queue.append((-score, first, second))
    heapq.heapify(queue)
    members = [[spectrum] for spectrum in range(count)]
    while queue:
        _, first, second = heapq.heappop(queue)
        if not (members[first] and members[second]):
            continue
        joined = len(members)
        members.append(members[first] + members[second])
        totals.append({})
        for other in (totals[first].keys() | totals[second].keys()) - {first, second}:
            total = totals[other].pop(first, 0.0) + totals[other].pop(second, 0.0)
            totals[other][joined] = totals[joined][other] = total
            mean = total / (len(members[joined]) * len(members[other]))
            if mean >= floor:
                heapq.heappush(queue, (-mean, other, joined))
        for gone in (first, second):
            members[gone] = []
            totals[gone] = {}
    labels = np.empty(count, dtype=np.int64)
    for label, spectra in enumerate(members):
        labels[spectra] = label
    return numbered(labels)


def propagate_labels(count: int, edges: Hits) -> np.ndarray:
    """Each spectrum takes the label that weighs most among its neighbours, until none changes.

    A mixture ends up with one label, so it cannot hold two proteins together. It could still
    hand that label to both, so an edge is weighted by the share of neighbours its ends have in
    common.
    """
    graph = coo_array((edges.score, (edges.query, edges.entry)), shape=(count, count)).tocsr()
    graph.data *= _overlap(graph.indptr.astype(np.int64), graph.indices.astype(np.int32)) ** 2
    graph = (graph + graph.T).tocsr()
    graph.sort_indices()
    order = np.argsort(graph.sum(axis=1), kind="stable")  # hubs, often mixtures, choose last
    starts = graph.indptr.astype(np.int64)
    neighbours = graph.indices.astype(np.int32)
    return numbered(_propagate(starts, neighbours, graph.data, order))


@njit(cache=True, nogil=True)
def _overlap(starts: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
    """Return each edge's Jaccard index of its ends' neighbourhoods, the ends included."""
    overlap = np.empty(len(neighbours))
    marked_by = np.full(len(starts), -1)
    for a in range(len(starts) - 1):
        marked_by[a] = a
        for other in neighbours[starts[a] : starts[a + 1]]:
            marked_by[other] = a
        for k in range(starts[a], starts[a + 1]):
            b, shared = neighbours[k], 1
            for other in neighbours[starts[b] : starts[b + 1]]:
                shared += marked_by[other] == a
            sizes = starts[a + 1] - starts[a] + starts[b + 1] - starts[b] + 2
            overlap[k] = shared / (sizes - shared)
    return overlap


@njit(cache=True, nogil=True)
def _propagate(
    starts: np.ndarray, neighbours: np.ndarray, weights: np.ndarray, order: np.ndarray
) -> np.ndarray:
    """Return the labels once they are stable. The graph is in compressed sparse rows."""
    labels = np.arange(len(order))
    votes = np.zeros(len(order))
    changed = True
    while changed:  # it ends, since each change adds to the weight within labels
        changed = False
        for node in order:
            for k in range(starts[node], starts[node + 1]):
                votes[labels[neighbours[k]]] += weights[k]
            best = labels[node]
            for other in neighbours[starts[node] : starts[node + 1]]:
                if votes[labels[other]] > votes[best] * (1 + 1e-9):
                    best = labels[other]
            for other in neighbours[starts[node] : starts[node + 1]]:
                votes[labels[other]] = 0.0
            changed |= best != labels[node]
            labels[node] = best
    return labels
