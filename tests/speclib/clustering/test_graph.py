from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster import hierarchy

from speclib.clustering.graph import best_later_link, numbered, propagate_labels, upgma
from speclib.similarity.index import Hits

# Monigatti 2005, Table 1: the scores of spectrum i against the later ones, in tenths.
TABLE_1 = [
    "5440032400",
    "560032500",
    "50042500",
    "0032600",
    "500000",
    "00000",
    "2400",
    "200",
    "00",
    "0",
]


def edges(scores):
    a, b = np.array(list(scores), dtype=int).reshape(-1, 2).T
    return Hits(a, b, np.array(list(scores.values()), dtype=float), np.full(len(a), 4))


def groups(cluster):
    return [set(np.flatnonzero(cluster == c)) for c in range(cluster.max() + 1)]


@pytest.mark.parametrize(
    "method", [best_later_link, propagate_labels, lambda n, e: upgma(n, e, 0.3)]
)
def test_the_papers_table_1(method):
    scores = {
        (i, i + 1 + n): int(x) / 10 for i, row in enumerate(TABLE_1) for n, x in enumerate(row)
    }
    cluster = method(11, edges({pair: x for pair, x in scores.items() if x >= 0.3}))
    assert groups(cluster) == [{0, 1, 2, 3, 6, 8}, {4, 5}]


def test_a_mixture_chains_the_papers_rule_but_not_propagation():
    scores = {pair: 0.5 for group in (range(5), range(5, 10)) for pair in combinations(group, 2)}
    scores |= {(spectrum, 10): 0.6 for spectrum in range(10)}
    assert groups(best_later_link(11, edges(scores))) == [set(range(11))]
    both_ways = scores | {(b, a): x for (a, b), x in scores.items()}
    found = [group - {10} for group in groups(propagate_labels(11, edges(both_ways)))]
    assert sorted(found, key=min) == [set(range(5)), set(range(5, 10))]


@given(st.integers(0, 1000), st.integers(3, 25), st.floats(0.1, 0.8))
def test_upgma_agrees_with_scipy_and_best_links_with_networkx(seed, count, floor):
    rng = np.random.default_rng(seed)
    pairs = list(combinations(range(count), 2))
    similarity = rng.random(len(pairs)) * (rng.random(len(pairs)) < 0.5)
    scores = {pair: x for pair, x in zip(pairs, similarity, strict=True) if x}
    theirs = hierarchy.fcluster(hierarchy.average(1 - similarity), 1 - floor, "distance")
    assert upgma(count, edges(scores), floor).tolist() == numbered(theirs).tolist()

    best = {a: (a, b) for a, b in sorted(scores, key=scores.get)}
    components = sorted(nx.connected_components(nx.Graph(list(best.values()))), key=min)
    assert sorted(groups(best_later_link(count, edges(scores))), key=min) == components
