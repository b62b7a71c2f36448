import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from calr_core import CALF, CALRegressor, CALRError, prepare_table
from demo_data.shapes import sample
from tests.files import TANK, K


def test_missing_values_are_refused():
    with pytest.raises(CALRError, match="NaN"):
        CALRegressor().fit([[1], [np.nan], [2]], [1, 2, 3])


def test_scikit_learns_checks_pass():
    with warnings.catch_warnings(action="ignore"):
        results = check_estimator(CALRegressor(), on_fail=None)
    assert [result["check_name"] for result in results if result["status"] == "failed"] == []
    assert len(results) > 40


def test_it_works_in_a_pipeline_and_a_grid_search():
    table = sample("paper", 500).table
    grid = GridSearchCV(make_pipeline(StandardScaler(), CALRegressor()), {"calregressor__n_areas": [0, 1, 2]}, cv=3)
    assert grid.fit(table[["x1", "x2"]], table["y"]).best_params_ == {"calregressor__n_areas": 2}


def test_a_data_frame_may_hold_categories_and_dates(mixed_table, mixed):
    fit = CALRegressor().fit(mixed_table.drop(columns="cost"), mixed_table["cost"])
    assert fit.model_ == mixed.model
    assert np.array_equal(fit.predict(mixed_table[mixed_table.columns[::-1]]), mixed.training.calr)


def test_a_declared_level_that_the_fit_never_saw_is_predicted():
    X = pd.DataFrame({"depth": TANK.depth, "basin": pd.Categorical([*"ab" * 14, "a", "rare"])})
    assert cross_val_score(CALRegressor(0), X, 3 * TANK.depth + K % 3, error_score="raise").min() > 0.9
    reg = CALRegressor(0).fit(X[:-1], TANK.flow[:-1])
    assert CALF.from_json(reg.model_.to_json()).predict(X[-1:]) == reg.predict(X[-1:].assign(basin="a"))


def test_a_column_that_was_changed_forgets_its_fill():
    design = prepare_table(TANK.assign(depth=TANK.depth.mask(K < 3)), "flow", fill=True)
    gap = pd.DataFrame({"depth": [np.nan]})
    assert np.isfinite(CALRegressor(0).fit(design.X, design.y).predict(gap)).all()
    with pytest.raises(CALRError, match="missing"):
        CALRegressor(0).fit(design.X.assign(depth=design.X.depth / 1000), design.y).predict(gap)


def test_a_refit_that_fails_leaves_the_old_fit_whole():
    reg = CALRegressor(0).fit(TANK[["depth"]], TANK.flow)
    before = reg.predict(TANK[["depth"]])
    with pytest.raises(CALRError):
        reg.fit(pd.DataFrame({"a": K, "b": K**2}), np.full(30, np.nan))
    assert reg.feature_names_in_.tolist() == ["depth"]
    assert reg.predict(TANK[["depth"]]).tolist() == before.tolist()
