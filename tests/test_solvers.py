import json

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from benchmarks.planted import has_planes, polytopes, separable
from calr_core import CALRegressor, CALRError
from calr_core.paper import NotSeparableError
from calr_core.solvers import SOLVERS
from demo_data.shapes import PAPER, sample
from tests.oracles import assert_model_rules


def small_table(seed, d, n, on_lattice=False):
    rng = np.random.default_rng(seed)
    X = rng.integers(0, 4, (n, d)).astype(float) if on_lattice else rng.uniform(-1, 1, (n, d))
    return X, rng.normal(size=n) + 3 * (np.abs(X).max(axis=1) < 0.6)


@pytest.mark.parametrize(
    ("solver", "n", "message"),
    [
        ("naive", 30, "1,073,741,762 subsets"),
        ("naive", 1500, r"about 10\^452 subsets"),
        ("mip", 201, "at most 200 rows"),
    ],
)
def test_too_many_rows_are_refused(solver, n, message):
    with pytest.raises(CALRError, match=message):
        CALRegressor(solver=solver).fit(*small_table(0, 1, n))


@pytest.mark.parametrize("solver", ["mip", "naive", "cas", "search"])
def test_a_huge_time_limit_is_no_limit(solver):
    x = np.arange(14.0)[:, None]
    y = np.where(x[:, 0] < 7, x[:, 0], 30 - x[:, 0])
    limited, free = (CALRegressor(1, solver=solver, time_limit=limit).fit(x, y) for limit in (1e300, None))
    assert limited.model_ == free.model_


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
    params |= {"shared_features": []}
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
