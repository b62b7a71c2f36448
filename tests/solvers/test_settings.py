"""What may be asked of the general solver: kinds of edges, columns for edges and planes, and weights."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st

from calr_core import CALRegressor, CALRError, prepare_table
from tests.oracles import assert_sound_areas


def table(seed=0, n=600):
    """Synthetic: a box on b and d, and slopes on all of a to e."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.uniform(0, 10, (n, 5)), columns=list("abcde"))
    return X, X @ np.array([1, -1, 2, 0.5, 1]) + 12 * ((X.b > 4) & (X.d < 6)) + rng.normal(0, 0.5, n)


def in_edges(model):
    return {model.features[j] for area in model.areas for j in np.flatnonzero(area.region.A.any(axis=0))}


def in_planes(model):
    return {model.features[j] for function in model.functions for j in np.flatnonzero(function.coef)}


def widest_edge(reg):
    return max(np.count_nonzero(area.region.A, axis=1).max() for area in reg.model_.areas)


def test_edges_slant_where_that_clearly_pays_or_where_asked():
    rng = np.random.default_rng(0)
    X = rng.uniform(-1, 1, (3000, 2))
    noise, tilted = rng.normal(size=3000), X[:, 0] + 0.15 * X[:, 1] > 0
    for jump, widths in ((2, [1, 1, 2]), (20, [2, 1, 2])):
        fits = [CALRegressor(edges=edges).fit(X, jump * tilted + noise) for edges in ("auto", "boxes", "any")]
        assert list(map(widest_edge, fits)) == widths
    assert CALRegressor(axis_aligned=True).fit(X, 20 * tilted + noise).model_ == fits[1].model_


@pytest.mark.parametrize("edges", ["auto", "any"])
def test_edges_and_planes_keep_to_their_columns(edges):
    X, y = table()
    model = CALRegressor(edges=edges, edge_features=["B", 0], plane_features=["c", "d"]).fit(X, y).model_
    assert {"b"} <= in_edges(model) <= {"a", "b"}
    assert {"c"} <= in_planes(model) <= {"c", "d"}
    assert_sound_areas(model, X.to_numpy())


def test_no_column_for_planes_gives_levels_and_none_for_edges_one_plane():
    X, y = table()
    levels = CALRegressor(plane_features=[]).fit(X, y)
    assert levels.model_.areas and not in_planes(levels.model_)
    apart = CALRegressor(plane_features=[], shared_features=[]).fit(X, y)
    assert apart.predict(X) == pytest.approx(y.groupby(apart.apply(X)).transform("mean"))
    # Areas may share a step, and then their level is the mean of all their rows.
    assert levels.predict(X) == pytest.approx(y.groupby(levels.apply(X)).transform("mean"), rel=0.05)
    assert in_planes((plane := CALRegressor(edge_features=[], plane_features="a").fit(X, y)).model_) == {"a"}
    assert not plane.model_.areas


def test_a_categorys_name_stands_for_its_indicators(mixed_table):
    for X in (mixed_table.drop(columns="cost"), prepare_table(mixed_table).X):
        reg = CALRegressor(edge_features=["smoker", "age"], plane_features=["region"]).fit(X, mixed_table["cost"])
        assert in_edges(reg.model_) == {"smoker is yes", "age"}
        assert {name.split()[0] for name in in_planes(reg.model_)} == {"region"}


@pytest.mark.parametrize("seed", range(3))
def test_the_two_best_columns_are_picked_for_edges(seed):
    X, y = table(seed, 1500)
    y += 3 * (X.e > 8)
    assert "e" in in_edges(CALRegressor().fit(X, y).model_)
    model = CALRegressor(max_edge_features=2).fit(X, y).model_
    assert (in_edges(model), in_planes(model)) == ({"b", "d"}, set("abcde"))


def test_limits_on_columns_hold_in_a_wide_table():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(800, 40))
    y = X.sum(axis=1) + 9 * (X[:, 33] > 0) + 20 * (X[:, 2] > 0)
    model = CALRegressor(edge_features=[33, 39], plane_features=range(30)).fit(X, y).model_
    assert [np.flatnonzero(area.region.A[0]).tolist() for area in model.areas] == [[33]]
    assert not any(function.coef[30:].any() for function in model.functions)


@settings(max_examples=8)
@given(st.integers(0, 10**6), st.floats(-12, 12))
def test_each_plane_is_the_weighted_fit_whatever_the_weights_scale(seed, power):
    (X, y), weights = table(seed, 300), np.random.default_rng(seed).lognormal(size=300)
    reg, scaled = (CALRegressor(shared_features=[]).fit(X, y, w) for w in (weights, weights * 10**power))
    assert reg.model_.areas and scaled.predict(X) == pytest.approx(reg.predict(X))
    for number, function in enumerate(reg.model_.functions):
        rows, kept = reg.apply(X) == number, function.coef != 0
        expected = sm.WLS(y[rows], sm.add_constant(X.loc[rows, kept]), weights[rows]).fit().params
        assert [function.intercept, *function.coef[kept]] == pytest.approx(expected.tolist())


def test_a_weight_of_zero_removes_a_row_and_a_small_one_mutes_it():
    X, y = table()
    kept = np.arange(600) % 3 > 0
    y = y.where(kept, y + 30 * (X.a > 5))
    alone = CALRegressor().fit(X[kept], y[kept])
    assert CALRegressor().fit(X, y, 1.0 * kept).model_ == alone.model_
    assert in_edges(CALRegressor().fit(X, y, np.where(kept, 1, 1e-6)).model_) == {"b", "d"}


def test_a_warm_start_notices_new_weights():
    (X, y), weights = table(), np.linspace(1, 9, 600)
    warm = CALRegressor(warm_start=True).fit(X, y, weights[::-1]).fit(X, y, weights)
    assert warm.model_ == CALRegressor().fit(X, y, weights).model_


@pytest.mark.parametrize(
    ("options", "weights", "message"),
    [
        ({}, [1, -1] * 300, "row 2 is negative"),
        ({}, [1, 1, np.nan] * 200, "row 3 is missing"),
        ({}, [1, None] * 300, "row 2 is missing"),
        ({}, [0] * 600, "Every sample_weight is zero"),
        ({}, [1, 2], "one weight for each of 600 rows"),
        ({"edge_features": ["z"]}, None, "edge_features names 'z'.*a, b, c"),
        ({"plane_features": [5]}, None, "plane_features takes names, or positions from 0 to 4"),
        ({"plane_features": [True]}, None, "got True"),
        ({"edges": "round"}, None, "edges must be 'auto', 'boxes' or 'any'"),
        ({"edges": "any", "axis_aligned": True}, None, "Give one of them"),
        ({"max_edge_features": 0}, None, "max_edge_features must be a whole number from 1"),
        ({"solver": "cas", "edges": "boxes"}, None, "'cas' cannot keep areas axis-aligned"),
        ({"solver": "cas2", "edge_features": ["a"]}, None, "'cas2' cannot honour edge_features"),
        ({"solver": "naive", "plane_features": ["a"]}, None, "'naive' cannot honour plane_features"),
        ({"solver": "mip", "max_edge_features": 2}, None, "'mip' cannot honour max_edge_features"),
        ({"solver": "cas"}, [1, 2] * 300, "'cas' cannot honour sample_weight"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(options, weights, message):
    with pytest.raises(CALRError, match=message):
        CALRegressor(**options).fit(*table(), weights)
