import numpy as np
import pytest
import statsmodels.api as sm

from benchmarks.planted import one_edge
from benchmarks.power import no_area
from calr_core import CALRegressor
from calr_core.analysis.verdict.assess import fitted_to
from tests.chance import at_least, at_most, seeds


@pytest.mark.parametrize("settings", [{}, {"continuous": True}], ids=["with jumps", "without"])
def test_without_an_area_the_p_value_is_about_uniform(settings):
    tables = (no_area("uneven", 4 * seed + 1) for seed in seeds(80))
    p = np.array([fitted_to(CALRegressor(0, **settings), *table, None).p_value for table in tables])
    assert at_most(p <= 0.1, 0.1)
    assert at_least(p <= 0.5, 0.45)


def test_a_forced_area_gets_no_credit_for_a_true_one():
    pairs = []
    for seed in seeds(30):
        X, y, _ = one_edge(seed, 200, 6, 0, d=2)
        fitted = fitted_to(CALRegressor(2, tau=1, delta=0, edges="boxes"), X, y, None)
        pairs.append((fitted.p_value, max(fitted.area_p_values)))
    assert max(whole for whole, _ in pairs) < 0.001
    assert at_most([weakest <= 0.05 for _, weakest in pairs], 0.08)


def test_each_known_edge_is_tested_by_itself():
    tops = []
    for seed in seeds(60):
        rng = np.random.default_rng(seed)
        x = rng.uniform(0, 9, 300)
        y = 3.0 * (x >= 3) + rng.normal(size=300)
        fitted = fitted_to(CALRegressor(2, known_edges={0: [3, 6]}), x[:, None], y, None)
        middle, top = (fitted.area_p_values[number - 1] for number in fitted.model.apply([[4], [8]]))
        assert middle < 0.001
        tops.append(top)
    assert at_most(np.array(tops) <= 0.05, 0.05)


def test_a_known_knots_p_value_is_near_statsmodels():
    x = np.random.default_rng(0).uniform(0, 10, 400)
    y = 0.15 * (x - 5).clip(min=0) + np.random.default_rng(2).normal(size=400)
    fitted = fitted_to(CALRegressor(1, continuous=True, known_edges={0: [5]}), x[:, None], y, None)
    reference = sm.OLS(y, np.c_[(x - 5).clip(min=0), np.ones(400), x]).fit().pvalues[0]
    assert reference <= fitted.p_value <= 2 * reference
