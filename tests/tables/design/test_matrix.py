import numpy as np
import pandas as pd
import pytest

from calr_core import CALRegressor, CALRError, prepare_table

N = 40

X = np.random.default_rng(0).normal(size=N)


def test_unusable_columns_are_left_out_with_the_reason():
    table = pd.DataFrame(
        {
            "n": range(1, N + 1),
            "customer_id": np.arange(N) * 7 + 100,
            "name": [f"p{k}" for k in range(N)],
            "remark": [f"this is remark number {k}" for k in range(N)],
            "same": 1,
            "sparse": [1.0, 2.0] + [np.nan] * (N - 2),
            "year": range(1990, 1990 + N),
            "day": range(N),
            "x": X,
            "y": X**2,
        }
    )
    design = prepare_table(table)
    assert design.left_out == {
        "n": "it numbers the rows",
        "customer_id": "it is an identifier",
        "name": "it is an identifier",
        "remark": "it is free text",
        "same": "it is constant",
        "sparse": "it is mostly empty (95% missing)",
    }
    assert (list(design.X), design.y.name, design.rows_dropped) == (["year", "day", "x"], "y", 0)
    assert list(prepare_table(table, " X", ["N"]).X) == ["n"]


def test_a_count_is_kept_if_it_is_the_only_predictor():
    assert list(prepare_table(pd.DataFrame({"n": range(N), "y": X})).X) == ["n"]


def test_gappy_columns_together_do_not_wipe_out_the_table():
    table = pd.DataFrame({f"x{k}": np.where(np.arange(N) % 3 == k, np.nan, X) for k in range(3)} | {"y": X})
    assert len(prepare_table(table).y) >= N / 2


def test_gaps_are_dropped_and_counted_or_filled():
    table = pd.DataFrame({"x": [1, 2, np.inf, 4, 5, 6, 7, 9], "c": [*"aab", None, *"abab"], "y": [*range(7), np.nan]})
    assert prepare_table(table).rows_dropped == 3
    design = prepare_table(table, fill=True)
    assert (design.rows_dropped, design.cells_filled) == (1, 2)
    assert design.X.to_dict("list") == {"x": [1, 2, 4.5, 4, 5, 6, 7], "c is b": [0, 0, 1, 0, 0, 1, 0]}
    model = CALRegressor().fit(design.X, design.y).model_
    assert np.array_equal(model.predict(table[:7]), model.predict(design.X.to_numpy()))


def test_rules_name_categories_and_dates(mixed):
    assert {area.rule for area in mixed.areas[1:]} == {
        "smoker is yes and age ≥ 50.5",
        "smoker is no and day ≥ 2021-07-01",
    }


@pytest.mark.parametrize(
    ("table", "choice", "message"),
    [
        ({"a": list("abcdef")}, {}, "no numeric column"),
        ({"x": X, "y": 3}, {}, "'y' is constant"),
        ({"x": X[:3], "y": X[:3]}, {}, "Too few rows: the table has 3"),
        ({"x": [1, 2] + [None] * (N - 2), "y": X}, {"features": ["x"]}, "'x' is missing in 38"),
        ({"y": X}, {}, "no predictor"),
        ({"x": X, "y": X}, {"target": "z"}, "no column 'z'. Choose from 'x', 'y'"),
        ({"x": X, "y": X}, {"features": ["y"]}, "is the target"),
        ({"x": X, "c": "a"}, {"target": "c"}, "'c' is constant"),
        ({"x": X, "c": np.resize(list("abc"), N)}, {"target": "c"}, "'c' has 3 classes"),
        ({"c": [f"k{k}" for k in range(300)], "y": range(300)}, {"features": ["c"]}, "the limit is 200"),
    ],
)
def test_a_table_that_cannot_be_fitted_gets_its_cause(table, choice, message):
    with pytest.raises(CALRError, match=message):
        prepare_table(pd.DataFrame(table), **choice)


def test_prepared_predictors_keep_their_encoding_through_parquet(tmp_path, mixed_table, mixed):
    design = prepare_table(mixed_table)
    design.X.to_parquet(tmp_path / "X.parquet")
    assert CALRegressor().fit(pd.read_parquet(tmp_path / "X.parquet"), design.y).model_ == mixed.model


@pytest.mark.parametrize("features", [["age"], ["age", "smoker"]])
@pytest.mark.parametrize("gap", [np.nan, np.inf])
def test_a_fit_that_filled_gaps_fills_them_at_predict(mixed_table, features, gap):
    table = mixed_table.assign(age=mixed_table["age"].astype(float).mask(mixed_table.index % 50 == 0, gap))
    design = prepare_table(table, "cost", features, fill=True)
    reg = CALRegressor().fit(design.X, design.y)
    assert reg.predict(table[features]) == pytest.approx(reg.predict(design.X))
