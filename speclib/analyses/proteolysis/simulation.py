"""Simulated readings of a cleavage graph under Kluge's conditions (2011, section 4.1)."""

import numpy as np

from speclib.analyses.proteolysis.trimming import cleavage_graph, stationary
from speclib.simulation.proteome import random_residues


def simulate_trimming(
    seed: int, precursors: int = 243, missing: float = 0.9, wrong: float = 0.3
) -> tuple[dict[str, float], np.ndarray, int]:
    """Return each peptide's reading, the true rates, and the number of nodes in the graph.

    `missing` and `wrong` are shares of the readings. A precursor without a reading is listed as 0.
    """
    rng = np.random.default_rng(seed)
    lengths = rng.integers(8, 30, precursors)
    sequences = [random_residues(length, rng).tobytes().decode() for length in lengths]
    graph, nodes = cleavage_graph(sequences)
    count = len(nodes)
    rates = rng.dirichlet(np.full(40, 2.0))
    supply = rng.dirichlet(np.full(len(graph.precursors), 2.0))
    mean = stationary(graph, rates, 1e6 * supply)
    is_wrong = rng.random(count) < wrong
    mean = np.where(is_wrong, rng.choice(mean, count), mean)
    reading = rng.poisson(mean) * rng.lognormal(0, 0.2, count)
    reading[rng.random(count) < missing] = 0
    listed = np.union1d(np.flatnonzero(reading), graph.precursors)
    peptides = list(nodes)
    return {peptides[node]: float(reading[node]) for node in listed}, rates, count
