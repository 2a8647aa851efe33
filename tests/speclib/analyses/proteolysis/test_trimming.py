from collections import Counter

import numpy as np
import pytest

from speclib.analyses.proteolysis.trimming import RATES, cleavage_graph, stationary

PRECURSORS = ["FTSSTS", "SSTSY"]


def test_stationary_means_agree_with_simulated_particles():
    rng = np.random.default_rng(0)
    graph, nodes = cleavage_graph(PRECURSORS)
    rates, stay = dict(zip(RATES, rng.uniform(0.5, 3, 40), strict=True)), Counter()
    # By Little's law, the mean count is the supply times a particle's mean stay.
    for peptide in PRECURSORS * 10_000:
        while len(peptide) > 1:
            waits = rng.exponential([1 / rates["N", peptide[0]], 1 / rates["C", peptide[-1]]])
            stay[peptide] += waits.min() / 10_000
            peptide = peptide[:-1] if waits.argmin() else peptide[1:]
    means = stationary(graph, np.array(list(rates.values())), np.ones(2))
    assert means == pytest.approx([stay[peptide] for peptide in nodes], rel=0.05, abs=0.005)
