"""Given its areas and terms, a fit is the regression that statsmodels gives. All tables are synthetic."""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy.special import expit

from calr_core import CALClassifier, CALRegressor, assess
from calr_core.estimator import record_of

THEIRS = {"gaussian": sm.families.Gaussian(), "binomial": sm.families.Binomial(), "poisson": sm.families.Poisson()}
KINDS = {"number": "gaussian", "yes/no": "binomial", "share": "binomial", "count": "poisson", "rate": "poisson"}
# The notes that may declare a fit to be other than the ordinary regression.
DECLARED = ("no say in the areas or the planes", "ridge regression", "Firth's penalty", "did not converge")


class Table(NamedTuple):
    X: pd.DataFrame
    y: np.ndarray
    weights: np.ndarray | None
    family: str


def table(kind, seed, rows, is_coarse, strength, step, is_weighted, has_zeros, copies):
    rng = np.random.default_rng(seed)
    x = rng.integers(0, 5, rows) / 4 if is_coarse else rng.random(rows)
    other = rng.integers(-1, 2, rows) if is_coarse else rng.normal(size=rows)
    X = pd.DataFrame({"x": x, "other": other, "arm": rng.choice(list("abc"), rows)})
    predictor = strength * (x - 0.5 + 0.3 * other + 0.5 * (X["arm"] == "b").to_numpy()) + step * (x > 0.6)
    is_zero = has_zeros & (X["arm"] == "c").to_numpy()

    weights = rng.uniform(0.3, 3, rows) if is_weighted or kind == "rate" else None
    if kind == "number":
        y = rng.normal(predictor).round(1 if is_coarse else 6)
    elif KINDS[kind] == "binomial":
        trials = rng.integers(5, 40, rows) if kind == "share" else 1
        y = rng.binomial(trials, expit(predictor)) / trials
        weights = trials if kind == "share" else weights
    else:
        exposure = weights if kind == "rate" else 1
        y = rng.poisson(exposure * np.exp(predictor / 2)) / exposure

    repeated = np.arange(rows).repeat(rng.integers(1, copies + 1, rows))
    X = X.iloc[repeated].reset_index(drop=True)
    return Table(X, np.where(is_zero, 0, y)[repeated], None if weights is None else weights[repeated], KINDS[kind])


TABLES = st.builds(
    table,
    kind=st.sampled_from(list(KINDS)),
    seed=st.integers(0, 10**6),
    rows=st.sampled_from([30, 100, 300]),
    is_coarse=st.booleans(),
    strength=st.sampled_from([0.3, 2, 6]),
    step=st.sampled_from([0, 3]),
    is_weighted=st.booleans(),
    has_zeros=st.booleans(),
    copies=st.sampled_from([1, 3]),
)


def glm(design, rows):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return sm.GLM(rows.y, design, THEIRS[rows.family], var_weights=rows.weights).fit(tol=1e-12)


def deviance(rows, means):
    return THEIRS[rows.family].deviance(rows.y, means, var_weights=1.0 if rows.weights is None else rows.weights)


@settings(max_examples=150)
@given(TABLES)
def test_a_fit_is_statsmodels_unless_a_note_says_otherwise(rows):
    reg = CALRegressor(family=rows.family).fit(*rows[:3])
    regression = record_of(reg).solution.regression
    encoded = reg.model_._matrix(rows.X)
    theirs = glm(regression.design(encoded, reg.apply(rows.X)), rows)
    notes = " ".join(reg.notes_)

    assert "did not converge" not in notes and "ridge" not in notes
    if "Firth's penalty" in notes:
        # The penalty is only for a likelihood with no maximum, where statsmodels runs off toward certainty.
        assert np.abs(theirs.model.exog @ theirs.params).max() > 12
    if not any(words in notes for words in DECLARED):
        assert regression.coefficients == pytest.approx(theirs.params, rel=1e-4, abs=1e-5)
        assert reg.predict(rows.X) == pytest.approx(theirs.fittedvalues, rel=1e-4, abs=1e-6)
        one_plane = glm(sm.add_constant(pd.get_dummies(rows.X, drop_first=True, dtype=float).to_numpy()), rows)
        assert deviance(rows, reg.predict(rows.X)) <= one_plane.deviance * (1 + 1e-6) + 1e-6


def found_in(rows):
    found = assess(CALRegressor(family=rows.family), *rows[:3])
    return found.fitted.labels, found.p_value, found.grade


@settings(max_examples=12, phases=[Phase.generate])
@given(TABLES)
def test_no_order_and_no_choice_of_the_yes_decides(rows):
    labels, p, grade = found_in(rows)
    order = np.random.default_rng(0).permutation(len(rows.y))
    weights = None if rows.weights is None else rows.weights[order]
    y = 1 - rows.y if rows.family == "binomial" else rows.y
    other_labels, other_p, other_grade = found_in(Table(rows.X.iloc[order, ::-1], y[order], weights, rows.family))
    assert other_labels.tolist() == labels[order].tolist()
    assert (other_p, other_grade) == (pytest.approx(p, rel=1e-3), grade)


@settings(max_examples=12, phases=[Phase.generate])
@given(TABLES)
def test_a_tiny_jitter_changes_little(rows):
    labels, p, grade = found_in(rows)
    # Copies stay copies: a jitter for each row of its own would make them different rows.
    distinct = rows.X.groupby(list(rows.X)).ngroup() if rows.X["x"].nunique() > 5 else np.arange(len(rows.y))
    jitter = 1e-6 * np.random.default_rng(0).normal(size=(len(rows.y), 2))[distinct]
    shaken = rows.X.assign(x=rows.X["x"] + jitter[:, 0], other=rows.X["other"] + jitter[:, 1])
    other_labels, other_p, other_grade = found_in(rows._replace(X=shaken))
    assert other_labels.tolist() == labels.tolist()
    assert (other_p, other_grade) == (pytest.approx(p, abs=0.03), grade)


@settings(max_examples=20)
@given(st.integers(3, 300), st.integers(3, 300), st.floats(0.05, 1), st.booleans())
def test_firths_fit_adds_a_half_to_each_cell(controls, treated, share, as_shares):
    yeses = min(max(round(share * treated), 1), treated - as_shares)
    arms = np.array([[0.0], [1.0]])
    if as_shares:
        reg = CALRegressor(family="binomial").fit(arms, [0, yeses / treated], [controls, treated])
    else:
        y = np.append(np.zeros(controls), np.arange(treated) < yeses)
        reg = CALRegressor(family="binomial").fit(arms.repeat([controls, treated], axis=0), y)
    assert reg.predict(arms) == pytest.approx([0.5 / (controls + 1), (yeses + 0.5) / (treated + 1)], rel=1e-3)
    assert any("Firth's penalty" in note for note in reg.notes_)


def test_firths_fit_adds_half_an_event_to_each_arms_count():
    arms, exposure = np.repeat([[0.0], [1.0]], 30, axis=0), np.tile([0.5, 1, 4.5], 20)
    events = np.random.default_rng(0).poisson(exposure) * arms[:, 0]
    reg = CALRegressor(family="poisson").fit(arms, events / exposure, exposure)
    assert reg.predict([[0], [1]]) == pytest.approx(np.array([0.5, events.sum() + 0.5]) / 60, rel=1e-3)


@pytest.mark.parametrize("as_shares", [False, True])
def test_a_trial_gets_its_observed_chances_and_woolfs_errors(as_shares):
    yeses = np.array([5, 50, 95, 30, 31, 70])
    arms = pd.DataFrame({"arm": list("abcdef")})
    if as_shares:
        found = assess(CALRegressor(family="binomial"), arms, yeses / 100, np.full(6, 100))
    else:
        y = (np.arange(100) < yeses[:, None]).ravel()
        found = assess(CALClassifier(), arms.loc[arms.index.repeat(100)], y)
    variances = 1 / yeses + 1 / (100 - yeses)
    assert found.fitted.model.predict(arms) == pytest.approx(yeses / 100)
    woolfs = np.sqrt([variances[0], *(variances[1:] + variances[0])])
    assert found.coefficients["error"].tolist() == pytest.approx(woolfs.tolist(), rel=1e-4)


@pytest.mark.parametrize("seed", range(10, 20))
def test_an_area_of_zeros_does_not_diverge(seed):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame({"x": rng.uniform(0, 10, 500), "z": rng.normal(size=500)})
    y = rng.poisson(np.where(X["x"] > 4, 5, 0))
    predicted = CALRegressor(family="poisson").fit(X, y).predict(X)
    assert predicted[X["x"] < 3.9].max() < 0.1
    assert predicted[X["x"] > 4.1] == pytest.approx(5, rel=0.3)


def test_a_fit_that_runs_out_of_steps_says_so(monkeypatch):
    monkeypatch.setattr("calr_core.regression.glm.MOST_FIRTH_STEPS", 1)
    x = np.linspace(0, 1, 50)[:, None]
    assert any("did not converge" in note for note in CALClassifier(0).fit(x, x[:, 0] > 0.5).notes_)


def test_a_small_table_of_few_columns_gets_no_ridge():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(14, 5)), rng.normal(size=14)
    assert CALRegressor().fit(X, y).predict(X) == pytest.approx(sm.OLS(y, sm.add_constant(X)).fit().fittedvalues)


def test_two_columns_that_nearly_repeat_each_other_both_keep_their_slopes():
    rng = np.random.default_rng(0)
    minutes = rng.uniform(0, 300, 400)
    X = np.column_stack([minutes, (0.17 * minutes).round(1)])
    rows = Table(X, 1.0 * (rng.random(400) < expit(minutes / 100 - 1.5)), None, "binomial")
    slopes = CALClassifier(tau=1e-4).fit(X, rows.y).model_.default.coef
    assert slopes == pytest.approx(glm(sm.add_constant(X), rows).params[1:], rel=1e-4)


def test_dropping_idle_slopes_never_leaves_the_areas_worse_than_one_plane():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(2000, 100)), rng.normal(size=2000)
    reg = CALRegressor(1, tau=1, delta=0, edges="boxes").fit(X, y)
    assert reg.score(X, y) >= sm.OLS(y, sm.add_constant(X)).fit().rsquared
