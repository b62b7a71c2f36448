import warnings

import numpy as np
import pytest
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from calr_core import CALRegressor, CALRError
from demo_data.shapes import sample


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
