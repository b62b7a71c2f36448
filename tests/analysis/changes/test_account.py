"""The table of changes, against statsmodels."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from patsy import dmatrix
from scipy.special import expit

from calr_core import CALRegressor, CALRError, assess
from calr_core.analysis.changes.account import COLUMNS, Account
from calr_core.analysis.verdict.assess import fitted_to

SHAPES = {
    "step": lambda X: 2.0 * (X.dose > 6),
    "bend": lambda X: 0.6 * (X.dose - 4).abs() - 1,
    "slope": lambda X: 1.5 * X["z score"] * (X.dose > 5),
    "corner": lambda X: 2.5 * (X.dose > 5) * (X["z score"] > 0),
    "sites": lambda X: 2.5 * (X.dose > 5) * X.site.isin(["b", "d"]),
    "date": lambda X: 2.0 * (X.day >= "2021-05-01"),
}
FAMILIES = {"gaussian": sm.families.Gaussian(), "binomial": sm.families.Binomial(), "poisson": sm.families.Poisson()}


def planted(shape, family, seed=0, n=800):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(
        {"dose": rng.uniform(1, 10, n), "z score": rng.normal(size=n), "site": rng.choice(list("abcd"), n)}
    )
    X["day"] = pd.Timestamp("2021-01-01") + pd.to_timedelta(rng.integers(0, 365, n), "D")
    heights = np.asarray(SHAPES[shape](X) + 0.3 * X["z score"] - 0.5)
    draws = {"gaussian": rng.normal(heights, 0.5), "binomial": rng.binomial(1, expit(heights))}
    return X, pd.Series(draws[family] if family in draws else rng.poisson(np.exp(heights)), name="y")


@settings(max_examples=40)
@given(st.sampled_from(list(SHAPES)), st.sampled_from(list(FAMILIES)), st.booleans(), st.booleans(), st.integers(0, 99))
def test_statsmodels_repeats_every_estimate(shape, family, is_weighted, is_logged, seed):
    X, y = planted(shape, family, seed)
    weights = np.random.default_rng(seed).integers(1, 4, len(y)) if is_weighted else np.ones(len(y))
    reg = CALRegressor(family=family, log_features=["dose"] if is_logged else None)
    table = Account(fitted_to(reg, X, y, weights)).table
    assert len(table) and table.share.sum() <= 1 + 1e-9
    for row in table.itertuples():
        design = np.column_stack([dmatrix(row.given, X), dmatrix(f"0 + {row.term}", X)])
        fit = sm.GLM(y.to_numpy(), design, FAMILIES[family], var_weights=weights).fit()
        assert row.estimate == pytest.approx(fit.params[-1], rel=1e-4)
        assert row.estimate_low < row.estimate < row.estimate_high


@pytest.mark.parametrize(
    ("shape", "kind", "feature", "place"),
    [("step", "step", "dose", 6), ("bend", "bend", "dose", 4), ("slope", "slope", "dose", 5)],
)
def test_a_planted_change_holds_at_its_place(shape, kind, feature, place):
    found = assess(CALRegressor(), *planted(shape, "gaussian"))
    (row,) = found.changes.itertuples()
    assert (row.kind, row.feature, row.holds, row.is_sharp, row.comes_back) == (kind, feature, True, True, 1)
    assert row.low - 0.02 <= place <= row.high + 0.02 and row.low <= row.value <= row.high
    assert row.value in found.edges.value.tolist()
    assert [found.headline] == [row.sentence] == found.findings


def test_the_interval_of_a_step_is_that_of_least_squares():
    X, y = planted("step", "gaussian", seed=1)
    (row,) = assess(CALRegressor(), X, y).changes.itertuples()
    fit = sm.OLS(y.to_numpy(), np.column_stack([dmatrix(row.given, X), dmatrix(f"0 + {row.term}", X)])).fit()
    assert [row.estimate_low, row.estimate_high] == pytest.approx(fit.conf_int()[-1], rel=1e-6)


def test_a_smooth_curve_holds_and_is_not_sharp():
    X, y = planted("step", "gaussian")
    changes = assess(CALRegressor(), X, y - 2 * (X.dose > 6) + 0.1 * (X.dose - 5) ** 2).changes
    assert changes.holds[0] and changes.feature[0] == "dose" and not changes.is_sharp.any()


def test_a_steady_bend_holds_beside_areas_that_were_forced():
    found = assess(CALRegressor(3, tau=1, delta=0), *planted("bend", "gaussian"))
    assert found.grade == "approximate" and len(found.findings) == 3
    assert found.changes.holds.tolist() == [True] + [False] * (len(found.changes) - 1)
    assert found.headline == found.changes.sentence[0] == found.findings[0]


def test_a_change_that_does_not_hold_is_never_the_headline():
    X, y = planted("step", "gaussian")
    found = assess(CALRegressor(1, tau=1, delta=0), X, y - 2 * (X.dose > 6))
    assert len(found.changes) and not found.changes.holds.any()
    assert found.headline.startswith("No step or bend holds up; other things equal, y rises by 0.3")


def test_with_no_area_the_table_is_empty_and_has_its_columns():
    X, y = planted("step", "gaussian")
    found = assess(CALRegressor(0), X, y)
    assert list(found.changes) == COLUMNS and found.changes[found.changes.holds].empty


def test_the_figures_leave_out_only_wild_rows_and_weights_of_zero():
    X, y = planted("step", "gaussian")
    assert assess(CALRegressor(), X, y).left_out.tolist() == []
    y[17] = 1e6
    found = assess(CALRegressor(), X, y, sample_weight=np.arange(len(y)) != 3)
    assert found.left_out.tolist() == [3, 17]
    row = found.changes.iloc[0]
    rows = X.assign(y=y).drop(found.left_out)
    fit = sm.OLS(rows.y, np.column_stack([dmatrix(row.given, rows), dmatrix(f"0 + {row.term}", rows)])).fit()
    assert row.estimate == pytest.approx(fit.params.iloc[-1])


def test_a_unit_for_no_column_is_refused():
    with pytest.raises(CALRError, match="'does', which is neither"):
        assess(CALRegressor(), *planted("step", "gaussian"), units={"does": "mg"})
