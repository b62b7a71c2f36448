import numpy as np
import pandas as pd
import pytest

from benchmarks.planted import one_edge, one_plane
from calr_core import CALRegressor, prepare_table
from calr_core.observations import Observations
from calr_core.solvers.wild import far_out
from tests.chance import at_least, at_most, seeds


@pytest.mark.parametrize("d", [1, 3])
@pytest.mark.parametrize(("column", "value"), [("y", 60), ("y", -1e6), ("x1", 95), ("x1", -1e5)])
def test_a_wild_value_neither_erases_an_area_nor_becomes_one(column, value, d):
    kept, plain = [], []
    for seed in seeds(6):
        for jump, outcomes in ((6, kept), (0, plain)):
            X, y, _ = one_edge(seed, 100, jump, 0, d)
            table = pd.DataFrame(np.c_[X, y], columns=[*(f"x{j + 1}" for j in range(d)), "y"])
            table.loc[16, column], table.loc[2, "y"] = value, np.nan
            design = prepare_table(table)
            reg = CALRegressor().fit(design.X, design.y)
            named = f"row 17 has {column} = {value:.0f}" in " ".join(reg.notes_)
            outcomes.append(named and len(reg.model_.areas) == bool(jump))
    assert at_least(kept + plain, 0.97)


@pytest.mark.parametrize("shared", ["auto", []])
def test_a_wild_row_pulls_no_plane_unless_least_squares_is_asked_for(shared):
    X, y, _ = one_edge(0, 60, 0, 0)
    y[5] = 80
    reg, used = CALRegressor(shared_features=shared).fit(X, y), (np.arange(60) != 5) | (shared == [])
    assert reg.details_["wild_rows"] == [5]
    assert reg.model_.default.coef[0] == pytest.approx(np.polyfit(X[used, 0], y[used], 1)[0])


def test_a_wild_row_is_found_among_many_and_rows_across_a_jump_are_not():
    rng = np.random.default_rng(0)
    X = rng.uniform(0, 10, (20_000, 2))
    y = 30 * (X[:, 0] > 5) + rng.normal(0, 0.1, len(X))
    X[:3, 0], y[:3] = 5 - 1e-6, 30
    X[99, 0], y[99] = 1, 12
    assert CALRegressor(edges="boxes").fit(X, y).details_["wild_rows"] == [99]


def test_normal_noise_has_no_wild_row():
    assert at_most(["wild_rows" in CALRegressor().fit(*one_plane("normal", seed)).details_ for seed in seeds(30)], 0.01)


@pytest.mark.parametrize("n", [300, 20_000])
def test_far_values_are_found_at_either_end_of_any_column(n):
    rng = np.random.default_rng(n)
    X = np.column_stack([rng.normal(size=n), rng.integers(0, 3, n)]).astype(float)
    X[[7, 101], 0], X[203, 1] = (-500, -900), 40
    assert far_out(Observations.of(X, rng.normal(size=n)), most=4).tolist() == [7, 101, 203]


def skewed_sizes(seed, family):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame({"size": rng.lognormal(0, 2.5, 150)})
    means = X["size"].to_numpy() ** 0.7
    return X, rng.poisson(means) if family == "poisson" else means * rng.lognormal(0, 0.5, 150)


@pytest.mark.parametrize("settings", [{"family": "poisson"}, {"log_target": True}])
def test_on_a_log_scale_no_far_row_is_predicted_far_beyond_every_target(settings):
    tables = [skewed_sizes(seed, settings.get("family")) for seed in range(20)]
    fits = [CALRegressor(**settings).fit(X, y) for X, y in tables]
    assert sum("wild_rows" in reg.details_ for reg in fits) >= 3
    assert max(reg.predict(X).max() / y.max() for reg, (X, y) in zip(fits, tables, strict=True)) < 10


def test_on_a_log_scale_a_mistyped_target_still_pulls_no_plane():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(100, 1))
    y = rng.poisson(np.exp(1 + X[:, 0] / 2))
    y[3] = 9000
    reg = CALRegressor(family="poisson").fit(X, y)
    assert reg.details_["wild_rows_left_out"] and reg.model_.default.coef == pytest.approx([0.5], abs=0.15)


def test_an_ordinary_regression_that_predicts_far_beyond_every_target_says_so():
    X, y = skewed_sizes(0, "gaussian")
    reg = CALRegressor(0, log_target=True).fit(X, y)
    with pytest.warns(UserWarning, match="over 10 times"):
        row = reg.predict(X).argmax() + 1
    assert any(f"For row {row}, the prediction is over 10 times the largest" in note for note in reg.notes_)
