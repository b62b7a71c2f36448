import numpy as np
import pytest

from calr_core import CALRegressor
from demo_data.shapes import sample
from tests.oracles import assert_model_rules, best_single_area, loss, small_table


@pytest.mark.parametrize(("d", "n"), [(1, 11), (2, 9)])
@pytest.mark.parametrize("seed", range(3))
def test_the_mip_reaches_the_brute_force_loss(seed, d, n):
    X, y = small_table(seed, d, n)
    fit = CALRegressor(1, solver="mip", max_facets=4, time_limit=300).fit(X, y)
    assert loss(fit, X, y) == pytest.approx(best_single_area(X, y, d + 1), rel=1e-5)
    assert fit.details_["status"] == "optimal"
    assert fit.details_["gap"] < 1e-3
    assert "coefficients up to 1000" in fit.notes_[0]


def test_the_mip_finds_two_areas():
    X = np.arange(12.0)[:, None]
    y = np.array([0, 1, 2, 9, 7, 5, 6, 7, -4, -4, -4, 11.0]) + np.random.default_rng(0).normal(0, 0.01, 12)
    fit = CALRegressor(2, solver="mip", min_rows=3, time_limit=300).fit(X, y)
    assert_model_rules(fit.model_, X, y)
    assert loss(fit, X, y) < 0.01


def test_a_time_limit_never_leaves_the_mip_worse_than_its_start():
    rows = sample("paper", 80, 1.0).table.to_numpy()
    X, y = rows[:, :2], rows[:, 2]
    fit = CALRegressor(2, solver="mip", max_facets=3, time_limit=4).fit(X, y)
    assert_model_rules(fit.model_, X, y)
    assert fit.details_["status"] == "time limit"
    assert 0 < fit.details_["gap"] <= 1
    assert max(len(area.region.b) for area in fit.model_.areas) <= 3
    assert loss(fit, X, y) / len(y) <= fit.details_["start_mse"] * (1 + 1e-9)


def test_the_mip_is_not_optimal_with_a_large_gap():
    x = np.arange(10.0)
    y = np.where(x < 5, x, 20 - x) + np.random.default_rng(0).normal(0, 1e-4, 10)
    details = CALRegressor(solver="mip").fit(x[:, None], y).details_
    assert details["status"] != "optimal" or details["gap"] <= 0.01


def test_the_mip_does_not_rule_out_more_areas_after_a_time_out():
    x = np.arange(150.0)
    y = np.where(x < 75, x, 200 - x) + np.random.default_rng(0).normal(size=150)
    reg = CALRegressor(6, solver="mip", time_limit=0.01).fit(x[:, None], y)
    assert reg.details_["status"] != "optimal"
    assert "no model with more had" not in " ".join(reg.notes_)
