import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from benchmarks.planted import one_edge
from benchmarks.verdicts import edge_interval, interval_within_patients
from calr_core import CALRegressor, assess
from calr_core.analysis.assess import fitted_to
from calr_core.analysis.assessment import edge_table
from tests.chance import at_least, seeds


@pytest.mark.parametrize(("jump", "turn", "widest"), [(4, 0, 0.6), (0, 3, 1.0)], ids=["step", "kink"])
def test_intervals_hold_the_true_place_and_are_narrow(jump, turn, widest):
    found = np.array([edge_interval(seed, 120, jump, turn, 1, n_areas=1, max_areas=1) for seed in seeds(60)])
    assert at_least(found[:, 0] == 1, 0.92)
    assert at_least(found[:, 1] < widest, 0.75)


def test_patients_own_levels_hardly_widen_an_edge_within_them():
    found = np.array([interval_within_patients(seed, 7) for seed in seeds(20)])
    assert at_least(found[:, 0] == 1, 0.92)
    assert at_least(found[:, 1] < 1, 0.9)


def test_a_sharp_steps_interval_is_the_gap_between_its_rows():
    x = np.r_[0:10, 14:24][:, None]
    (edge,) = fitted_to(CALRegressor(), x, 9.0 * (x[:, 0] > 12), None).edges
    assert (edge.low, edge.high) == (9, 14)


def test_the_jump_at_a_known_edge_is_statsmodels():
    X, y, place = one_edge(0, 200, 2, 1)
    found = assess(CALRegressor(known_edges={0: [place]}), X, y)
    x = X[:, 0] - place
    reference = sm.OLS(y, np.c_[x >= 0, np.ones(200), x, x * (x >= 0)]).fit(cov_type="HC3", use_t=True)
    edge = found.edges.iloc[0]
    assert (edge["value"], edge["low"], edge["high"]) == (place,) * 3
    assert [edge.jump, edge.jump_low, edge.jump_high] == pytest.approx(
        [reference.params[0], *reference.conf_int()[0]], abs=1e-3
    )
    assert "a jump of" in repr(found)


def test_the_model_itself_makes_the_reported_jump():
    for seed in range(5):
        X, y, place = one_edge(seed, 40, 1, 0, d=2)
        fitted = fitted_to(CALRegressor(known_edges={0: [place]}), X, y, None)
        above, below = (fitted.model.predict([[x, X[:, 1].mean()]])[0] for x in (place, place - 1e-9))
        assert fitted.edges[0].jump[0] == pytest.approx(above - below)


def test_a_dates_edge_is_a_date():
    table = pd.DataFrame({"day": pd.date_range("2021-06-01", periods=60)})
    edge = edge_table(fitted_to(CALRegressor(), table, 5.0 * (table.day >= "2021-07-01"), None)).iloc[0]
    assert (edge["low"], edge["high"]) == (pd.Timestamp("2021-06-30"), pd.Timestamp("2021-07-01"))
