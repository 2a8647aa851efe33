import numpy as np
import pytest

from speclib.analyses.proteolysis.detection import detection
from speclib.analyses.proteolysis.trimming import (
    cleavage_graph,
    leading_to,
    sensitivities,
    stationary,
)


def test_sensitivities_match_finite_differences():
    graph, nodes = cleavage_graph(["FTSSTSAA", "SSTSYW"])
    graph, read = leading_to(graph, np.arange(1, len(nodes), 3))
    rates, supply = np.random.default_rng(0).uniform(0.5, 2, 40), np.array([1.0, 2.0])

    def slopes(nudges):
        moved = stationary(graph, rates * np.exp(nudges[:40]), supply * np.exp(nudges[40:]))
        return np.log(moved / stationary(graph, rates, supply))[read] / 1e-6

    expected = np.column_stack([slopes(nudges) for nudges in 1e-6 * np.eye(42)])
    _, by_rate, shares = sensitivities(graph, rates, supply, read)
    by_supply = np.zeros((len(read), 2))
    np.add.at(by_supply, tuple(shares[:, :2].T.astype(int)), shares[:, 2])
    assert by_rate == pytest.approx(expected[:, :40], abs=1e-4)
    assert by_supply == pytest.approx(expected[:, 40:], abs=0.02)


def test_a_limit_is_told_from_random_loss():
    rng = np.random.default_rng(0)
    level, kept = rng.normal(0, 2, 2000), rng.random(2000) < 0.5
    assert detection(level, kept).clear.min() == 1
    clear = detection(level, kept & (level + rng.normal(0, 0.3, 2000) > 1)).clear
    assert level[np.abs(clear - 0.5).argmin()] == pytest.approx(1, abs=0.2)
