import numpy as np
import pytest
from scipy import stats

from speclib.differences import welch


def test_welch_agrees_with_scipy():
    values, classes = np.random.default_rng(0).normal(size=(13, 5)), np.arange(13) // 9
    t = stats.ttest_ind(values[:9], values[9:], equal_var=False).statistic
    assert welch(values, classes) == pytest.approx(np.abs(t))
