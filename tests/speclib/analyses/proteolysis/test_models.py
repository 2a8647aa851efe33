from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm
from scipy.optimize import approx_fprime

from speclib.analyses.proteolysis import specificity
from speclib.analyses.proteolysis.digestion import Digest
from speclib.analyses.proteolysis.groups import left_out_predictions
from speclib.analyses.proteolysis.posterior import first_state, log_posterior, readings
from speclib.analyses.proteolysis.sampling import diagnose
from speclib.analyses.proteolysis.trimming import RATES, cleavage_graph, stationary
from speclib.chemistry.enzymes import ENZYMES

PRECURSORS = ["FTSSTS", "SSTSY"]


def test_stationary_means_agree_with_simulated_particles():
    rng, (graph, nodes) = np.random.default_rng(0), cleavage_graph(PRECURSORS)
    rates, stay = dict(zip(RATES, rng.uniform(0.5, 3, 40), strict=True)), Counter()
    # By Little's law, the mean count is the supply times a particle's mean stay.
    for peptide in PRECURSORS * 10_000:
        while len(peptide) > 1:
            waits = rng.exponential([1 / rates["N", peptide[0]], 1 / rates["C", peptide[-1]]])
            stay[peptide] += waits.min() / 10_000
            peptide = peptide[:-1] if waits.argmin() else peptide[1:]
    means = stationary(graph, np.array(list(rates.values())), np.ones(2))
    assert means == pytest.approx([stay[peptide] for peptide in nodes], rel=0.05, abs=0.005)


def test_the_posteriors_gradient_matches_finite_differences():
    rng, (graph, nodes) = np.random.default_rng(0), cleavage_graph(PRECURSORS)
    data = readings(graph, np.arange(1, len(nodes), 2), rng.lognormal(size=len(nodes) // 2))
    state = first_state(data, rng)
    slopes = approx_fprime(state, lambda x: log_posterior(x, data, 0.1)[0])
    assert log_posterior(state, data, 0.1)[1] == pytest.approx(slopes, abs=1e-4)


def test_diagnostics_know_independent_sticky_and_parted_chains():
    draws = np.random.default_rng(0).normal(size=(4, 2000, 1))
    cases = [draws, draws[:, :200].repeat(10, axis=1), draws + np.arange(4)[:, None, None]]
    r_hat, effective = diagnose(np.concatenate(cases, axis=2))
    assert effective[:2] == pytest.approx([8000, 800], rel=0.2)
    assert r_hat[0] < 1.01 and r_hat[2] > 1.3


def test_left_out_predictions_agree_with_scikit_learn():
    from sklearn.model_selection import LeaveOneOut, cross_val_predict
    from sklearn.neighbors import NearestCentroid

    values, classes = np.random.default_rng(0).normal(size=(11, 4)), np.arange(11) % 3
    theirs = cross_val_predict(NearestCentroid(), values, classes, cv=LeaveOneOut())
    assert left_out_predictions(values, classes).tolist() == theirs.tolist()


@given(st.text("AKRF", min_size=1, max_size=14), st.floats(-4, 7), st.booleans())
def test_the_course_is_the_matrix_exponential_and_keeps_every_residue(peptide, power, equal):
    odds = np.ones((20, 8)) if equal else np.random.default_rng(0).lognormal(size=(20, 8))
    matrices, activity = specificity.of_odds(odds)[None], 10.0**power
    digest = Digest.of([peptide], matrices)
    generator = np.zeros((len(digest.nodes),) * 2)
    for x, node in digest.nodes.items():
        for k, rate in enumerate(activity * specificity.affinities(x, matrices)[0], 1):
            np.add.at(
                generator[:, node],
                [digest.nodes[y] for y in (x, x[:k], x[k:])],
                [-rate, rate, rate],
            )
    start = np.eye(len(generator))[0]
    (ours,) = digest.course(np.array([activity]), start, np.array([1.0]))
    assert ours == pytest.approx(expm(generator) @ start, abs=1e-6)
    assert ours @ [x.count("K") for x in digest.nodes] == pytest.approx(
        peptide.count("K"), abs=1e-6
    )


def test_the_course_agrees_with_simulated_cuts():
    rng, peptide, counts = np.random.default_rng(0), "VAHRFKDLGEKPN", Counter()
    # After R4 and K6 by trypsin, but not before proline. After F5 and L8 by pepsin.
    rates = {4: 0.5, 5: 0.2, 6: 0.5, 8: 0.2}
    for _ in range(20_000):
        cuts = [k for k, rate in rates.items() if rng.exponential(1 / rate) < 2]
        counts.update(peptide[a:b] for a, b in zip([0, *cuts], [*cuts, None], strict=True))
    matrices = np.array([specificity.of_rule(ENZYMES[x]) for x in ("trypsin", "pepsin")])
    digest = Digest.of([peptide], matrices)
    (ours,) = digest.course(np.array([0.5, 0.2]), np.eye(len(digest.nodes))[0], np.array([2.0]))
    assert set(counts) == set(digest.nodes)
    assert ours == pytest.approx([counts[x] / 20_000 for x in digest.nodes], abs=0.012)
