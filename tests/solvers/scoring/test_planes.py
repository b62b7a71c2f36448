"""What the areas share, and planes that stay sane."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from sklearn.linear_model import RidgeCV

from calr_core import CALRegressor, CALRError, assess
from tests.chance import at_least, seeds
from tests.oracles import assert_model_rules, edges_on


def monthly(seed, months, change, step):
    """Synthetic: a trend, a season, and a step."""
    t = np.arange(months)
    y = 0.2 * t + 5 * np.cos(t * np.pi / 6) + step * (t >= change) + np.random.default_rng(seed).normal(size=months)
    return pd.DataFrame({"t": t, "month": [f"m{k % 12:02}" for k in t]}), y


def one_slope_changes(seed, n=400):
    """Synthetic: beyond a = 0, the level and the slope of b change."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.normal(size=(n, 4)), columns=list("abcd"))
    return X, X @ np.array([1, 1, 2, -1]) + (X.a > 0) * (4 + 2 * X.b) + rng.normal(0, 0.5, n)


def test_a_step_in_a_monthly_series_is_found():
    fits = [CALRegressor().fit(*monthly(seed, 84, 50, 5)) for seed in seeds(30)]
    assert at_least([edges_on(reg) == pytest.approx([49.5], abs=2) for reg in fits], 0.93)


def test_an_area_differs_only_in_what_changes():
    outcomes = []
    for seed in seeds(40):
        default, *others = CALRegressor().fit(*one_slope_changes(seed)).model_.functions
        outcomes.append([(~np.isclose(other.coef, default.coef)).tolist() for other in others] == [[0, 1, 0, 0]])
    assert at_least(outcomes, 0.85)


@pytest.mark.parametrize("shared", ["auto", ["a", "c", "d"]])
def test_shared_planes_are_one_regression(shared):
    X, y = one_slope_changes(1)
    reg = CALRegressor(shared_features=shared).fit(X, y)
    inside = reg.apply(X) == 1
    reference = sm.OLS(y, np.c_[np.ones(400), X, inside, inside * X.b]).fit()
    assert reg.predict(X) == pytest.approx(reference.fittedvalues.to_numpy())
    errors = assess(reg, X, y).coefficients.query("term == 'c'").error
    assert errors.tolist() == pytest.approx([reference.bse.iloc[3]] * 2)


def test_with_nothing_shared_each_plane_is_its_own_rows():
    X, y = one_slope_changes(0)
    model = CALRegressor(shared_features=[]).fit(X, y).model_
    assert len(model.areas) == 1 and all(function.coef.all() for function in model.functions)
    assert_model_rules(model, X.to_numpy(), y.to_numpy())


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"shared_features": ["z"]}, "shared_features names 'z'"),
        ({"shared_features": ["a"], "solver": "cas"}, "'cas' cannot honour shared_features"),
        ({"shared_features": [], "continuous": True}, "Leave out shared_features"),
    ],
)
def test_sharing_that_cannot_be_honoured_is_refused(options, cause):
    with pytest.raises(CALRError, match=cause):
        CALRegressor(**options).fit(*one_slope_changes(0))


@pytest.mark.parametrize("d", [30, 60])
def test_nearly_as_many_predictors_as_rows_get_a_ridge_and_a_note(d):
    rng = np.random.default_rng(d)
    X = rng.normal(size=(1040, d)) + rng.normal(size=(1040, 1))
    y = X.mean(axis=1) + rng.normal(0, 0.7, 1040)
    reg, reference = CALRegressor().fit(X[:40], y[:40]), RidgeCV(np.geomspace(0.1, 1000, 30)).fit(X[:40], y[:40])
    assert reg.score(X[40:], y[40:]) > reference.score(X[40:], y[40:]) - 0.05
    assert any("ridge regression" in note for note in reg.notes_)


def test_one_odd_row_earns_no_slope_of_its_own():
    outcomes, rare = [], np.arange(400) % 20 == 0
    for seed in seeds(40):
        rng = np.random.default_rng(seed)
        x = np.where(rare, rng.uniform(0, 7, 400), rng.uniform(0, 10, 400))
        x[0] = 9
        y = 6 * (x > 8) + 4.5 * (np.arange(400) == 0) + rng.normal(size=400)
        outcomes.append(CALRegressor().fit(np.c_[x, rare], y).predict([[9.5, 1]]) == pytest.approx(6, abs=1.2))
    assert at_least(outcomes, 0.9)
