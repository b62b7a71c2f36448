"""What users already know: no jumps, the signs of slopes, and edges that are given."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import lsq_linear

from benchmarks.planted import one_edge
from calr_core import CALRegressor, CALRError
from calr_core.model.linear import least_squares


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


@given(st.integers(0, 999))
def test_signed_least_squares_is_scipys(seed):
    rng = np.random.default_rng(seed)
    X, y, signs = rng.normal(size=(30, 4)) @ rng.normal(size=(4, 4)), rng.normal(size=30), rng.integers(-1, 2, 4)
    bounds = np.r_[-np.inf, np.where(signs > 0, 0, -np.inf)], np.r_[np.inf, np.where(signs < 0, 0, np.inf)]
    reference = lsq_linear(np.c_[np.ones(30), X], y, bounds, method="bvls").x
    assert least_squares(X, y, signs=signs).coef == pytest.approx(reference[1:], abs=1e-6)


@settings(max_examples=12)
@given(st.integers(0, 999), st.integers(1, 2), st.booleans(), st.sampled_from([-1, 1]))
def test_a_slope_keeps_its_sign_in_every_region(seed, d, continuous, sign):
    model = CALRegressor(slope_signs={0: sign}, continuous=continuous, max_areas=4).fit(*wavy(seed, 150, d)).model_
    assert all(sign * function.coef[0] >= 0 for function in model.functions)


def test_a_known_edge_stands_without_evidence_and_a_row_on_it_is_above():
    table = pd.DataFrame({"age": np.arange(10.0, 40).repeat(3)})
    reg = CALRegressor(known_edges={"age": [21]}).fit(table, np.random.default_rng(0).normal(size=90))
    below, on, above = reg.apply(pd.DataFrame({"age": [20.999999, 21, 22]}))
    assert below != on == above
    assert "age < 21" in reg.summary() or "age ≥ 21" in reg.summary()


def test_other_edges_are_still_sought_beside_a_known_date():
    rng, table = np.random.default_rng(0), pd.DataFrame({"day": pd.date_range("2021-01-01", periods=300)})
    table["x"] = rng.uniform(0, 10, 300)
    truth = 2 * (table.day >= "2021-07-01") + 8 * (table.x > 6)
    reg = CALRegressor(known_edges={"day": ["2021-07-01"]}).fit(table, truth + rng.normal(0, 0.1, 300))
    assert np.abs(reg.predict(table) - truth).max() < 0.2
    assert "2021-07-01" in reg.summary() or "2021-06-30" in reg.summary()


@pytest.mark.parametrize(
    ("params", "cause"),
    [
        ({"continuous": True, "solver": "cas"}, "cannot honour continuous"),
        ({"slope_signs": {0: 1}, "solver": "mip"}, "cannot honour slope_signs"),
        ({"known_edges": {0: [5]}, "solver": "naive"}, "cannot honour known_edges"),
        ({"slope_signs": {0: 2}}, "1, -1, or 0"),
        ({"slope_signs": [1]}, "must be a dict"),
        ({"known_edges": {"age": [5]}}, "not a predictor"),
        ({"known_edges": {0: [np.nan]}}, "finite numbers"),
        ({"known_edges": {0: [500]}}, "within their columns' ranges"),
        ({"continuous": "yes"}, "True or False"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(params, cause):
    with pytest.raises(CALRError, match=cause):
        CALRegressor(**params).fit(*one_edge(0, 30, 1, 1)[:2])
