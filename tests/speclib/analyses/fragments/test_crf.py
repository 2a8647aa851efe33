from itertools import product

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.special import logsumexp

from speclib.analyses.fragments.crf import Chains, log_likelihood

LABELS = [0, 2, 1, 1, 0]
HOLD = [[0, 1], [2], [], [1, 2, 3]]  # the features at each bond
CHAIN = Chains(
    np.array([0, 4]),
    3 * np.array(LABELS[:-1]) + LABELS[1:],
    np.cumsum([0, *map(len, HOLD)]),
    np.concatenate(HOLD).astype(int),
)
WEIGHTS = np.random.default_rng(0).normal(size=(4, 3, 3))


def test_the_normaliser_matches_enumeration():
    def score(y):
        return sum(WEIGHTS[f, y[i], y[i + 1]] for i, held in enumerate(HOLD) for f in held)

    normaliser = logsumexp([score(y) for y in product(range(3), repeat=5)])
    assert log_likelihood(WEIGHTS, CHAIN)[0] == pytest.approx(score(LABELS) - normaliser)


def test_the_gradient_matches_finite_differences():
    slopes = approx_fprime(WEIGHTS.ravel(), lambda w: log_likelihood(w.reshape(4, 3, 3), CHAIN)[0])
    assert log_likelihood(WEIGHTS, CHAIN)[1].ravel() == pytest.approx(slopes, abs=1e-5)
