"""The exopeptidases' cleavage graph, and its stationary amounts (section 4.1)."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numba import njit

from speclib.chemistry.residues import AMINO_ACIDS

RATES = [(terminus, residue) for terminus in "NC" for residue in AMINO_ACIDS]
MAX_NODES = 2_000_000
MAX_LENGTH = 200


class Graph(NamedTuple):
    """Every subsequence of two or more residues, the longest first."""

    child: np.ndarray  # [node, terminus]: what a cut leaves. The sink is one past the last node
    rate: np.ndarray  # [node, terminus]: that cut's place in RATES
    precursors: np.ndarray  # the nodes without a parent


def cleavage_graph(peptides: Iterable[str]) -> tuple[Graph, dict[str, int]]:
    """Return the graph, and the node of each sequence. Raises ValueError past the limits."""
    by_length: dict[int, set[str]] = defaultdict(set)
    nodes: dict[str, int] = {}
    for peptide in peptides:
        by_length[len(peptide)].add(peptide)
    for length in range(max(by_length), 1, -1):
        level = sorted(by_length.pop(length, ()))
        if length > MAX_LENGTH or len(nodes) + len(level) > MAX_NODES:
            raise ValueError(
                f"the cleavage graph passes the limit of {MAX_NODES:,} nodes, or of "
                f"{MAX_LENGTH} residues in a peptide. Take fewer or shorter peptides."
            )
        for peptide in level:
            nodes[peptide] = len(nodes)
            by_length[length - 1].update((peptide[1:], peptide[:-1]))
    sink = len(nodes)
    place = {residue: i for i, residue in enumerate(AMINO_ACIDS)}
    children = [(nodes.get(peptide[1:], sink), nodes.get(peptide[:-1], sink)) for peptide in nodes]
    child = np.array(children, np.int32)
    rate = np.array([(place[peptide[0]], 20 + place[peptide[-1]]) for peptide in nodes], np.int8)
    return Graph(child, rate, np.setdiff1d(np.arange(sink), child)), nodes


def leading_to(graph: Graph, read: np.ndarray) -> tuple[Graph, np.ndarray]:
    """Return the graph of the `read` nodes and their ancestors, and the new numbers of `read`."""
    kept = _ancestors(graph.child, read)
    # Cuts that lead to a dropped node now lead to the sink.
    number = np.where(kept, np.cumsum(kept) - 1, kept.sum()).astype(np.int32)
    precursors = number[graph.precursors[kept[graph.precursors]]].astype(np.int64)
    kept = kept[:-1]  # The sink has no row.
    return Graph(number[graph.child[kept]], graph.rate[kept], precursors), number[read]


@njit(cache=True, nogil=True)
def _ancestors(child: np.ndarray, read: np.ndarray) -> np.ndarray:
    kept = np.zeros(len(child) + 1, np.bool_)
    kept[read] = True
    for node in range(len(child) - 1, -1, -1):
        kept[node] |= kept[child[node, 0]] | kept[child[node, 1]]
    return kept


@njit(cache=True, nogil=True, error_model="numpy")
def stationary(graph: Graph, rates: np.ndarray, supply: np.ndarray) -> np.ndarray:
    """Return each node's Poisson mean: what flows in, divided by the sum of its two rates."""
    child, rate = graph.child, graph.rate
    amount = np.zeros(len(child) + 1)
    amount[graph.precursors] = supply
    for node in range(len(child)):
        n_rate, c_rate = rates[rate[node, 0]], rates[rate[node, 1]]
        own = amount[node] / (n_rate + c_rate)
        amount[node] = own
        amount[child[node, 0]] += own * n_rate
        amount[child[node, 1]] += own * c_rate
    return amount[:-1]


@njit(cache=True, nogil=True, error_model="numpy")
def pull_back(
    graph: Graph, rates: np.ndarray, amount: np.ndarray, slope: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Apply the chain rule backwards through `stationary`.

    `slope` is a function's derivative by each node's amount. Return its derivatives by the rates
    and by the supplies.
    """
    child, rate = graph.child, graph.rate
    by_rate = np.zeros(len(rates))
    by_inflow = np.zeros(len(child) + 1)
    for node in range(len(child) - 1, -1, -1):
        n, c = rate[node, 0], rate[node, 1]
        first, second = by_inflow[child[node, 0]], by_inflow[child[node, 1]]
        own = (slope[node] + rates[n] * first + rates[c] * second) / (rates[n] + rates[c])
        by_inflow[node] = own
        by_rate[n] += amount[node] * (first - own)
        by_rate[c] += amount[node] * (second - own)
    return by_rate, by_inflow[graph.precursors]


@njit(cache=True, nogil=True, error_model="numpy")
def sensitivities(
    graph: Graph, rates: np.ndarray, supply: np.ndarray, read: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the amounts of the `read` nodes, and how their logarithms follow those of the inputs.

    The second array is by [read node, rate]. The third has a row of (read node, precursor, share)
    for each precursor that makes over 1% of a node. Each precursor is followed alone, as a
    triangle: the piece at `cut` in a level has lost that many residues from the N-terminus.
    """
    child, sink = graph.child, len(graph.child)
    amount = stationary(graph, rates, supply)[read] + 1e-300
    place = np.full(sink, -1)
    place[read] = np.arange(len(read))
    by_rate = np.zeros((len(read), 40))
    shares = [(0.0, 0.0, 0.0)]  # This share of nothing tells numba the list's type.
    nodes = np.empty((2, MAX_LENGTH + 1), np.int64)
    flows = np.empty((2, MAX_LENGTH + 1, 41))  # the derivatives by the log rates, then the inflow
    for precursor, top in enumerate(graph.precursors):
        nodes[0, 0] = top
        flows[0, 0, :] = 0.0
        flows[0, 0, 40] = supply[precursor]
        for level in range(MAX_LENGTH - 1):
            now, below = level % 2, 1 - level % 2
            nodes[below, : level + 2] = sink
            flows[below, : level + 2, :] = 0.0
            for cut in range(level + 1):
                node = nodes[now, cut]
                if node == sink:
                    continue
                own = flows[now, cut]
                _pass_on(own, graph.rate[node], rates, flows[below, cut + 1], flows[below, cut])
                nodes[below, cut + 1] = child[node, 0]
                nodes[below, cut] = min(nodes[below, cut], child[node, 1])
                row = place[node]
                if row >= 0:
                    for rate in range(40):
                        by_rate[row, rate] += own[rate] / amount[row]
                    if own[40] > 0.01 * amount[row]:
                        shares.append((float(row), float(precursor), own[40] / amount[row]))
            if nodes[below, : level + 2].min() == sink:
                break
    return amount, by_rate, np.array(shares)


@njit(cache=True, nogil=True, error_model="numpy")
def _pass_on(
    own: np.ndarray, ends: np.ndarray, rates: np.ndarray, after_n: np.ndarray, after_c: np.ndarray
) -> None:
    """Turn a piece's inflow into its amount, and add what it loses to its children's inflows.

    Each of the three arrays holds 40 derivatives by the log rates, and then the value itself.
    """
    n, c = ends[0], ends[1]
    decay = rates[n] + rates[c]
    own[n] -= own[40] * rates[n] / decay
    own[c] -= own[40] * rates[c] / decay
    for i in range(41):
        own[i] /= decay
        after_n[i] += own[i] * rates[n]
        after_c[i] += own[i] * rates[c]
    after_n[n] += own[40] * rates[n]
    after_c[c] += own[40] * rates[c]
