"""A model with logarithms takes and gives the user's units, in every form that it has."""

import json
import sqlite3
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from calr_core import CALF, CALRegressor, CALRError, assess, plot
from calr_core.cli import main
from calr_core.export.code import python_source
from calr_core.export.sql import sql_expression

LOGS = {"log_target": True, "log_features": ["carat"]}


@pytest.fixture(scope="module")
def stones():
    """Prices follow a power law, and are half as high again from 0.9 carats on."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"carat": np.exp(rng.uniform(-1.2, 1, 1500)).round(2), "depth": rng.normal(0, 1, 1500)})
    price = 4000 * X["carat"] ** 1.7 * np.exp(0.1 * X["depth"] + rng.normal(0, 0.03, 1500))
    return X, (price * np.where(X["carat"] >= 0.9, 1.5, 1)).rename("price")


@pytest.fixture(scope="module")
def reg(stones):
    return CALRegressor(**LOGS).fit(*stones)


def test_the_fit_is_least_squares_on_the_logarithms(stones, reg):
    X, y = stones
    reference = sm.OLS(np.log(y), np.c_[np.ones(1500), np.log(X["carat"]), X["depth"], X["carat"] >= 0.9]).fit()
    np.testing.assert_allclose(reg.predict(X), np.exp(reference.fittedvalues), rtol=1e-9)


def test_rules_edges_and_slopes_are_in_the_users_terms(stones, reg):
    found = assess(reg, *stones)
    assert found.areas["rule"][0] in ("carat ≥ 0.9", "carat < 0.9")
    assert found.edges[["value", "low", "high"]].iloc[0].tolist() == [0.9, 0.89, 0.9]
    for words in ("log(price) =", "+1.7% for each 1% more carat", "median", "on the log scale"):
        assert words in repr(found)


def test_pictures_are_in_the_users_units(stones, reg):
    X, y = stones
    picture = plot.planes(reg, X, y)
    dots = [trace for trace in picture.data if trace.meta and trace.meta["role"] == "rows"]
    assert (picture.layout.scene.zaxis.type, picture.layout.scene.zaxis.title.text) == ("log", "price (log scale)")
    assert np.sort(np.concatenate([trace.z for trace in dots])) == pytest.approx(np.sort(y))
    assert np.sort(np.concatenate([trace.x for trace in dots])) == pytest.approx(np.sort(X["carat"]))


@pytest.mark.parametrize("settings", [{"known_edges": {"carat": [0.9]}}, {"continuous": True}, {"solver": "cas2"}])
def test_other_settings_work_on_the_same_scale(stones, settings):
    X, _ = stones
    y = X["carat"] ** 2 * (X["carat"] / 0.9).clip(lower=1)
    y *= np.where(X["carat"] >= 0.9, 3, 1) if "solver" in settings else 1
    np.testing.assert_allclose(CALRegressor(**LOGS, **settings).fit(X, y).predict(X), y, rtol=1e-4)


def test_every_export_agrees_even_on_the_edge(stones, reg, tmp_path):
    rows = pd.DataFrame({"carat": [0.3, 0.8999999, 0.9, 2.5, 0, -1], "depth": 0.5})
    expected, names = [*reg.predict(rows[:4]), np.nan, np.nan], {}
    assert expected[2] / expected[1] == pytest.approx(1.5, rel=0.01)
    exec(python_source(reg.model_), names)
    assert [names["predict"](row) for row in rows[:4].to_dict("records")] == pytest.approx(expected[:4])
    with pytest.raises(ValueError, match="carat is 0 or less"):
        names["predict"]({"carat": 0, "depth": 1})
    rows.to_sql("stones", database := sqlite3.connect(":memory:"))
    queried = pd.read_sql(f"SELECT {sql_expression(reg.model_)} AS price FROM stones", database)["price"]
    database.close()
    np.testing.assert_allclose(queried, expected)
    (tmp_path / "model.json").write_text(reg.model_.to_json())
    rows.to_csv(tmp_path / "rows.csv", index=False)
    paths = [str(tmp_path / name) for name in ("model.json", "rows.csv", "out.csv")]
    assert main(["predict", *paths[:2], "--out", paths[2]]) == 0
    written = pd.read_csv(paths[2])
    np.testing.assert_allclose(written["prediction"], expected)
    assert written["problem"][4] == "carat is 0 or less, and has no logarithm"


def test_only_a_model_with_logarithms_needs_format_3(stones, reg):
    assert CALF.from_json(reg.model_.to_json()) == reg.model_
    assert json.loads(reg.model_.to_json())["version"] == 3
    assert json.loads(CALRegressor(0).fit(*stones).model_.to_json())["version"] == 2
    with pytest.raises(CALRError, match="log_features"):
        CALF.from_json(json.dumps(json.loads(reg.model_.to_json()) | {"log_features": [7]}))


def test_the_sample_of_format_3_opens():
    model = CALF.from_json((Path(__file__).parents[1] / "samples" / "model-v3.json").read_text())
    rows = pd.DataFrame({"carat": [0.5, 2], "depth": 0.0})
    assert model.predict(rows) == pytest.approx([4000 * 0.5**1.7, 6000 * 2**1.7], rel=0.01)


def test_a_value_without_a_logarithm_is_refused_by_column_and_row(stones, reg):
    X, y = stones
    for rows, target, cause in (
        (X.assign(carat=X["carat"].mask(X.index == 4, 0)), y, "In row 5, carat is 0"),
        (X, y.mask(y.index == 8, -2), "In row 9, price is -2"),
    ):
        with pytest.raises(CALRError, match=cause):
            CALRegressor(**LOGS).fit(rows, target)
    with pytest.raises(CALRError, match="In row 1, carat is -1"):
        reg.predict(X[:1].assign(carat=-1.0))
    with pytest.raises(CALRError, match="'cut', a category"):
        CALRegressor(log_features=["cut"]).fit(X.assign(cut=["a", "b"] * 750), y)
