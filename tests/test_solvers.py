"""What every solver owes: the model's rules, the paper's example, and recorded steps that change nothing."""

import json
import warnings

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from benchmarks.planted import has_planes, polytopes, separable
from calr_core import CALRegressor, CALRError
from calr_core.paper import NotSeparableError
from calr_core.solvers import SOLVERS
from demo_data.shapes import PAPER, sample
from tests.oracles import assert_model_rules


def suited(solver, seed, d=2):
    """Rows that the solver can take, and its settings."""
    if solver in ("naive", "mip"):
        case = polytopes(min(d, 2), 1, 10, seed)
        return case.X, case.y, {"n_areas": 1, "max_facets": 2 if solver == "mip" else None}
    case = separable(d, 1 if solver == "cas2" else 2, 500, seed)
    return case.X, case.y, {}


@pytest.mark.parametrize("solver", ["search", "cas"])
@pytest.mark.parametrize("noise", [0.1, 0])
@pytest.mark.parametrize("seed", range(3))
def test_the_papers_example_is_recovered(solver, noise, seed):
    rows = sample("paper", 1500, noise, seed=seed).table.to_numpy()
    model = CALRegressor(solver=solver).fit(rows[:, :2], rows[:, 2]).model_
    fresh = np.random.default_rng(99).uniform(0, 12, (5000, 2))
    assert has_planes(model, [[0, 0, 0], [0, 1, 1], [6, 0, 0]], fresh, 0.1)
    assert np.mean(np.abs(model.predict(fresh) - PAPER.predict(fresh)) < 0.2) >= 0.98
    if solver == "search":
        assert [len(area.region.b) for area in model.areas] == [3, 2]


@pytest.mark.parametrize("solver", SOLVERS)
@settings(max_examples=8)
@given(st.integers(0, 10**6), st.integers(1, 4))
def test_every_solver_obeys_the_models_rules_in_any_units(solver, seed, d):
    X, y, params = suited(solver, seed, d)
    rng = np.random.default_rng(seed)
    unit, origin = 10.0 ** rng.integers(-3, 9, X.shape[1]), rng.normal(0, 30, X.shape[1])
    try:
        plain = CALRegressor(solver=solver, **params).fit(X, y)
    except NotSeparableError:
        assume(False)
    moved = CALRegressor(solver=solver, **params).fit((X + origin) * unit, 1e4 * y - 7)
    assert_model_rules(plain.model_, X, y)
    assert_model_rules(moved.model_, (X + origin) * unit, 1e4 * y - 7)
    np.testing.assert_allclose((moved.predict((X + origin) * unit) + 7) / 1e4, plain.predict(X), atol=1e-6)


@pytest.mark.parametrize("solver", SOLVERS)
def test_recording_gives_plain_data_and_the_same_model(solver):
    X, y, params = suited(solver, 1)
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    silent, recorded = (CALRegressor(solver=solver, record_steps=on, **params).fit(X, y) for on in (False, True))
    assert recorded.model_ == silent.model_
    assert silent.steps_ == []
    assert json.loads(json.dumps(recorded.steps_)) == recorded.steps_
    assert len(recorded.steps_) > 1
    assert recorded.steps_[-1]["step"] == "done"
    assert np.array_equal(np.random.get_state()[1], before)  # noqa: NPY002


@pytest.mark.parametrize("solver", SOLVERS)
def test_progress_rises_and_can_cancel(solver):
    X, y, params = suited(solver, 2)
    shares = []
    CALRegressor(solver=solver, **params).fit(X, y, progress=lambda share, _: shares.append(share))
    assert shares == sorted(shares)
    assert shares[-1] == 1

    def cancel(share, _doing):
        if share > 0:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        CALRegressor(solver=solver, **params).fit(X, y, progress=cancel)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("X", "y", "why"),
    [
        ([[1, 2], [2, 1], [3, 5]], [1, 2, 3], "too few"),
        ([[k] for k in range(9)], [4] * 9, "constant"),
        ([[1]] * 9, range(9), "constant"),
    ],
)
def test_rows_that_allow_one_plane_get_one_with_a_note(solver, X, y, why):
    fit = CALRegressor(1, solver=solver).fit(X, list(y))
    assert fit.model_.areas == ()
    assert why in fit.notes_[0]


@pytest.mark.parametrize("solver", ["search", "cas", "mip"])
@pytest.mark.parametrize("params", [{"n_areas": 0}, {"max_areas": 0}])
def test_no_area_is_least_squares(solver, params):
    x = np.arange(30.0)
    y = 2 * x + np.random.default_rng(0).normal(0, 0.1, 30)
    model = CALRegressor(solver=solver, **params).fit(x[:, None], y).model_
    assert model.areas == ()
    assert [*model.default.coef, model.default.intercept] == pytest.approx(np.polyfit(x, y, 1))


@pytest.mark.parametrize(
    "params",
    [
        {"n_areas": -1},
        {"n_areas": "two"},
        {"tau": 0},
        {"tau": 2},
        {"epsilon": 0},
        {"delta": -1},
        {"solver": "x"},
        {"time_limit": 0},
    ],
)
def test_a_bad_setting_is_named(params):
    with pytest.raises(CALRError, match=r"must be|no solver"):
        CALRegressor(**params).fit(np.eye(9), np.arange(9))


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
