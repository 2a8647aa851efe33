import numpy as np
import pytest
from scipy.optimize import approx_fprime

from speclib.analyses.proteolysis.posterior import first_state, log_posterior, readings
from speclib.analyses.proteolysis.trimming import cleavage_graph

PRECURSORS = ["FTSSTS", "SSTSY"]


def test_the_posteriors_gradient_matches_finite_differences():
    rng = np.random.default_rng(0)
    graph, nodes = cleavage_graph(PRECURSORS)
    data = readings(graph, np.arange(1, len(nodes), 2), rng.lognormal(size=len(nodes) // 2))
    state = first_state(data, rng)
    slopes = approx_fprime(state, lambda x: log_posterior(x, data, 0.1)[0])
    assert log_posterior(state, data, 0.1)[1] == pytest.approx(slopes, abs=1e-4)
