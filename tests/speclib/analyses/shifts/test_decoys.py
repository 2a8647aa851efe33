from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from speclib.analyses.shifts.decoys import p_value, running_p_values, scored


@given(st.integers(0, 10**6))
def test_the_p_value_is_the_share_of_all_choices_that_score_as_much(seed):
    scores = np.random.default_rng(seed).integers(0, 6, (4, 5))
    totals = np.array([sum(choice) for choice in product(*scores)])
    assert running_p_values(scores)[-1] == pytest.approx(np.mean(totals >= scores[:, 0].sum()))


def test_p_values_hold_where_the_shift_is_like_its_decoys():
    rng = np.random.default_rng(0)
    tables = rng.exponential(size=(1000, 20, 101)) * (rng.random((1000, 20, 101)) < 0.2)
    assert 0.02 < np.mean([p_value(scored(table)) <= 0.05 for table in tables]) < 0.06


def test_a_row_that_is_repeated_is_not_taken_for_new_evidence():
    rng = np.random.default_rng(0)
    tables = np.repeat(rng.exponential(size=(1000, 5, 101)), 4, axis=1)
    assert np.mean([running_p_values(scored(table))[-1] <= 0.01 for table in tables]) > 0.05
    assert np.mean([p_value(scored(table)) <= 0.01 for table in tables]) < 0.03
