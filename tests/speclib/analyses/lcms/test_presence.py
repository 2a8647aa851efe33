import numpy as np
import pytest
from scipy import stats

from speclib.analyses.lcms.presence import presence_test
from speclib.gaps import Depth
from speclib.significance import discrete_q_values


def seen(*rows):
    return np.array([[1.0 if mark == "x" else np.nan for mark in row] for row in rows])


def test_without_depth_the_test_is_fishers():
    found = presence_test(seen("xxxxxxx."), seen("x....."), Depth(), paired=False)
    one_sided = stats.fisher_exact([[7, 1], [1, 5]], alternative="greater").pvalue
    assert found.p_value == pytest.approx([2 * one_sided])
    assert found.least_p_value == pytest.approx([2 / 3003])


def test_pairs_take_mcnemars_test():
    found = presence_test(seen("xxxxxxx..x"), seen("x......x.x"), Depth(), paired=True)
    assert found.p_value == pytest.approx([stats.binomtest(1, 7).pvalue])


def test_gaps_that_the_neighbours_share_are_no_evidence():
    first, second = seen(*["x" * 12] * 40), seen(*["xx" + "." * 10] * 40)
    assert presence_test(first[:1], second[:1], Depth(), paired=False).p_value < 0.001
    assert presence_test(first, second, Depth(), paired=False).p_value.min() > 0.5


def test_a_test_that_cannot_reach_a_threshold_does_not_count_there():
    p = np.array([0.01, 0.04, 0.3, 1])
    assert discrete_q_values(p, np.zeros(4)) == pytest.approx(stats.false_discovery_control(p))
    least = np.array([0.01, 0.02, 0.3, 1])
    assert discrete_q_values(p, least) == pytest.approx([0.01, 0.04, 0.3, 1])
