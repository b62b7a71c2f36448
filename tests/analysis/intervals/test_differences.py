import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from calr_core import CALRegressor, assess
from calr_core.cli import main


def table(seed=0):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame({"age": rng.uniform(20, 60, 300), "dose": rng.normal(size=300), "smokes": rng.random(300) < 0.5})
    return X, 0.1 * X["age"] + X["dose"] + 4 * X["smokes"] + rng.normal(size=300)


def test_a_step_within_a_level_is_measured_against_that_level_as_in_statsmodels():
    X, y = table()
    inside = X["smokes"] & (X["age"] > 40)
    found = assess(CALRegressor(), X, y := y + 9 * inside)
    reference = sm.OLS(y, np.c_[inside, np.ones(300), X].astype(float)).fit()
    assert list(found.differences) == ["area", "term", "difference", "low", "high", "p"]
    (row,) = found.differences.itertuples()
    assert (row.area, row.term) == (1, "Intercept")
    assert [row.difference, row.low, row.high] == pytest.approx(
        [reference.params.iloc[0], *reference.conf_int().iloc[0]]
    )


def test_a_kink_differs_in_its_slope_alone_and_agrees_with_its_edge():
    X, y = table()
    found = assess(CALRegressor(), X, y + 0.8 * (X["age"] - 45).clip(lower=0))
    (row,) = found.differences.itertuples()
    assert (row.term, abs(row.difference)) == ("age", pytest.approx(0.8, abs=0.1))
    assert sorted(np.abs([row.low, row.high])) == pytest.approx(found.fitted.edges[0].slope_change[1:])


def test_with_no_area_the_table_is_empty_and_there_is_still_a_p_value():
    found = assess(CALRegressor(), *table())
    assert (found.differences.shape, 0.05 < found.p_value <= 1) == ((0, 6), True)


def test_the_command_gives_the_librarys_figures(tmp_path, capsys):
    X, y = table()
    y += 3 * X["dose"] * (X["age"] > 40)
    X.assign(y=y).to_csv(tmp_path / "rows.csv", index=False)
    assert main(["fit", str(tmp_path / "rows.csv"), "--json"]) == 0
    facts, found = json.loads(capsys.readouterr().out), assess(CALRegressor(), X, y)
    assert facts["p_value"] == pytest.approx(found.p_value, rel=1e-3, abs=0)
    assert [area["p"] for area in facts["areas"]] == [None, facts["p_value"]]
    pd.testing.assert_frame_equal(pd.DataFrame(facts["differences"]), found.differences)
