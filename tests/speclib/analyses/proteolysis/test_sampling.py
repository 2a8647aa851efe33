import numpy as np
import pytest

from speclib.analyses.proteolysis.sampling import diagnose


def test_diagnostics_know_independent_sticky_and_parted_chains():
    draws = np.random.default_rng(0).normal(size=(4, 2000, 1))
    cases = [draws, draws[:, :200].repeat(10, axis=1), draws + np.arange(4)[:, None, None]]
    r_hat, effective = diagnose(np.concatenate(cases, axis=2))
    assert effective[:2] == pytest.approx([8000, 800], rel=0.2)
    assert r_hat[0] < 1.01 and r_hat[2] > 1.3
