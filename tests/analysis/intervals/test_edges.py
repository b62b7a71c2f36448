import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.intervals import CASES
from benchmarks.planted import one_edge
from calr_core import CALRegressor, assess
from calr_core.analysis.verdict.assess import fitted_to
from calr_core.analysis.verdict.assessment import edge_table
from calr_core.model.columns import Column, Predictor
from calr_core.text.summary import place_texts
from tests.chance import at_least, seeds


@pytest.mark.parametrize(
    ("name", "widest"),
    [
        ("Place: step of 2.5", 1.0),
        ("Place: step of 1.5 with a turn of 1", 0.6),
        ("Place: kink, one side noisier", 1.2),
        ("Place: step within patients", 0.5),
        ("Jump: none, on an S-curve", 0.9),
        ("Jump: six months after a policy, seasonal", 5.0),
        ("Coefficient: a site that is also a group", 1.6),
        ("Coefficient: a slope before a known knot", 0.25),
        ("Change of slope: kink of 1", 0.8),
    ],
)
def test_intervals_hold_the_truth_and_are_narrow(name, widest):
    """With 100 seeds this fails if fewer than 84 intervals hold it."""
    trials = [trial for trial in map(CASES[name], seeds(100)) if trial]
    assert len(trials) >= 75
    assert at_least([trial.holds for trial in trials], 0.945)
    assert np.median([trial.high - trial.low for trial in trials]) < widest


def test_a_sharp_steps_interval_is_the_gap_between_its_rows():
    x = np.r_[0:10, 14:24][:, None]
    (edge,) = fitted_to(CALRegressor(), x, 9.0 * (x[:, 0] > 12), None).edges
    assert (edge.low, edge.high) == (9, 14)


def test_the_jump_between_constants_is_statsmodels():
    X, y, place = one_edge(0, 200, 2, 0)
    found = assess(CALRegressor(1, known_edges={0: [place]}, plane_features=[]), X, y)
    reference = sm.OLS(y, np.c_[X[:, 0] >= place, np.ones(200)]).fit()
    edge = found.edges.iloc[0]
    assert (edge["value"], edge["low"], edge["high"]) == (place,) * 3
    assert edge.jump == pytest.approx(reference.params[0])
    assert edge.jump_high - edge.jump_low >= np.ptp(reference.conf_int()[0]) * 0.999
    assert "a jump of" in repr(found)


def test_an_exact_jump_is_measured_exactly():
    X = np.random.default_rng(0).uniform(0, 10, (80, 2))
    y = X @ [1, 2] + (X[:, 0] >= 4) * (3 + 0.5 * (X[:, 0] - 4))
    (edge,) = fitted_to(CALRegressor(known_edges={0: [4]}), X, y, None).edges
    assert edge.jump == pytest.approx((3, 3, 3), abs=1e-6)
    assert edge.slope_change == pytest.approx((0.5, 0.5, 0.5), abs=1e-6)


def test_a_forbidden_jump_is_not_measured_and_the_turn_is_statsmodels():
    x = np.arange(60.0)
    y = 0.1 * x + 0.4 * (x - 20).clip(min=0) + np.random.default_rng(3).normal(size=60)
    found = assess(CALRegressor(1, continuous=True, known_edges={0: [20]}), x[:, None], y)
    reference = sm.OLS(y, np.c_[(x - 20).clip(min=0), np.ones(60), x]).fit()
    assert found.edges[["jump", "jump_low", "jump_high"]].isna().all(axis=None)
    assert "jump" not in repr(found)
    assert found.fitted.edges[0].slope_change == pytest.approx([reference.params[0], *reference.conf_int()[0]])


@given(st.floats(-1e6, 1e6), st.floats(0, 1), st.floats(0, 1), st.integers(-6, 3))
def test_a_printed_edge_lies_within_its_printed_interval(value, below, above, size):
    low, high = value - below * 10.0**size, value + above * 10.0**size
    edge, interval = place_texts(Predictor("x", Column("x"), None), value, low, high)
    first, last = map(float, interval.split(" to "))
    assert first <= float(edge) <= last


def test_a_dates_edge_is_a_date():
    table = pd.DataFrame({"day": pd.date_range("2021-06-01", periods=60)})
    edge = edge_table(fitted_to(CALRegressor(), table, 5.0 * (table.day >= "2021-07-01"), None)).iloc[0]
    assert (edge["low"], edge["high"]) == (pd.Timestamp("2021-06-30"), pd.Timestamp("2021-07-01"))
