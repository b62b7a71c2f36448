from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calr_core import CALRegressor


def wavy(seed, n, d):
    rng = np.random.default_rng(seed)
    X = rng.uniform(0, 10, (n, d))
    return X, 3 * np.sin(X[:, 0] / 1.5) + np.abs(X.sum(axis=1) - 5 * d) + 2 * (X[:, -1] > 7) + rng.normal(0, 0.3, n)


@settings(max_examples=10)
@given(st.integers(0, 999), st.integers(1, 3))
def test_a_continuous_model_jumps_nowhere(seed, d):
    X, y = wavy(seed, 200, d)
    model = CALRegressor(continuous=True, max_areas=5).fit(X, y).model_
    model.check()
    assert model.areas
    steepest = max(np.linalg.norm(function.coef) for function in model.functions)
    for start, end in np.random.default_rng(seed).uniform(-5, 15, (20, 2, d)):
        heights = model.predict(np.linspace(start, end, 5001))
        assert np.abs(np.diff(heights)).max() <= steepest * np.linalg.norm(end - start) / 5000 + 1e-7


@pytest.mark.parametrize("knots", [1, 2])
@pytest.mark.parametrize("seed", range(3))
def test_one_predictor_is_as_good_as_brute_force(seed, knots):
    X, y = wavy(seed, 40, 1)
    x, reg = X[:, 0], CALRegressor(knots, continuous=True, tau=1, delta=0, min_rows=3).fit(X, y)
    least = min(
        np.linalg.lstsq(np.c_[np.ones(40), x, np.maximum(X - places, 0)], y)[1][0]
        for places in combinations(np.linspace(0, 10, 120), knots)
        if np.bincount(np.searchsorted(places, x), minlength=knots + 1).min() >= 3
    )
    assert np.sum((y - reg.predict(X)) ** 2) <= least * (1 + 1e-4)


@settings(max_examples=12)
@given(st.integers(0, 999), st.integers(1, 2), st.booleans(), st.sampled_from([-1, 1]))
def test_a_slope_keeps_its_sign_in_every_region(seed, d, continuous, sign):
    model = CALRegressor(slope_signs={0: sign}, continuous=continuous, max_areas=4).fit(*wavy(seed, 150, d)).model_
    assert all(sign * function.coef[0] >= 0 for function in model.functions)
