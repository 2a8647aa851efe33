"""Readings of a cleavage graph under Kluge's conditions (2011, section 4.1)."""

import numpy as np

from speclib.analyses.proteolysis.trimming import cleavage_graph, stationary
from speclib.simulation.proteome import random_residues


def simulate_trimming(
    seed: int, precursors: int = 243, missing: float = 0.9, wrong: float = 0.3
) -> tuple[dict[str, float], np.ndarray, int]:
    """Each reading, with 0 for a precursor that lacks one; the true rates; and the nodes."""
    rng = np.random.default_rng(seed)
    lengths = rng.integers(8, 30, precursors)
    graph, nodes = cleavage_graph(random_residues(n, rng).tobytes().decode() for n in lengths)
    rates, supply = (rng.dirichlet(np.full(n, 2.0)) for n in (40, len(graph.precursors)))
    mean = stationary(graph, rates, 1e6 * supply)
    mean = np.where(rng.random(len(mean)) < wrong, rng.choice(mean, len(mean)), mean)
    read = rng.poisson(mean) * rng.lognormal(0, 0.2, len(mean)) * (rng.random(len(mean)) >= missing)
    listed, names = np.union1d(np.flatnonzero(read), graph.precursors), list(nodes)
    return {names[k]: float(read[k]) for k in listed}, rates, len(nodes)
