import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import block_diag
from scipy.optimize import minimize

from speclib.analyses.standards.curve import Level, fit_curve

AMOUNTS = [0, 1, 2, 5, 10, 20, 50, 100, 200]


def ratios(amount, rng, response=lambda x: x, spots=3):
    prepared = amount * rng.normal(1, 0.04)
    return 0.01 * (response(prepared * rng.normal(1, 0.06, spots)) + rng.normal(0.3, 0.2, spots))


def series(rng, **conditions):
    return [Level(amount, ratios(amount, rng, **conditions)) for amount in AMOUNTS]


def test_the_example_of_din_32645_gives_the_ordinary_line():
    heights = [3060, 3522, 3707, 4280, 5058, 5510, 5703, 6205, 7156, 7178]
    curve = fit_curve([Level(0.05 * i, np.array([y], float)) for i, y in enumerate(heights, 1)])
    # These are from R: summary(lm(y ~ x)), confint, and where predict's band meets 3500.
    assert (curve.intercept, curve.slope) == pytest.approx((2480.867, 9661.939), abs=1e-3)
    assert curve.r_squared == pytest.approx(0.984869, abs=1e-6)
    assert curve.t * np.sqrt(curve.covariance[1, 1]) == pytest.approx(976.402, abs=1e-3)
    assert curve.detection_limit == pytest.approx(3.3 * 192.2939 / 9661.939)
    assert curve.quantification_limit == pytest.approx(10 * 192.2939 / 9661.939)
    assert curve.read(np.array([3500.0])) == pytest.approx((0.10548, 0.05235, 0.15512), abs=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_the_weighted_line_is_that_of_a_brute_force_mixed_model(seed):
    levels = series(np.random.default_rng(seed))
    y = np.concatenate([level.ratios for level in levels])
    design = np.column_stack([np.ones(len(y)), np.repeat(AMOUNTS, 3)])

    def solved(roots):
        a, b, c, shared = (roots * [2e-3, 1e-3, 6e-4, 4e-4]) ** 2
        blocks = [(a + b * x + c * x * x) * np.eye(3) + shared * x * x for x in AMOUNTS]
        precision = np.linalg.inv(block_diag(*blocks))
        normal = design.T @ precision @ design
        line = np.linalg.solve(normal, design.T @ precision @ y)
        residual = y - design @ line
        logs = np.linalg.slogdet(normal)[1] - np.linalg.slogdet(precision)[1]
        return residual @ precision @ residual + logs, line, np.linalg.inv(normal), np.sqrt(a)

    _, line, covariance, blank_sd = solved(minimize(lambda x: solved(x)[0], np.ones(4)).x)
    curve = fit_curve(levels)
    assert (curve.intercept, curve.slope) == pytest.approx(line, rel=0.01)
    assert curve.covariance == pytest.approx(covariance, rel=0.1)
    assert curve.detection_limit == pytest.approx(3.3 * blank_sd / line[1], rel=0.05)


def test_the_limits_follow_the_blank_and_the_intervals_hold():
    rng = np.random.default_rng(0)
    curves = [fit_curve(series(rng)) for _ in range(60)]
    assert np.median([curve.detection_limit for curve in curves]) == pytest.approx(0.66, rel=0.2)
    for amount in (1.5, 150):
        ends = np.array([curve.read(ratios(amount, rng))[1:] for curve in curves])
        assert np.mean((ends[:, 0] <= amount) & (amount <= ends[:, 1])) >= 0.88
        assert np.median(ends[:, 1] - ends[:, 0]) < 1 + 0.4 * amount
    assert sum(curve.top < 200 for curve in curves) <= 4


def test_a_wide_series_of_single_spots_that_agree_by_chance_is_not_trusted():
    noise = np.random.default_rng(0).normal(0, 0.005, len(AMOUNTS))
    levels = [Level(x, np.array([0.01 * x + e])) for x, e in zip(AMOUNTS, noise, strict=True)]
    _, low, high = fit_curve(levels).read(np.array([1.5]))
    assert low < 142 and high > 158


def test_saturated_levels_are_left_out():
    curve = fit_curve(series(np.random.default_rng(0), response=lambda x: np.minimum(x, 65)))
    assert curve.top == 50 and curve.slope == pytest.approx(0.01, rel=0.05)


def test_without_a_blank_the_limit_is_not_put_below_what_was_measured():
    levels = series(np.random.default_rng(0))
    assert fit_curve(levels[5:]).detection_limit > 3 * fit_curve(levels).detection_limit


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.sampled_from([1e-12, 1e-3, 1e9]), st.permutations(range(9)))
def test_units_and_order_do_not_matter(seed, unit, order):
    levels = series(np.random.default_rng(seed))
    other = fit_curve([Level(levels[i].amount * unit, levels[i].ratios) for i in order])
    assert other.detection_limit / unit == pytest.approx(fit_curve(levels).detection_limit, 1e-3)


@pytest.mark.filterwarnings("error")
def test_perfect_and_empty_series_are_no_trouble():
    perfect = fit_curve([Level(x, np.array([2.0 * x])) for x in range(4)])
    assert perfect.read(np.array([3.0])) == pytest.approx((1.5, 1.5, 1.5), abs=1e-5)
    assert not fit_curve([Level(x, np.zeros(2)) for x in range(4)]).rises
